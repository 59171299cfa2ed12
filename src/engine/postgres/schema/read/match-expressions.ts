import { QueryError } from '../../../../errors.js';
import type { Connection } from '../../../connection.js';
import type { SoughtTable } from '../../../schema/catalog.js';
import { type Constraint, type IndexPart, type Table, tableSql } from '../../../schema/tables.js';
import {
  codeTokens,
  isSign,
  isWord,
  sameSql,
  sourceOf,
  withColumnNames,
  withoutOuterParentheses,
} from '../../../sql-text.js';

/** A live expression and a sought one, and how to give the first the spelling of the second. */
interface Candidate {
  found: string;
  sought: string;
  adopt(): void;
}

/** A place in a constraint that holds an expression. */
interface Slot {
  role: 'check' | 'where' | 'part';
  sql: string;
  collation?: string | undefined;
  set(sql: string): void;
}

/**
 * Gives each expression of a live table the spelling of the sought one that means the same. PostgreSQL stores
 * expressions rewritten, so only it can tell whether one still says what the entity does.
 */
export async function matchExpressions(connection: Connection, table: Table, goal: SoughtTable): Promise<void> {
  const candidates = [...defaultCandidates(table, goal), ...constraintCandidates(table, goal)];
  const expressions = [
    ...new Set(candidates.flatMap(({ found, sought }) => (found === sought ? [] : [found, sought]))),
  ];
  const forms = expressions.length > 0 ? await normalForms(connection, tableSql(table), expressions) : [];
  const formOf = new Map(expressions.map((expression, position) => [expression, forms[position]]));
  for (const { found, sought, adopt } of candidates) {
    const form = formOf.get(found);
    if (found === sought || (form !== undefined && form === formOf.get(sought))) {
      adopt();
    }
  }
}

function defaultCandidates(table: Table, goal: SoughtTable): Candidate[] {
  return goal.columns.flatMap(({ name, default: sought }) => {
    const column = sought !== undefined && table.columns.find((each) => each.name === liveName(table, goal, name));
    if (!column || column.default === undefined) {
      return [];
    }
    const adopt = (): void => {
      column.default = sought;
    };
    // Most defaults differ only by the cast that the server adds to a string, and need no question.
    if (sameSql(column.default.replace(/(?<=')::[a-z ]+$/, ''), sought)) {
      return { found: sought, sought, adopt };
    }
    const typed = (sql: string): string => `(${sql})::${column.type.replace(/\(.*\)/, '')}`;
    return { found: typed(column.default), sought: typed(sought), adopt };
  });
}

/** Sought expressions are put in the names that their columns still have. */
function constraintCandidates(table: Table, goal: SoughtTable): Candidate[] {
  const soughtSlots = goal.constraints.flatMap(slotsOf);
  const liveSlots = [...table.constraints.flatMap(slotsOf), ...table.constraints.flatMap(columnSlotsOf)];
  return liveSlots.flatMap((slot) =>
    soughtSlots
      .filter(({ role }) => role === slot.role)
      .map(({ sql }) => withColumnNames(sql, false, (column) => liveName(table, goal, column)))
      .flatMap((sought) => candidatesFor(slot, sought)),
  );
}

/** Neither the catalog nor EXPLAIN prints the COLLATE at the end of an index's expression, so it is compared by name. */
function candidatesFor(slot: Slot, sought: string): Candidate[] {
  const bare = slot.role === 'part' ? withoutCollation(sought) : undefined;
  if (bare && !sameSql(lastName(sought), lastName(slot.collation ?? ''))) {
    return [];
  }
  // In `a || b COLLATE "C"` it belongs to the last operand, and is printed.
  const forms = bare ? [bare, sought] : [sought];
  return forms.map((form) => ({ found: slot.sql, sought: form, adopt: () => slot.set(sought) }));
}

/** Gives `undefined` for an expression that does not end in a collation. */
function withoutCollation(sql: string): string | undefined {
  const tokens = withoutOuterParentheses(codeTokens(sql, false));
  const keyword = isSign(tokens.at(-2), '.') ? -4 : -2;
  return isWord(tokens.at(keyword), 'collate') ? sourceOf(sql, tokens.slice(0, keyword)) : undefined;
}

function lastName(sql: string): string {
  return sourceOf(sql, withoutOuterParentheses(codeTokens(sql, false)).slice(-1));
}

function liveName(table: Table, goal: SoughtTable, name: string): string {
  const formerNames = goal.columns.find((column) => column.name === name)?.renamedFrom ?? [];
  const exists = (candidate: string): boolean => table.columns.some((column) => column.name === candidate);
  return [name, ...formerNames].find(exists) ?? name;
}

function slotsOf(constraint: Constraint): Slot[] {
  if (constraint.kind === 'foreignKey') {
    return [];
  }
  if (constraint.kind === 'check') {
    return [{ role: 'check', sql: constraint.sql, set: (sql) => Object.assign(constraint, { sql }) }];
  }
  const slots = constraint.parts.filter(({ column }) => column === undefined).map(partSlot);
  if (constraint.where) {
    slots.push({ role: 'where', sql: constraint.where, set: (where) => Object.assign(constraint, { where }) });
  }
  return slots;
}

/** PostgreSQL stores an expression such as `name COLLATE "C"` or `name::text` as a plain column. */
function columnSlotsOf(constraint: Constraint): Slot[] {
  const parts = constraint.kind === 'index' ? constraint.parts.filter(({ column }) => column !== undefined) : [];
  return parts.map((part) => ({
    ...partSlot(part),
    set: (sql) => Object.assign(part, { aliases: [...(part.aliases ?? []), sql] }),
  }));
}

function partSlot(part: IndexPart): Slot {
  return { role: 'part', sql: part.sql, collation: part.collation, set: (sql) => Object.assign(part, { sql }) };
}

/** The expressions as the server understands them; `undefined` for one that names a column that is not there yet. */
async function normalForms(
  connection: Connection,
  table: string,
  expressions: readonly string[],
): Promise<(string | undefined)[]> {
  const all = await explain(connection, table, expressions);
  if (all || expressions.length === 1) {
    return all ?? [undefined];
  }
  const forms: (string | undefined)[] = [];
  for (const expression of expressions) {
    forms.push(...(await normalForms(connection, table, [expression])));
  }
  return forms;
}

/** EXPLAIN prints the expressions that a query selects, and needs no right to write. */
async function explain(
  connection: Connection,
  table: string,
  expressions: readonly string[],
): Promise<string[] | undefined> {
  const list = expressions.map((expression) => `(${expression}\n)`).join(', ');
  let forms: string[] | undefined;
  await connection.script('savepoint mirrorm_explain');
  try {
    const query = `explain (verbose, costs off, format json) select ${list} from ${table} where false`;
    const { rows } = await connection.raw(query);
    forms = JSON.parse(rows[0]![0] as string)[0].Plan.Output;
  } catch (error) {
    if (!(error instanceof QueryError)) {
      throw error;
    }
  }
  // Rolling back also gives up the lock that EXPLAIN took on the table.
  await connection.script('rollback to mirrorm_explain; release mirrorm_explain');
  return forms;
}
