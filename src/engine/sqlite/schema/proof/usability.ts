import type { Connection } from '../../../connection.js';
import type { Watch } from '../../../schema/proof.js';
import { StatementReader } from '../../../schema/statements.js';
import { codeTokens, foldAscii, isWord, quoteName, splitList } from '../../../sql-text.js';
import type { SqliteConnection } from '../../connection.js';
import type { Handle } from '../../driver.js';
import { isVirtualTable, SCHEMA_OBJECTS, type SchemaObject, toSchemaObjects } from '../inspect.js';

export async function watchUsability(connection: Connection): Promise<Watch> {
  const newlyBroken = watchUsabilityOf((connection as SqliteConnection).handle);
  return async () => newlyBroken();
}

/** Gives a function that describes what has stopped working since. What is broken already stays its owner's business. */
export function watchUsabilityOf(handle: Handle): () => string[] {
  const before = brokenObjects(handle);
  return () =>
    [...brokenObjects(handle)]
      .filter(([label]) => !before.has(label))
      .map(([label, reason]) => `it would break the ${label} (${reason}). Change or drop that first.`);
}

/** SQLite checks the names in a view, a trigger or a virtual table only when it is used, so each is put to use here. */
function brokenObjects(handle: Handle): Map<string, string> {
  const broken = new Map<string, string>();
  for (const object of toSchemaObjects(handle.prepare(SCHEMA_OBJECTS).raw().all())) {
    try {
      tryOut(handle, object);
    } catch (error) {
      broken.set(`${isVirtualTable(object) ? 'virtual table' : object.type} ${object.name}`, (error as Error).message);
    }
  }
  return broken;
}

function tryOut(handle: Handle, object: SchemaObject): void {
  if (object.type === 'view') {
    handle.prepare(`select * from ${quoteName(object.name)}`);
  } else if (object.type === 'trigger') {
    handle.prepare(statementFiring(handle, object));
  } else if (isVirtualTable(object)) {
    // A full-text index reads the table that holds its content only once it is asked for a row.
    handle
      .prepare(`select * from ${quoteName(object.name)} limit 1`)
      .raw()
      .get();
  }
}

/** Preparing this statement compiles the trigger. It is never run. */
function statementFiring(handle: Handle, trigger: SchemaObject): string {
  const table = quoteName(trigger.table);
  const head = new StatementReader(codeTokens(trigger.sql, true)).until('on');
  const event = head.findIndex((token) => isWord(token, 'insert', 'update', 'delete'));
  if (isWord(head[event], 'insert')) {
    return `insert into ${table} default values`;
  }
  if (isWord(head[event], 'delete')) {
    return `delete from ${table}`;
  }
  const all = handle
    .prepare('select name from pragma_table_xinfo(?) where hidden = 0')
    .pluck()
    .all(trigger.table) as string[];
  const listed = isWord(head[event + 1], 'of') ? splitList(head.slice(event + 2)).map(([name]) => name!.text) : all;
  // With none of its columns left, the trigger would never fire again, and the statement fails on the first of them.
  const remaining = listed.filter((name) => all.some((column) => foldAscii(column) === foldAscii(name)));
  const columns = remaining.length > 0 ? remaining : listed;
  return `update ${table} set ${columns.map((name) => `${quoteName(name)} = null`).join(', ')}`;
}
