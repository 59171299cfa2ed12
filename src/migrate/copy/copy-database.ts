import type { Connection } from '../../engine/connection.js';
import { commitAfter, type Engine } from '../../engine/engine.js';
import type { Counter, Place } from '../../engine/schema/copying.js';
import { findNamed, foreignKeysOf, type Table } from '../../engine/schema/tables.js';
import type { Schema } from '../../entity/schema.js';
import { MigrationError } from '../../errors.js';
import { updateHelperIndexes } from '../helper-indexes.js';
import type { RunOptions } from '../migration-plan.js';
import { planFor } from '../migrator.js';
import { Progress } from '../progress.js';
import { attempt, refusal } from '../refusal.js';
import { migrateAtStartup, type StartupOptions } from '../startup.js';
import { explainingReferences } from './broken-reference.js';
import { checkWhatEntityReads, copyTable, type TableCopy } from './copy-table.js';
import { targetColumn, targetTable } from './counterparts.js';
import { refuseForeignSql } from './foreign-sql.js';
import { insideTransaction } from './inside-transaction.js';
import { leftOut } from './left-out.js';
import { makeRoomForMicroseconds } from './microseconds.js';
import { hasRow, lookAt, type Side, speakAlike } from './side.js';
import { addUnmapped } from './unmapped.js';

export interface CopyOptions extends Pick<RunOptions, 'onEvent'>, Pick<StartupOptions, 'migrate'> {
  schema: Schema;
}

export interface CopyResult {
  /** In the order in which they were filled. */
  tables: { name: string; rows: number }[];
  notices: string[];
}

/** Sets up the target and fills it from one snapshot of the source, all in one transaction. */
export async function copyDatabase(from: Engine, to: Engine, options: CopyOptions): Promise<CopyResult> {
  const [here, there] = [await placeOf(from), await placeOf(to)];
  if (here?.identity === there?.identity) {
    throw refusal(['the target is the source itself. Name another database.']);
  }
  const snapshot = await from.begin('primary', 'repeatable read');
  try {
    const source = await openSource(from, snapshot.connection, options);
    return await commitAfter(await to.beginMigration(true), (connection) => fill(source, to, connection, options));
  } finally {
    await snapshot.end(false);
  }
}

export async function placeOf(engine: Engine): Promise<Place | undefined> {
  return engine.use('primary', (connection) => engine.catalog.copying.placeOf(connection));
}

/** With a rename or a conversion pending, the entities would not say where the source's values belong. */
async function openSource(engine: Engine, connection: Connection, { schema, migrate }: CopyOptions): Promise<Side> {
  await engine.catalog.copying.beginReading(connection, []);
  const source = await lookAt(engine, connection, schema);
  await attempt('read the source', () => engine.catalog.copying.beginReading(connection, source.tables));
  if (migrate !== 'off') {
    const files = typeof migrate === 'object' ? migrate.files : undefined;
    const { steps, blockers } = await planFor(engine, connection, source.found, { files });
    const [difference] = [...steps.map(({ description }) => `it needs to ${description}.`), ...blockers];
    if (difference) {
      throw refusal([`the source does not match the entities: ${difference} Migrate it first.`]);
    }
  }
  return source;
}

async function fill(whole: Side, engine: Engine, connection: Connection, options: CopyOptions): Promise<CopyResult> {
  const { schema, migrate } = options;
  const look = (): Promise<Side> => lookAt(engine, connection, schema);
  const untouched = await look();
  await refuseRows(untouched);
  const isSameEngine = speakAlike(whole, untouched);
  if (!isSameEngine && (migrate ?? 'auto') === 'auto') {
    await refuseForeignSql(untouched);
  }
  // Another engine has no module for a virtual table.
  const source = isSameEngine ? whole : { ...whole, tables: whole.tables.filter(({ virtual }) => !virtual) };
  await attempt('set up the target', () =>
    migrateAtStartup(insideTransaction(engine, connection), schema, { migrate }),
  );
  await attempt('add what no entity maps', async () => addUnmapped(source, refuseMissingTables(await look())));
  const widened = await attempt('widen a column', async () => makeRoomForMicroseconds(source, await look()));
  const target = await look();
  const omissions = await leftOut(source, target);
  const names = target.tables.map(({ name }) => name);
  return target.catalog.withAllRows(connection, names, async () => {
    const tables = await copyRows(source, target, new Progress(options));
    await updateHelperIndexes(target.catalog, connection);
    // This comes last, since a rollback does not take a sequence back.
    const counters = await attempt('copy the counters', () => copyCounters(source, target));
    const notices = [...omissions, ...counters].map((thing) => `the copy leaves out ${thing}.`);
    return { tables, notices: [...widened, ...addedKeys(source, target), ...notices] };
  });
}

