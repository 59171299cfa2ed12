import type { Compilable, CompiledQuery, Kysely, RawBuilder } from 'kysely';
import type { MaybePromise, RawResult } from '../engine/connection.js';
import { firstWord } from '../engine/sql-text.js';
import type { ColumnMeta } from '../entity/metadata.js';
import { TransactionError } from '../errors.js';
import type { Fields } from '../mapping/rows/instantiate.js';
import { checkOptions } from '../validation/check-options.js';
import { runHooks } from './hooks.js';
import type { Model } from './model.js';
import type { Session } from './session.js';

/** A Kysely query, a `sql` template, a compiled query, or SQL without parameters. */
export type RawQuery = string | RawBuilder<unknown> | Compilable<unknown> | CompiledQuery<unknown>;

const TRANSACTION_CONTROL = new Set(['begin', 'start', 'commit', 'end', 'rollback', 'abort', 'savepoint', 'release']);
const ROW_WRITES = new Set(['insert', 'update', 'delete', 'replace']);

/** Raw SQL goes to the primary, since nobody can tell whether it only reads. */
export function runRaw(
  session: Session,
  query: Pick<CompiledQuery, 'sql' | 'parameters'>,
  native: boolean,
): MaybePromise<RawResult> {
  const command = firstWord(query.sql);
  if (TRANSACTION_CONTROL.has(command)) {
    throw new TransactionError('raw SQL cannot begin or end a transaction on a shared connection. Use db.transaction.');
  }
  if (ROW_WRITES.has(command) && !session.readOnly) {
    const parameters = [...query.parameters];
    return session.write(parameters, (connection) => connection.raw(query.sql, parameters, native));
  }
  const route = session.readOnly && session.inTransaction ? 'primary' : 'write';
  return session.use(route, (connection) => connection.raw(query.sql, query.parameters, native));
}

export async function queryInstances(
  session: Session,
  model: Model,
  query: RawQuery,
  options: unknown,
  kysely: Kysely<unknown>,
): Promise<Fields[]> {
  if (Array.isArray(options)) {
    throw model.error('query takes no list of parameters. Put the values into a sql`…` template');
  }
  checkOptions(model.meta.name, options, ['signal']);
  const { columns: names, rows } = await runRaw(session, compile(model, query, kysely), false);
  const positions = model.meta.columns.map((column) => positionOf(model, column, names));
  const instances = rows.map((row) => model.hydrate(...positions.map((position) => row[position])));
  await runHooks(model, 'afterLoad', instances);
  return instances;
}

function compile(model: Model, query: RawQuery, kysely: Kysely<unknown>): Pick<CompiledQuery, 'sql' | 'parameters'> {
  const given = typeof query === 'string' ? { sql: query } : Object(query);
  const { sql, parameters = [] } = typeof given.compile === 'function' ? given.compile(kysely) : given;
  if (typeof sql !== 'string' || !Array.isArray(parameters)) {
    throw model.error('query takes a Kysely query or a sql`…` template');
  }
  return { sql, parameters };
}

/** Where a column is in a result. A name that differs only in letter case counts if there is no exact one. */
function positionOf(model: Model, { name, property }: ColumnMeta, names: readonly string[]): number {
  const isExact = names.includes(name);
  const matches = (other: string): boolean => (isExact ? other === name : other.toLowerCase() === name.toLowerCase());
  const found = names.filter(matches);
  if (found.length === 1) {
    return names.findIndex(matches);
  }
  const problem = found.length === 0 ? 'no column' : 'more than one column';
  throw model.error(
    `the result has ${problem} "${name}" for ${property}. Select each column of ${model.meta.table} once`,
  );
}
