import type { Connection } from '../../../engine/connection.js';
import type { Catalog, SoughtTable } from '../../../engine/schema/catalog.js';
import type { Check, Table } from '../../../engine/schema/tables.js';
import { codeTokens, isWord, mentions, quoteName, sameSql, unquote } from '../../../engine/sql-text.js';
import type { FoundColumn, FoundTable } from '../findings.js';

/** A check that looks like a list of the values of one column. */
interface Guess {
  column: FoundColumn;
  members: (string | number)[];
  /** The check as the database has it. */
  found: string;
  /** The check that an enum of these members asks for. */
  sql: string;
}

/**
 * Turns each check that lists the values of a column into an enum. A database may store a check rewritten, so the
 * catalog is asked whether it is the very check that the enum would make. If it were not, the enum would need DDL.
 */
export async function addCheckedEnums(
  catalog: Catalog,
  connection: Connection,
  live: readonly Table[],
  tables: readonly FoundTable[],
): Promise<void> {
  const checksBefore = checksByTable(live);
  const guessed = tables
    .map((table) => ({ table, guesses: guessesFor(table, checksBefore.get(table.name)!, catalog) }))
    .filter(({ guesses }) => guesses.length > 0);
  if (guessed.length === 0) {
    return;
  }
  const sought = guessed.map(({ table, guesses }) => soughtTable(table, guesses));
  const respelled = checksByTable(await catalog.inspect(connection, sought, 'sought'));
  for (const { table, guesses } of guessed) {
    for (const guess of guesses) {
      if (!guess.column.valueType.enum && respelled.get(table.name)?.some(({ sql }) => sameSql(sql, guess.sql))) {
        declareEnum(table, guess);
      }
    }
  }
}

function checksByTable(tables: readonly Table[]): Map<string, Check[]> {
  return new Map(
    tables.map(({ name, constraints }) => [
      name,
      constraints.filter((each) => each.kind === 'check').filter(({ inactive }) => !inactive),
    ]),
  );
}

function guessesFor(table: FoundTable, checks: readonly Check[], catalog: Catalog): Guess[] {
  return checks.flatMap(({ sql: found }) =>
    table.columns
      .filter((column) => canBeEnum(column) && mentions(found, column.name))
      .flatMap((column) => {
        const members = listedValues(found, column, catalog);
        const list = members.map((member) => catalog.literal(column.valueType, member)).join(', ');
        const guess = { column, members, found, sql: `${quoteName(column.name)} IN (${list})` };
        return isUsable(guess) ? guess : [];
      }),
  );
}

function canBeEnum({ valueType: { type, native }, increment }: FoundColumn): boolean {
  return (type === 'text' || type === 'integer') && native === undefined && !increment;
}

/** The strings of a check for a text column, and its whole numbers for an integer column. */
function listedValues(sql: string, { valueType }: FoundColumn, { bracketsQuote }: Catalog): (string | number)[] {
  const tokens = codeTokens(sql, bracketsQuote);
  if (tokens.some((token) => isWord(token, 'and', 'or', 'not'))) {
    return [];
  }
  if (valueType.type === 'text') {
    return tokens
      .filter(({ text, kind }) => kind === 'string' && text.startsWith("'"))
      .map(({ text }) => unquote(text));
  }
  const code = tokens.map(({ kind, text }) => (kind === 'name' ? ' ' : text.replace(/^(?=[a-z_]).*/s, ' '))).join('');
  return (code.match(/-?\d+/g) ?? []).map(Number).filter(Number.isSafeInteger);
}

/** An enum lists each of its values once, and its default among them. */
function isUsable({ column: { value }, members }: Guess): boolean {
  const isListed = value === undefined || value === null || members.includes(value as string | number);
  return members.length > 0 && new Set(members).size === members.length && isListed;
}

function soughtTable({ name, schema }: FoundTable, guesses: readonly Guess[]): SoughtTable {
  const constraints = guesses.map(({ sql }): Check => ({ kind: 'check', name: '', sql }));
  return { name, schema, renamedFrom: [], columns: [], primaryKey: [], constraints };
}

function declareEnum(table: FoundTable, { column, members, found }: Guess): void {
  column.valueType = { ...column.valueType, enum: members };
  table.checks = table.checks.filter((sql) => sql !== found);
}
