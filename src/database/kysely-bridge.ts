import { type DatabaseConnection, type Driver, Kysely, type QueryResult } from 'kysely';
import type { MaybePromise, RawResult } from '../engine/connection.js';
import type { Dialect } from '../engine/dialect/dialect.js';
import type { Engine } from '../engine/engine.js';
import { QueryError, TransactionError } from '../errors.js';
import { runRaw } from '../query/raw-query.js';
import type { Dispatcher } from './sessions/dispatcher.js';
import { OneConnection } from './sessions/one-connection.js';
import type { RootSession } from './sessions/root-session.js';
import type { Scope } from './sessions/scope.js';
import { type TransactionOptions, transaction } from './transaction.js';

/** Where the statements of a Kysely go. */
interface Binding {
  /** Runs a call in the session that it belongs to. */
  run<T>(work: (session: RootSession | Scope) => MaybePromise<T>): Promise<T>;
  /** Runs `work` with a binding that keeps to one connection. */
  pin(work: (binding: Binding) => unknown): Promise<unknown>;
}

type KyselyWork = (kysely: Kysely<unknown>) => unknown;
type Derive = (kysely: Kysely<unknown>) => Kysely<unknown>;

/** The methods that give another Kysely, which needs the same changes as the first. */
const DERIVING = [
  'withPlugin',
  'withoutPlugins',
  'withSchema',
  'withTables',
  '$extendTables',
  '$omitTables',
  '$pickTables',
];

/** A Kysely whose statements run where any other call would: on mirrorm's connections, in its open transaction. */
export function kyselyOn(dispatcher: Dispatcher, engine: Engine): Kysely<unknown> {
  const binding: Binding = {
    run: (work) => dispatcher.call(work),
    pin: (work) =>
      dispatcher.call(async () => {
        // A transaction has one connection already. So has an engine that reserves none, for all its raw SQL.
        const isPooled = dispatcher.isUnenclosed && engine.reserve;
        return isPooled ? onOneConnection(dispatcher, engine, work) : work(binding);
      }),
  };
  return createKysely(engine.dialect, binding, (kysely) => kysely);
}

/** Kysely's `connection()`, for what lives in a session of the server: advisory locks, settings, temporary tables. */
async function onOneConnection(
  dispatcher: Dispatcher,
  engine: Engine,
  work: (binding: Binding) => unknown,
): Promise<unknown> {
  const reserved = await engine.reserve!();
  const source = new OneConnection({
    name: "Kysely's connection()",
    connection: reserved.connection,
    busyTimeout: dispatcher.root.settings.busyTimeout,
    begin: (route, isolation) => reserved.begin(route, isolation),
  });
  const root = dispatcher.root.on(source);
  const binding: Binding = {
    run: (call) => dispatcher.call((session) => call(session.inTransaction ? session : root)),
    pin: async (inner) => inner(binding),
  };
  try {
    return await work(binding);
  } finally {
    await source.retire();
    reserved.release();
  }
}

/** `derive` adds the plugins and the schema that the user asked for. */
function createKysely(dialect: Dialect, binding: Binding, derive: Derive): Kysely<unknown> {
  const kysely = derive(new Kysely({ dialect: { ...dialect.kysely, createDriver: () => driverOn(binding) } }));
  // Kysely's own transaction would not be ambient, so calls on `db` inside it would run outside it.
  const builder = (options: TransactionOptions) => ({
    setIsolationLevel: (isolation: TransactionOptions['isolation']) => builder({ ...options, isolation }),
    setAccessMode: (mode: string) => builder({ ...options, readOnly: mode === 'read only' }),
    execute: (work: KyselyWork) => binding.run((session) => transaction(session, () => work(kysely), options)),
  });
  const execute = (work: KyselyWork) => binding.pin((pinned) => work(createKysely(dialect, pinned, derive)));
  Object.defineProperties(kysely, {
    transaction: { value: () => builder({}) },
    connection: { value: () => ({ execute }) },
  });
  for (const method of DERIVING.filter((name) => name in kysely)) {
    const original = Reflect.get(kysely, method);
    const value = (...given: unknown[]) =>
      createKysely(dialect, binding, (base) => original.apply(derive(base), given));
    Object.defineProperty(kysely, method, { value });
  }
  return kysely;
}

function driverOn({ run }: Binding): Driver {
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
