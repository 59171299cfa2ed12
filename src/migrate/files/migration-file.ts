import { createHash } from 'node:crypto';
import type { Conversion } from '../../engine/schema/change.js';
import type { Intent } from '../../engine/schema/proof.js';
import { statementsOf } from '../../engine/schema/statements.js';
import { isWord, tokenize } from '../../engine/sql-text.js';
import { parseJson } from '../../mapping/column-types/json.js';
import { parseValueType } from '../../mapping/conversion.js';
import { FORMAT } from '../bookkeeping/bookkeeping.js';
import type { RecordChange } from '../bookkeeping/record-change.js';
import { declaredIn } from '../plan/describe-change.js';

/** SQL, or a `-- mirrorm:` line between statements that does something in its turn. */
export type Action =
  | { kind: 'sql'; sql: string }
  | ({ kind: 'convertColumn' | 'redeclareColumn' } & Conversion)
  | { kind: 'record'; table: string; change: RecordChange | null };

/** The up or the down part of a file: what it does in order, and what it says of itself as a whole. */
export interface FilePart extends Omit<Intent, 'isFile' | 'isNewDatabase'> {
  actions: Action[];
}

export interface MigrationFile {
  /** Without `.sql`. */
  name: string;
  checksum: string;
  /** For a first file: its tables with their columns. A database that has them all already does not run it. */
  baseline: [table: string, columns: string[]][];
  up: FilePart;
  down: FilePart;
}

/** A `-- mirrorm:` line, with the SQL and the comments between it and the next. The first has no line. */
interface Section {
  word: string | undefined;
  argument: string;
  sql: string;
  comments: string[];
}

const isText = (value: unknown): boolean => typeof value === 'string';
const areTexts = (list: unknown, length?: number): boolean =>
  Array.isArray(list) && list.every(isText) && list.length === (length ?? list.length);

/** For each line that takes a JSON list, whether a list has the right shape. */
const ARGUMENTS: Record<string, (list: unknown[]) => boolean> = {
  convert: (list) => areTexts(list, 4),
  redeclare: (list) => areTexts(list, 4),
  drops: (list) => areTexts(list, 2),
  baseline: (list) => list.every((entry) => Array.isArray(entry) && isText(entry[0]) && areTexts(entry[1])),
  record: ([table, change]) => isText(table) && (change === null || isRecordChange(change as RecordChange | undefined)),
};

function isRecordChange(change: RecordChange | undefined): boolean {
  return Array.isArray(change?.columns) && areTexts(change.constraints);
}

/** Throws a plain error that says what is wrong. The caller adds which file it is. */
export function parseMigrationFile(name: string, text: string, brackets: boolean): MigrationFile {
  const parts: Record<'up' | 'down', Section[]> = { up: [], down: [] };
  let baseline: MigrationFile['baseline'] = [];
  let part: Section[] | undefined;
  for (const section of sectionsOf(text, brackets)) {
    const { word, argument } = section;
    if (word === 'up' || word === 'down') {
      part = parts[word];
    } else if (word === 'baseline') {
      baseline = parseArgument(word, argument) as MigrationFile['baseline'];
    } else if (word === 'format') {
      checkFormat(argument);
    } else if (word !== undefined && !(part && Object.hasOwn(ARGUMENTS, word))) {
      throw new Error(`"-- mirrorm:${word}" is unknown or out of place`);
    }
    if (section.sql !== '' && !part) {
      throw new Error('its SQL must come after a line "-- mirrorm:up"');
    }
    refuseTransactionControl(section.sql, brackets);
    part?.push(section);
  }
  if (!part) {
    throw new Error('it has no line "-- mirrorm:up"');
  }
  const checksum = createHash('sha256').update(text).digest('hex');
  return { name, checksum, baseline, up: toPart(parts.up), down: toPart(parts.down) };
}

function* sectionsOf(text: string, brackets: boolean): Generator<Section> {
  let section: Section = { word: undefined, argument: '', sql: '', comments: [] };
  let start = 0;
  let hasCode = false;
  const ended = (end: number): Section => ({ ...section, sql: hasCode ? text.slice(start, end) : '' });
  for (const token of tokenize(text, brackets)) {
    const directive = token.kind === 'comment' && /^--\s*mirrorm:\s*(\w*)(.*)$/is.exec(token.text);
    if (directive) {
      yield ended(token.start);
      section = { word: directive[1]!.toLowerCase(), argument: directive[2]!, sql: '', comments: [] };
      start = token.end;
      hasCode = false;
    } else if (token.kind === 'comment') {
      section.comments.push(token.text.slice('--'.length).trim());
    } else {
      hasCode = true;
    }
  }
  yield ended(text.length);
}

function checkFormat(argument: string): void {
  if (!(Number(argument) <= FORMAT)) {
    throw new Error(`it has format${argument}, which needs a newer mirrorm`);
  }
}

function toPart(sections: readonly Section[]): FilePart {
  const actions = sections.flatMap((section): Action[] => [
    ...actionOfLine(section),
    ...(section.sql === '' ? [] : [{ kind: 'sql' as const, sql: section.sql }]),
  ]);
  return {
    actions,
    sql: sections.map(({ sql }) => sql).join('\n;\n'),
    conversions: actions.flatMap((action) => (action.kind === 'convertColumn' ? action : [])),
    declared: declaredIn(sections.flatMap(({ comments }) => comments)),
    drops: sections
      .filter(({ word }) => word === 'drops')
      .map(({ argument }) => parseArgument('drops', argument) as [string, string]),
  };
}

function actionOfLine({ word, argument }: Section): Action[] {
  if (word === 'record') {
    const [table, change] = parseArgument(word, argument) as [string, RecordChange | null];
    return [{ kind: 'record', table, change }];
  }
  if (word === 'convert' || word === 'redeclare') {
    const [table, column, from, to] = parseArgument(word, argument) as [string, string, string, string];
    return [{ kind: `${word}Column`, table, column, from: parseValueType(from), to: parseValueType(to) }];
  }
  return [];
}

function parseArgument(word: string, argument: string): unknown[] {
  const list = parseJson(argument);
  if (Array.isArray(list) && ARGUMENTS[word]!(list)) {
    return list;
  }
  throw new Error(`a line "-- mirrorm:${word}" is damaged. Restore it, or generate the file again`);
}

/** A COMMIT in a file would end the transaction that makes it all or nothing. */
function refuseTransactionControl(sql: string, brackets: boolean): void {
  for (const [first, second] of statementsOf(sql, brackets)) {
    const endsAll = isWord(first, 'rollback') && !isWord(second, 'to');
    if (endsAll || isWord(first, 'begin', 'start', 'commit', 'end', 'abort')) {
      throw new Error(`it has its own ${first!.text.toUpperCase()}, but all files run in one transaction. Remove it`);
    }
  }
}
