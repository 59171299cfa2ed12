import type { Connection } from '../engine/connection.js';
import { commitAfter, type Engine } from '../engine/engine.js';
import type { Rendered, Table } from '../engine/schema/catalog.js';
import type { Schema } from '../entity/schema.js';
import { BusyError, ConnectionError, MigrationError, MirrormError } from '../errors.js';
import { Bookkeeping, isBookkeeping, type TableRecord } from './bookkeeping/bookkeeping.js';
import { stampedNotices, stampOf } from './bookkeeping/stamp.js';
import { checkRows } from './check/check-rows.js';
import { type MigrateOptions, type MigrationPlan, refusal, toStep } from './migration-plan.js';
import { type Diff, diff } from './plan/diff.js';
import { wantedTables } from './plan/wanted-tables.js';

/** A database as it is, compared with the entities. */
export interface Comparison extends Diff {
  live: Table[];
  bookkeeping: Bookkeeping;
  recorded: Map<string, TableRecord>;
}

/** Runs `work` in one transaction, during which nobody else migrates. */
export async function underLock<T>(
  engine: Engine,
  write: boolean,
  work: (connection: Connection) => Promise<T>,
): Promise<T> {
  return commitAfter(await engine.beginMigration(write), work);
}

export async function compare(
  { catalog }: Engine,
  connection: Connection,
  schema: Schema,
  drop: unknown = [],
): Promise<Comparison> {
  if (!Array.isArray(drop) || drop.some((name) => typeof name !== 'string')) {
    throw refusal(["drop must list names, as in ['user.age']."]);
  }
  const wanted = wantedTables(schema, catalog);
  const tables = await catalog.inspect(connection, wanted);
  const bookkeeping = new Bookkeeping(catalog, connection, tables);
  const recorded = await bookkeeping.records();
  const live = tables.filter((table) => !isBookkeeping(table));
  return { ...diff({ catalog, wanted, live, records: recorded, drop }), live, bookkeeping, recorded };
}

async function toPlan(
  { catalog }: Engine,
  connection: Connection,
  found: Diff,
  options: MigrateOptions,
): Promise<MigrationPlan> {
  const { changes, notices, blockers } = found;
  if (blockers.length > 0 || changes.length === 0) {
    return { steps: [], notices, blockers };
  }
  let rendered: Rendered[];
  try {
    rendered = (await catalog.render(connection, [changes]))[0]!;
  } catch (error) {
    if (!(error instanceof MigrationError)) {
      throw error;
    }
    return { steps: [], notices, blockers: [error.message] };
  }
  // An adopted column whose rows bear out its new declaration fits as it is.
  const steps = rendered.filter((step) => step.changes.some(({ kind }) => kind !== 'redeclareColumn')).map(toStep);
  return { steps, notices, blockers: await checkRows(catalog, connection, found, options.onProgress) };
}

export function planMigration(engine: Engine, schema: Schema, options: MigrateOptions): Promise<MigrationPlan> {
  return underLock(engine, false, async (connection) =>
    toPlan(engine, connection, await compare(engine, connection, schema, options.drop), options),
  );
}

export async function checkSchema(engine: Engine, schema: Schema): Promise<MigrationPlan> {
  const plan = await planMigration(engine, schema, {});
  const differences = [...plan.steps.map((step) => `needs: ${step.description}`), ...plan.blockers];
  if (differences.length === 0) {
    return plan;
  }
  const list = differences.map((line) => `\n  - ${line}`).join('');
  throw new MigrationError(
    `the database does not match the entities:${list}\nMigrate it, or generate a migration file. Nothing was changed.`,
  );
}

export async function migrate(engine: Engine, schema: Schema, options: MigrateOptions): Promise<MigrationPlan> {
  // Most starts have nothing to do, and need not wait for the write lock to learn that.
  const notices = await underLock(engine, false, async (connection) => {
    const stamped =
      !options.drop && (await stampedNotices(engine.catalog, connection, wantedTables(schema, engine.catalog)));
    if (stamped) {
      return stamped;
    }
    const first = await compare(engine, connection, schema, options.drop);
    if (first.blockers.length > 0) {
      throw refusal(first.blockers);
    }
    return isSettled(first) ? first.notices : undefined;
  });
  if (notices) {
    return { steps: [], notices, blockers: [] };
  }

  return underLock(engine, true, async (connection) => {
    const { catalog } = engine;
    const found = await compare(engine, connection, schema, options.drop);
    for (const { wanted, live } of found.pairs) {
      const converts = found.changes.some((change) => change.kind === 'convertColumn' && change.table === wanted.name);
      if (converts) {
        await attempt(`lock ${live!.name}`, () => catalog.lockTable(connection, live!.name));
      }
    }
    const plan = await attempt('check the rows', () => toPlan(engine, connection, found, options));
    if (plan.blockers.length > 0) {
      throw refusal(plan.blockers);
    }
    await attempt('prepare the database', () => catalog.prepare(connection));
    for (const [position, { description, sql }] of plan.steps.entries()) {
      options.onProgress?.(`step ${position + 1} of ${plan.steps.length}: ${description}`);
      if (sql) {
        await attempt(description, () => connection.script(sql));
      }
    }
    for (const [table, record] of found.records) {
      await attempt('write the bookkeeping', () => found.bookkeeping.record(table, record));
    }
    await stampIfSettled(engine, connection, schema);
    return plan;
  });
}

function isSettled({ changes, records, blockers }: Diff): boolean {
  return changes.length + records.size + blockers.length === 0;
}

async function stampIfSettled(engine: Engine, connection: Connection, schema: Schema): Promise<void> {
  const stamp = await stampOf(engine.catalog, connection, wantedTables(schema, engine.catalog));
  const after = stamp && (await compare(engine, connection, schema));
  if (after && isSettled(after)) {
    await after.bookkeeping.stamp(stamp.hash, after.notices);
  }
}

/** Says which part of a migration failed. The transaction around it undoes all that came before. */
export async function attempt<T>(action: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof MirrormError) || error instanceof ConnectionError) {
      throw error;
    }
    const { detail } = (error.cause ?? {}) as { detail?: string };
    const obstacle = detail?.includes(' depends on ') ? ` ${detail}.` : '';
    const reason =
      error instanceof BusyError
        ? 'the table stayed locked by other work. Try again, or raise lockTimeout.'
        : error.message;
    throw refusal(
      [`cannot ${action}: ${reason.replace(/\s*Nothing was changed\.$/, '')}${obstacle}`],
      error.cause ?? error,
    );
  }
}
