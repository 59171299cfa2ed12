import { ConnectionError, TransactionError } from '../../errors.js';
import type { Connection, MaybePromise } from '../connection.js';
import type { Engine, EngineContext, OpenTransaction, Route } from '../engine.js';
import { postgresDialect } from './dialect/dialect.js';
import { type DriverError, isStalePlan } from './errors.js';
import { beginMigrationSql } from './schema/begin-migration.js';
import { postgresCatalog } from './schema/catalog.js';
import { loadDriver, parseUrl, Server } from './server.js';

const REPLICA_PAUSE_MS = 10_000;

/** `lower` follows its collation, and that of a "C" column or database knows only ASCII. */
const FACTS = `select current_setting('server_version_num')::int,
  (select collname from pg_collation where collname in ('und-x-icu', 'pg_c_utf8') order by 1 desc limit 1)`;

export async function openPostgres(text: string, given: EngineContext): Promise<Engine> {
  const { url, ...fromUrl } = parseUrl(text);
  const { schema = fromUrl.schema, prepare = fromUrl.prepare, lockTimeout = 5000 } = given.options;
  const context = { ...given, options: { ...given.options, schema, prepare } };
  const replicaUrls = (context.options.replicas ?? []).map((replica) => parseUrl(replica).url);
  const driver = await loadDriver();
  const primary = new Server(driver, url, context);
  const replicas = replicaUrls.map((replica) => new Server(driver, replica, context));
  const servers = [primary, ...replicas];
  const close = async (): Promise<void> => void (await Promise.all(servers.map((server) => server.close())));
  let turn = 0;

  /** Takes the replicas in turn, and the primary when none of them can answer. */
  function routed<T>(route: Route, attempt: (server: Server) => Promise<T>): Promise<T> {
    const live = route === 'replica' ? replicas.filter((replica) => replica.downUntil <= Date.now()) : [];
    if (live.length === 0) {
      return attempt(primary);
    }
    const replica = live[turn++ % live.length]!;
    return attempt(replica).catch((error) => {
      // A replica also cancels reads that stand in the way of its replay.
      if (error instanceof TransactionError && error.retryable) {
        return attempt(primary);
      }
      if (!(error instanceof ConnectionError)) {
        throw error;
      }
      replica.downUntil = Date.now() + REPLICA_PAUSE_MS;
      return routed(route, attempt);
    });
  }

  async function use<T>(server: Server, work: (connection: Connection) => MaybePromise<T>, again = true): Promise<T> {
    const connection = await server.connect('calls');
    try {
      return await work(connection);
    } catch (error) {
      const { cause } = error as { cause?: DriverError };
      if (!(again && cause && isStalePlan(cause))) {
        throw error;
      }
    } finally {
      connection.release();
    }
    return use(server, work, false);
  }

  async function begin(
    server: Server,
    script: string,
    purpose: 'calls' | 'streams' = 'calls',
  ): Promise<OpenTransaction> {
    const connection = await server.connect(purpose);
    const end = async (commit: boolean): Promise<void> => {
      try {
        const { command } = await connection.script(commit ? 'commit' : 'rollback');
        if (commit && command !== 'COMMIT') {
          throw new TransactionError('rolled back, since a statement in it had failed.');
        }
      } catch (error) {
        connection.spent ||= !commit;
        if (commit && error instanceof ConnectionError) {
          error.message += ' The commit may or may not have happened.';
        }
        if (commit) {
          throw error;
        }
      } finally {
        connection.release();
      }
    };
    try {
      await connection.script(script);
    } catch (error) {
      await end(false);
      throw error;
    }
    return { connection, end };
  }

  /** A replica that is down may come up, but one that refuses the credentials never will. */
  async function greet(replica: Server): Promise<void> {
    await use(replica, Boolean).catch((error) => {
      if (/^(28|3D)/.test(error.cause?.code)) {
        throw error;
      }
      replica.downUntil = Date.now() + REPLICA_PAUSE_MS;
    });
  }

  let foldingCollation: unknown;
  try {
    const [{ rows }] = await Promise.all([use(primary, (connection) => connection.raw(FACTS)), ...replicas.map(greet)]);
    if (Number(rows[0]![0]) < 150_000) {
      throw new ConnectionError('mirrorm needs PostgreSQL 15 or later. Upgrade the server.');
    }
    foldingCollation = rows[0]![1];
  } catch (error) {
    await close();
    throw error;
  }

  return {
    name: 'postgres',
    dialect: postgresDialect(schema, String(foldingCollation ?? 'default')),
    catalog: postgresCatalog(schema),
    violations: context.violations,
    use: (route, work) => routed(route, (server) => use(server, work)),
    begin(route, isolation) {
      const script = `begin${isolation ? ` isolation level ${isolation}` : ''}${route === 'write' ? '' : ' read only'}`;
      return routed(route, (server) => begin(server, script));
    },
    beginStream: (route) =>
      routed(route, (server) => begin(server, 'begin isolation level repeatable read read only', 'streams')),
    beginMigration: (write) => begin(primary, beginMigrationSql(write, schema, lockTimeout)),
    refresh() {
      for (const server of servers) {
        server.forgetStatements();
      }
    },
    close,
  };
}
