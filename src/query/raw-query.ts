import type { Compilable, CompiledQuery, Kysely, RawBuilder } from 'kysely';
import type { MaybePromise, RawResult } from '../engine/connection.js';
import { firstWord } from '../engine/sql-text.js';
import { TransactionError } from '../errors.js';
import type { Fields } from '../mapping/instantiate.js';
import { runHooks } from './hooks.js';
import type { Model } from './model.js';
import type { Session } from './session.js';

/** A Kysely query, a `sql` template, a compiled query, or SQL without parameters. */
export type RawQuery = string | RawBuilder<unknown> | Compilable<unknown> | CompiledQuery<unknown>;

const TRANSACTION_CONTROL = new Set(['begin', 'start', 'commit', 'end', 'rollback', 'abort', 'savepoint', 'release']);

/** Raw SQL goes to the primary, since nobody can tell whether it only reads. */
export function runRaw(
  session: Session,
  query: Pick<CompiledQuery, 'sql' | 'parameters'>,
  native: boolean,
): MaybePromise<RawResult> {
  if (TRANSACTION_CONTROL.has(firstWord(query.sql))) {
    throw new TransactionError('raw SQL cannot begin or end a transaction on a shared connection. Use db.transaction.');
  }
  const route = session.readOnly && session.inTransaction ? 'primary' : 'write';
  return session.use(route, (connection) => connection.raw(query.sql, query.parameters, native));
}

export async function queryInstances(
  session: Session,
  model: Model,
  query: RawQuery,
  kysely: Kysely<unknown>,
): Promise<Fields[]> {
  const given = typeof query === 'string' ? { sql: query, parameters: [] } : Object(query);
  const compiled: CompiledQuery = typeof given.compile === 'function' ? given.compile(kysely) : given;
  if (typeof compiled.sql !== 'string') {
    throw model.error('query takes a Kysely query or a sql`…` template');
  }
  const { columns: names, rows } = await runRaw(session, compiled, false);
  const positions = model.meta.columns.map(({ name, property }) => {
    const exact = names.includes(name);
    const found = [...names.keys()].filter((at) =>
      exact ? names[at] === name : names[at]!.toLowerCase() === name.toLowerCase(),
    );
    if (found.length === 1) {
      return found[0]!;
    }
    const problem = found.length === 0 ? 'no column' : 'more than one column';
    throw model.error(
      `the result has ${problem} "${name}" for ${property}. Select each column of ${model.meta.table} once`,
    );
  });
  const instances = rows.map((row) => model.hydrate(...positions.map((position) => row[position])));
  await runHooks(model, 'afterLoad', instances);
  return instances;
}
