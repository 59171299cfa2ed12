import type { EntityMeta } from '../../entity/metadata.js';
import type { Schema } from '../../entity/schema.js';
import { ConnectionError } from '../../errors.js';
import type { Connection, MaybePromise } from '../connection.js';
import type { Dialect } from '../dialect/dialect.js';
import type { Engine, EngineContext, OpenTransaction, ReservedConnection, Route } from '../engine.js';
import type { Isolation } from '../options.js';
import type { Catalog } from '../schema/catalog.js';
import type { Violations } from '../violations.js';
import { postgresDialect } from './dialect/dialect.js';
import { postgresIncludeDialect } from './dialect/include-dialect.js';
import { postgresWriteDialect } from './dialect/write-dialect.js';
import type { SessionFacts } from './network/dial.js';
import { type Driver, loadDriver } from './network/driver.js';
import { resolveTarget } from './network/target.js';
import { type Keywords, oneOf, parseUrl, positiveNumber } from './network/url.js';
import { Replicas } from './replicas.js';
import { beginMigrationSql } from './schema/begin-migration.js';
import { postgresCatalog } from './schema/catalog.js';
import { type Purpose, Server } from './server.js';
import type { Beginning } from './session/connection.js';
import { StoredColumns } from './stored-columns.js';
import { TypeWatch } from './types/type-watch.js';

type Options = EngineContext['options'];

interface Servers {
  readonly primary: Server;
  readonly replicas: Replicas;
  readonly all: readonly Server[];
}

export async function openPostgres(text: string, given: EngineContext): Promise<Engine> {
  const url = parseUrl(text);
  const context = { ...given, options: withUrlOptions(given.options, url) };
  const urls = [url, ...(context.options.replicas ?? []).map(parseUrl)];
  const stored = new StoredColumns(context.schema.entities, context.options.schema);
  const servers = makeServers(await loadDriver(), urls, stored, context);
  try {
    const [facts] = await Promise.all([factsOf(servers.primary), servers.replicas.greet()]);
    return new PostgresEngine(servers, facts, stored, context);
  } catch (error) {
    await closeAll(servers);
    throw error;
  }
}

/** An option wins over the same setting in the URL. */
function withUrlOptions(options: Options, url: Keywords): Options {
  const prepare = oneOf(url, 'prepare', ['true', 'false', '1', '0']);
  const preparesByUrl = prepare === undefined ? undefined : prepare === 'true' || prepare === '1';
  return {
    ...options,
    schema: options.schema ?? url.schema,
    prepare: options.prepare ?? preparesByUrl,
    queryTimeout: options.queryTimeout ?? positiveNumber(url, 'query_timeout'),
  };
}

function makeServers(driver: Driver, urls: Keywords[], stored: StoredColumns, context: EngineContext): Servers {
  const all = urls.map((url) => {
    const target = resolveTarget(url, context.options, process.env, driver.defaults);
    return new Server(driver, target, new TypeWatch(stored, context.options.schema), context);
  });
  const [primary, ...replicas] = all as [Server, ...Server[]];
  return { primary, replicas: new Replicas(primary, replicas), all };
}

async function factsOf(server: Server): Promise<SessionFacts> {
  const connection = await server.take('calls');
  server.giveBack('calls', connection);
  if (connection.facts.version < 150_000) {
    throw new ConnectionError('mirrorm needs PostgreSQL 15 or later. Upgrade the server.');
  }
  return connection.facts;
}

async function closeAll({ all }: Servers): Promise<void> {
  await Promise.all(all.map((server) => server.close()));
}

function beginning(route: Route, isolation: Isolation | undefined): Beginning {
  const isReadOnly = route !== 'write';
  return {
    sql: `begin${isolation ? ` isolation level ${isolation}` : ''}${isReadOnly ? ' read only' : ''}`,
    isReadOnly,
  };
}

class PostgresEngine implements Engine {
  readonly name = 'postgres';
  readonly dialect: Dialect;
  readonly catalog: Catalog;
  readonly violations: Violations;
  readonly #servers: Servers;
  readonly #stored: StoredColumns;
  readonly #options: Options;
  #entities: readonly EntityMeta[];

  constructor(servers: Servers, facts: SessionFacts, stored: StoredColumns, context: EngineContext) {
    const { schema } = context.options;
    this.dialect = {
      ...postgresDialect(schema, facts.foldingCollation, stored),
      ...postgresWriteDialect(stored),
      ...postgresIncludeDialect(stored),
    };
    this.catalog = postgresCatalog(schema);
    this.violations = context.violations;
    this.#servers = servers;
    this.#stored = stored;
    this.#options = context.options;
    this.#entities = context.schema.entities;
  }

  use<T>(route: Route, work: (connection: Connection) => MaybePromise<T>, signal?: AbortSignal): Promise<T> {
    const { primary, replicas } = this.#servers;
    return route === 'replica'
      ? replicas.read((server) => server.use(work, signal), signal)
      : primary.use(work, signal);
  }

  begin(route: Route, isolation?: Isolation, signal?: AbortSignal): Promise<OpenTransaction> {
    return this.#begin('calls', route, beginning(route, isolation), signal);
  }

  beginStream(route: Route, signal?: AbortSignal): Promise<OpenTransaction> {
    return this.#begin('streams', route, beginning('primary', 'repeatable read'), signal);
  }

  beginMigration(write: boolean): Promise<OpenTransaction> {
    const { schema, lockTimeout } = this.#options;
    const sql = beginMigrationSql(write, schema, lockTimeout ?? 5000);
    return this.#servers.primary.begin('calls', { sql, isReadOnly: !write, isMigration: true });
  }

  async reserve(): Promise<ReservedConnection> {
    const { primary } = this.#servers;
    const connection = await primary.take('calls');
    return {
      connection,
      async begin(route, isolation) {
        await connection.begin(beginning(route, isolation));
        return { connection, end: (commit) => connection.end(commit) };
      },
      release: () => primary.giveBack('calls', connection),
    };
  }

  async refresh(schema?: Schema): Promise<void> {
    // The classes of tables that a later schema leaves out stay usable.
    const known = [...this.#entities, ...(schema?.entities ?? [])];
    const entities = [...new Map(known.map((entity) => [entity.table, entity])).values()];
    this.#entities = entities;
    await this.#servers.primary.use((connection) => this.#stored.load(connection, entities));
    for (const server of this.#servers.all) {
      server.types.restart(entities);
    }
  }

  close(): Promise<void> {
    return closeAll(this.#servers);
  }

  #begin(purpose: Purpose, route: Route, how: Beginning, signal: AbortSignal | undefined): Promise<OpenTransaction> {
    const { primary, replicas } = this.#servers;
    const attempt = (server: Server): Promise<OpenTransaction> => server.begin(purpose, how, signal);
    return route === 'replica' ? replicas.read(attempt, signal) : attempt(primary);
  }
}
