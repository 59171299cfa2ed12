import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Engine } from '../../engine/engine.js';
import { isSign, isWord, type Token, tokenize } from '../../engine/sql-text.js';
import { FORMAT } from '../bookkeeping/bookkeeping.js';
import type { RecordChange } from '../bookkeeping/record-change.js';
import { refusal } from '../migration-plan.js';

const MAX_BYTES = 16 * 1024 * 1024;

/** SQL, or a `-- mirrorm:` line between statements. */
export type Action =
  | { sql: string }
  | { convert: [table: string, column: string, from: string, to: string] }
  | { redeclare: [table: string, column: string, from: string, to: string] }
  | { drops: [table: string, name: string] }
  | { record: [table: string, change: RecordChange | null] };

export interface MigrationFile {
  /** Without `.sql`. */
  name: string;
  checksum: string;
  /** For a first file: its tables with their columns. A database that has them all already does not run it. */
  baseline: [table: string, columns: string[]][] | undefined;
  up: Action[];
  down: Action[];
}

/** The files of an engine in the order of their names; `undefined` if it has no folder. */
export function readMigrationFiles(engine: Engine, directory: string): MigrationFile[] | undefined {
  const folder = join(directory, engine.name);
  if (!existsSync(folder)) {
    return undefined;
  }
  // Editors and macOS leave hidden companions beside files.
  const names = readdirSync(folder).filter((name) => /^[^.].*\.sql$/i.test(name));
  return names.sort().map((name) => {
    const path = join(folder, name);
    try {
      if (!/^\d{14}_/.test(name)) {
        throw new Error('its name must be a 14-digit timestamp, an underscore and a description');
      }
      if (statSync(path).size > MAX_BYTES) {
        throw new Error('it is larger than 16 MiB. Split it');
      }
      return parseMigrationFile(name.slice(0, -4), decode(readFileSync(path)), engine.catalog.bracketsQuote);
    } catch (error) {
      throw refusal([`cannot read ${path}: ${(error as Error).message}.`]);
    }
  });
}

/** The text, the same however it was saved. */
function decode(bytes: Buffer): string {
  const encoding =
    (bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0
      ? 'utf-16le'
      : bytes[0] === 0xfe || bytes[0] === 0
        ? 'utf-16be'
        : 'utf-8';
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    if (!text.includes('\0')) {
      return text.replace(/\r\n?/g, '\n').trim();
    }
  } catch {
    // Said below.
  }
  throw new Error('it is neither UTF-8 nor UTF-16, and other encodings cannot be told apart. Save it as UTF-8');
}

function parseMigrationFile(name: string, text: string, brackets: boolean): MigrationFile {
  const file: MigrationFile = {
    name,
    checksum: createHash('sha256').update(text).digest('hex'),
    baseline: undefined,
    up: [],
    down: [],
  };
  let part: Action[] | undefined;
  let [start, code]: [number, Token[]] = [0, []];
  const endSql = (end: number): void => {
    if (code.length > 0 && !part) {
      throw new Error('its SQL must come after a line "-- mirrorm:up"');
    }
    refuseTransactionControl(code);
    if (code.length > 0) {
      part!.push({ sql: text.slice(start, end) });
    }
    [start, code] = [end, []];
  };
  for (const token of tokenize(text, brackets)) {
    if (token.kind !== 'comment') {
      code.push(token);
    }
    const [, directive, argument = ''] =
      (token.kind === 'comment' && /^--\s*mirrorm:\s*(\w*)(.*)$/is.exec(token.text)) || [];
    if (directive === undefined) {
      continue;
    }
    endSql(token.start);
    start = token.end;
    const word = directive.toLowerCase();
    if (word === 'up' || word === 'down') {
      part = file[word];
    } else if (word === 'format' && !(Number(argument) <= FORMAT)) {
      throw new Error(`it has format${argument}, which needs a newer mirrorm`);
    } else if (word === 'baseline') {
      file.baseline = parseArgument(word, argument) as MigrationFile['baseline'];
    } else if (['convert', 'redeclare', 'drops', 'record'].includes(word) && part) {
      part.push({ [word]: parseArgument(word, argument) } as Action);
    } else if (word !== 'format') {
      throw new Error(`"-- mirrorm:${directive}" is unknown or out of place`);
    }
  }
  endSql(text.length);
  if (!part) {
    throw new Error('it has no line "-- mirrorm:up"');
  }
  return file;
}

function parseArgument(directive: string, argument: string): unknown[] {
  try {
    const list = JSON.parse(argument);
    const isName = (value: unknown): boolean => typeof value === 'string';
    if (list.length === { convert: 4, redeclare: 4, drops: 2 }[directive] && list.every(isName)) {
      return list;
    }
    if (
      directive === 'baseline' &&
      list.every(([table, columns]: [string, string[]]) => isName(table) && columns.every(isName))
    ) {
      return list;
    }
    if (
      directive === 'record' &&
      isName(list[0]) &&
      (list[1] === null || (list[1].columns.map && list[1].constraints.every(isName)))
    ) {
      return list;
    }
  } catch {
    // Said below.
  }
  throw new Error(`a line "-- mirrorm:${directive}" is damaged. Restore it, or generate the file again`);
}

/** A COMMIT in a file would end the transaction that makes it all or nothing. The END of a trigger's body is none. */
function refuseTransactionControl(tokens: readonly Token[]): void {
  let inBody = false;
  for (const [position, token] of tokens.entries()) {
    const startsStatement = position === 0 || isSign(tokens[position - 1], ';');
    if (!startsStatement) {
      inBody ||= isWord(token, 'begin');
    } else if (inBody && isWord(token, 'end')) {
      inBody = false;
    } else if (
      isWord(token, 'begin', 'start', 'commit', 'end', 'abort') ||
      (isWord(token, 'rollback') && !isWord(tokens[position + 1], 'to'))
    ) {
      throw new Error(`it has its own ${token.text.toUpperCase()}, but all files run in one transaction. Remove it`);
    }
  }
}
