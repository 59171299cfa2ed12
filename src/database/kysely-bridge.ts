import { type DatabaseConnection, type Driver, Kysely, type QueryResult } from 'kysely';
import type { RawResult } from '../engine/connection.js';
import type { Dialect } from '../engine/dialect/dialect.js';
import { QueryError, TransactionError } from '../errors.js';
import { runRaw } from '../query/raw-query.js';
import type { RootSession } from './root-session.js';
import { type TransactionOptions, transaction } from './transaction.js';

/** A Kysely whose statements run where any other call would: on mirrorm's connections, in its open transaction. */
export function kyselyOn(root: RootSession, dialect: Dialect): Kysely<unknown> {
  const connection: DatabaseConnection = {
    executeQuery: async (query) => toResult(await root.call((session) => runRaw(session, query, true))),
    streamQuery() {
      throw new QueryError("Kysely's stream is not available here. Use db.stream.");
    },
  };
  const nothing = async (): Promise<void> => {};
  const refuse = async (): Promise<void> => {
    throw new TransactionError('this Kysely cannot begin a transaction by itself. Use db.transaction, which it joins.');
  };
  const driver: Driver = {
    init: nothing,
    acquireConnection: async () => connection,
    releaseConnection: nothing,
    beginTransaction: refuse,
    commitTransaction: refuse,
    rollbackTransaction: refuse,
    destroy: nothing,
  };
  const kysely = new Kysely<unknown>({ dialect: { ...dialect.kysely, createDriver: () => driver } });
  // Kysely's own transaction would not be ambient, so calls on `db` inside it would run outside it.
  const builder = (options: TransactionOptions) => ({
    setIsolationLevel: (isolation: TransactionOptions['isolation']) => builder({ ...options, isolation }),
    setAccessMode: (mode: string) => builder({ ...options, readOnly: mode === 'read only' }),
    execute: (work: (inner: Kysely<unknown>) => unknown) =>
      root.call((session) => transaction(session, () => work(kysely), options)),
  });
  return Object.defineProperty(kysely, 'transaction', { value: () => builder({}) });
}

function toResult<Row>({ columns, rows, changes, insertId }: RawResult): QueryResult<Row> {
  return {
    rows: rows.map((row) => Object.fromEntries(columns.map((name, position) => [name, row[position]])) as Row),
    ...(changes === undefined ? {} : { numAffectedRows: BigInt(changes) }),
    ...(insertId === undefined ? {} : { insertId: BigInt(insertId) }),
  };
}
