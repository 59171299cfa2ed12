import type { Connection } from '../../../connection.js';
import type { Intent, Watch } from '../../../schema/proof.js';
import { type Ddl, ddlOf, readDdl } from '../../../schema/read-ddl.js';
import { statementsOf } from '../../../schema/statements.js';
import { isName, isWord, type Token } from '../../../sql-text.js';
import type { TableNames } from '../table-names.js';
import { type CatalogObject, inventory } from './inventory.js';
import { watchRemadeViews } from './remade-views.js';
import { watchOtherTables } from './values.js';

/** The tables that this transaction has done more to than read. */
const LOCKED = `select relation::text from pg_locks
  where pid = pg_backend_pid() and relation is not null and mode <> 'AccessShareLock'`;

export async function watchObjects(connection: Connection, tableNames: TableNames, intent: Intent): Promise<Watch> {
  const views = await watchRemadeViews(connection, intent);
  const others = await watchInventory(connection, tableNames, intent);
  return async () => [...(await views()), ...(await others())];
}

async function watchInventory(connection: Connection, tableNames: TableNames, intent: Intent): Promise<Watch> {
  const names = namesIn(intent);
  if (!names) {
    return async () => [];
  }
  const before = await inventory(connection, tableNames);
  // The statements of a file may write any rows. A plan writes only those that it fills, under a check of their own.
  const otherWrites =
    intent.isFile || intent.declared.fills.length > 0 ? undefined : await watchOtherTables(connection);
  return async () => {
    const comparison = new Comparison(before, await inventory(connection, tableNames), intent, names);
    // What happened to a table that this transaction holds no lock on is the work of somebody else.
    const locked = new Set((await connection.raw(LOCKED)).rows.flat());
    const harms = before
      .filter(({ table }) => table === null || locked.has(table))
      .flatMap((object) => comparison.harmTo(object) ?? []);
    return [...harms, ...((await otherWrites?.()) ?? [])];
  };
}

interface Names {
  /** Every name in the SQL. */
  all: Set<string>;
  /** Those in statements that may change anything on the tables that they name, such as DISABLE TRIGGER ALL. */
  opened: Set<string>;
}

/** Gives `undefined` if a statement may change things without naming so much as their table. */
function namesIn({ sql, drops }: Intent): Names | undefined {
  const names: Names = { all: new Set(drops.map(([, name]) => name)), opened: new Set() };
  for (const statement of statementsOf(sql, false)) {
    if (reachesFurther(statement)) {
      return undefined;
    }
    const sets = opensTables(statement) ? [names.all, names.opened] : [names.all];
    for (const { text } of statement.filter(isName)) {
      for (const set of sets) {
        set.add(text);
      }
    }
  }
  return names;
}

/** mirrorm writes none of these, so they stand only in files that people wrote. */
function opensTables(statement: readonly Token[]): boolean {
  const verbs = ['enable', 'disable', 'attach', 'detach', 'inherit', 'owner', 'replica', 'cluster', 'schema', 'using'];
  const isConversion = ddlOf(statement).some(({ kind }) => kind === 'setType');
  const isAlter = isWord(statement[0], 'alter') && !isConversion;
  return isWord(statement[0], 'cluster', 'reindex') || (isAlter && statement.some((token) => isWord(token, ...verbs)));
}

function reachesFurther(statement: readonly Token[]): boolean {
  const cascades = statement.some(
    (token, position) => isWord(token, 'cascade') && !isWord(statement[position - 1], 'delete', 'update'),
  );
  const isBroad = isWord(statement[0], 'drop', 'alter') && isWord(statement[1], 'owned', 'extension');
  return cascades || isBroad || isWord(statement[0], 'do', 'call', 'select', 'grant', 'revoke', 'reassign');
}

class Comparison {
  readonly #intent: Intent;
  readonly #names: Names;
  readonly #dropped: readonly string[];
  readonly #before: ReadonlyMap<string, CatalogObject>;
  readonly #after: ReadonlyMap<string, CatalogObject>;
  /** A change of type makes the indexes and constraints on the column anew, under the same names. */
  readonly #afterByName: ReadonlyMap<string, CatalogObject>;

  constructor(before: CatalogObject[], after: CatalogObject[], intent: Intent, names: Names) {
    this.#intent = intent;
    this.#names = names;
    this.#dropped = readDdl(intent.sql, false).flatMap(droppedName);
    this.#before = new Map(before.map((object) => [object.id, object]));
    this.#after = new Map(after.map((object) => [object.id, object]));
    this.#afterByName = new Map(after.map((object) => [nameKey(object), object]));
  }

  harmTo(object: CatalogObject): string | undefined {
    const now = this.#after.get(object.id) ?? this.#afterByName.get(nameKey(object));
    if (now?.definition === object.definition || this.#isNamed(object, now)) {
      return undefined;
    }
    if (!now) {
      return this.#goesAlong(object)
        ? undefined
        : `it would lose the ${object.label}. Drop that first if it may go, or make it again without what is dropped.`;
    }
    const followsColumn = object.columns.some((id) => this.#wasAltered(id));
    return followsColumn
      ? undefined
      : `it would change the ${object.label}, which it does not name. Look for an event trigger that does so.`;
  }

  /** A plan names the tables that it works on, but it only ever drops one, and never changes its owner or rights. */
  #isNamed(object: CatalogObject, now: CatalogObject | undefined): boolean {
    if (object.id === object.table && !this.#intent.isFile) {
      return !now && this.#dropped.includes(object.name);
    }
    const tables = [object.table, ...object.columns.map((column) => this.#before.get(column)?.table)];
    return this.#names.all.has(object.name) || tables.some((table) => this.#isOpened(table));
  }

  /** A partition goes along with its parent. */
  #isOpened(id: string | null | undefined): boolean {
    const table = id ? this.#before.get(id) : undefined;
    return (
      table !== undefined && (this.#names.opened.has(table.name) || (table.table !== id && this.#isOpened(table.table)))
    );
  }

  /** Whether an object served nothing but a table or columns that are dropped, whose loss is judged on its own. */
  #goesAlong({ id, table, columns }: CatalogObject): boolean {
    if (table !== null && table !== id && !this.#after.has(table)) {
      return true;
    }
    const own = columns.filter((column) => column !== id && column.startsWith(`${table}.`));
    const dropped = own.filter((column) => !this.#after.has(column));
    return dropped.length > 0 && (dropped.length === own.length || this.#intent.isNewDatabase);
  }

  #wasAltered(column: string): boolean {
    const before = this.#before.get(column);
    return (
      before !== undefined &&
      this.#names.all.has(before.name) &&
      this.#after.get(column)?.definition !== before.definition
    );
  }
}

function nameKey({ kind, table, name }: CatalogObject): string {
  return JSON.stringify([kind, table, name]);
}

function droppedName(ddl: Ddl): string[] {
  if (ddl.kind === 'dropObject') {
    return [ddl.name];
  }
  return ddl.kind === 'dropTable' ? [ddl.table] : [];
}
