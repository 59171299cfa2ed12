import { type DatabaseConnection, type Driver, Kysely, type QueryResult } from 'kysely';
import type { MaybePromise, RawResult } from '../engine/connection.js';
import type { Engine } from '../engine/engine.js';
import { QueryError, TransactionError } from '../errors.js';
import { runRaw } from '../query/raw-query.js';
import type { Dispatcher } from './sessions/dispatcher.js';
import { OneConnection } from './sessions/one-connection.js';
import type { RootSession } from './sessions/root-session.js';
import type { Scope } from './sessions/scope.js';
import { type TransactionOptions, transaction } from './transaction.js';

/** Runs a call in the session that it belongs to. */
type Run = <T>(work: (session: RootSession | Scope) => MaybePromise<T>) => Promise<T>;
type KyselyWork = (kysely: Kysely<unknown>) => unknown;

/** A Kysely whose statements run where any other call would: on mirrorm's connections, in its open transaction. */
export function kyselyOn(dispatcher: Dispatcher, engine: Engine): Kysely<unknown> {
  const run: Run = (work) => dispatcher.call(work);
  return createKysely(engine, run, (kysely, work) =>
    dispatcher.call(async () => {
      // A transaction has one connection already. So has an engine that reserves none, for all its raw SQL.
      const isPooled = dispatcher.isUnenclosed && engine.reserve;
      return isPooled ? onOneConnection(dispatcher, engine, work) : work(kysely);
    }),
  );
}

/** Kysely's `connection()`, for what lives in a session of the server: advisory locks, settings, temporary tables. */
async function onOneConnection(dispatcher: Dispatcher, engine: Engine, work: KyselyWork): Promise<unknown> {
  const reserved = await engine.reserve!();
  const source = new OneConnection({
    name: "Kysely's connection()",
    connection: reserved.connection,
    busyTimeout: dispatcher.root.settings.busyTimeout,
    begin: (route, isolation) => reserved.begin(route, isolation),
  });
  const root = dispatcher.root.on(source);
  const run: Run = (call) => dispatcher.call((session) => call(session.inTransaction ? session : root));
  try {
    return await work(createKysely(engine, run, async (kysely, inner) => inner(kysely)));
  } finally {
    await source.retire();
    reserved.release();
  }
}

function createKysely(
  { dialect }: Engine,
  run: Run,
  withConnection: (kysely: Kysely<unknown>, work: KyselyWork) => Promise<unknown>,
): Kysely<unknown> {
  const kysely = new Kysely<unknown>({ dialect: { ...dialect.kysely, createDriver: () => driverOn(run) } });
  // Kysely's own transaction would not be ambient, so calls on `db` inside it would run outside it.
  const builder = (options: TransactionOptions) => ({
    setIsolationLevel: (isolation: TransactionOptions['isolation']) => builder({ ...options, isolation }),
    setAccessMode: (mode: string) => builder({ ...options, readOnly: mode === 'read only' }),
    execute: (work: KyselyWork) => run((session) => transaction(session, () => work(kysely), options)),
  });
  return Object.defineProperties(kysely, {
    transaction: { value: () => builder({}) },
    connection: { value: () => ({ execute: (work: KyselyWork) => withConnection(kysely, work) }) },
  });
}

function driverOn(run: Run): Driver {
  const connection: DatabaseConnection = {
    executeQuery: async (query) => toResult(await run((session) => runRaw(session, query, true))),
    streamQuery() {
      throw new QueryError("Kysely's stream is not available here. Use db.stream.");
    },
  };
  const nothing = async (): Promise<void> => {};
  const refuse = async (): Promise<void> => {
    throw new TransactionError('this Kysely cannot begin a transaction by itself. Use db.transaction, which it joins.');
  };
  return {
    init: nothing,
    acquireConnection: async () => connection,
    releaseConnection: nothing,
    beginTransaction: refuse,
    commitTransaction: refuse,
    rollbackTransaction: refuse,
    destroy: nothing,
  };
}

function toResult<Row>({ columns, rows, changes, insertId }: RawResult): QueryResult<Row> {
  return {
    rows: rows.map((row) => Object.fromEntries(columns.map((name, position) => [name, row[position]])) as Row),
    ...(changes === undefined ? {} : { numAffectedRows: BigInt(changes) }),
    ...(insertId === undefined ? {} : { insertId: BigInt(insertId) }),
  };
}