/** An entity may have a table's rowid as its key. In a table that is made from the entity, that is a real column. */
function addedKeys(source: Side, target: Side): string[] {
  return source.tables.flatMap((from) => {
    const to = targetTable(target, from, source)!;
    const rowid = from.columns.find(({ implicit }) => implicit);
    const key = rowid && targetColumn(target, to, source, from, rowid.name);
    return key && !key.implicit ? `${to.name} gains the column ${key.name}, since that is its entity's key.` : [];
  });
}

async function refuseRows(target: Side): Promise<void> {
  const { catalog, connection, tables } = target;
  const names = tables.map(({ name }) => name);
  await attempt('lock the target', () => catalog.lockFor(connection, '', names));
  await catalog.withAllRows(connection, names, async () => {
    for (const table of tables) {
      if (await hasRow(target, table)) {
        throw refusal([`the target has rows in ${table.name}. Name a database that has none.`]);
      }
    }
  });
}

/** Only `migrate: 'off'` lets a target get this far without the tables of the entities. */
function refuseMissingTables(target: Side): Side {
  const missing = target.found.pairs.find(({ live, wanted }) => !live && !wanted.entity.readOnly);
  if (missing) {
    throw new MigrationError(
      `the target has no table ${missing.wanted.name}, and the config does not migrate. Create it first.`,
    );
  }
  return target;
}

async function copyRows(source: Side, target: Side, progress: Progress): Promise<CopyResult['tables']> {
  const { catalog, connection } = target;
  const copies = parentsFirst(source, target);
  const done: CopyResult['tables'] = [];
  const explained = <T>(work: () => Promise<T>): Promise<T> => explainingReferences(source, target, copies, work);
  const load = async (): Promise<void> => {
    // Migration files may have inserted rows. The source has those as they are by now.
    for (const { to } of copies.toReversed()) {
      await connection.script(`delete from ${await catalog.copying.ownRows(connection, to)}`);
    }
    for (const [index, copy] of copies.entries()) {
      const { name } = copy.to;
      const work = (): Promise<number> =>
        explained(() => copyTable(source, target, copy, (rows) => progress.rows(rows, name)));
      const rows = await progress.step(`copy ${name}`, index + 1, copies.length, () => attempt(`copy ${name}`, work));
      done.push({ name, rows });
    }
  };
  const tables = copies.map(({ to }) => to);
  await attempt('fill the target', () => explained(() => catalog.copying.whileLoading(connection, tables, load)));
  for (const copy of copies) {
    await attempt(`copy ${copy.to.name}`, () => checkWhatEntityReads(source, target, copy));
  }
  return done;
}

/** Each table comes after those that it refers to, as far as cycles allow. */
function parentsFirst(source: Side, target: Side): TableCopy[] {
  const origins = new Map(source.tables.map((from) => [targetTable(target, from, source)!, from]));
  const seen = new Set<Table>();
  const ordered: TableCopy[] = [];
  const visit = (to: Table | undefined): void => {
    if (to && origins.has(to) && !seen.has(to)) {
      seen.add(to);
      for (const key of foreignKeysOf(to)) {
        visit(findNamed(target.tables, key.table, target.catalog.foldName));
      }
      ordered.push({ from: origins.get(to)!, to });
    }
  };
  for (const table of origins.keys()) {
    visit(table);
  }
  return ordered;
}

/** Names the counters that the target has no place for. */
async function copyCounters(source: Side, target: Side): Promise<string[]> {
  const counters = await source.catalog.copying.counters(source.connection, source.tables);
  const wanted = counters.map((counter): Counter => {
    if ('name' in counter) {
      return counter;
    }
    const from = findNamed(source.tables, counter.table, source.catalog.foldName)!;
    const to = targetTable(target, from, source)!;
    const column = targetColumn(target, to, source, from, counter.column)?.name ?? counter.column;
    return { table: to.name, column, last: counter.last };
  });
  const missing = await target.catalog.copying.advanceCounters(target.connection, target.tables, wanted);
  return missing.map((counter) => {
    const name = 'name' in counter ? counter.name : `of ${counter.table}.${counter.column}`;
    return `the counter ${name}, which stands at ${counter.last}`;
  });
}
