// Adopts the databases of real applications with the entities that `introspect` writes for them.
import { join } from 'node:path';
import { type Class, type ColumnMeta, connect, type Database, describe } from 'mirrorm';
import { expect, onTestFinished, test } from 'vitest';
import type { EntityMeta } from '../../src/entity/metadata.js';
import { cli, loadWithNode } from '../cli/in-process.js';
import { scratchFolder } from '../support/engines.js';
import { runNode, TSC, tsconfig, writeFiles } from '../support/processes.js';
import {
  emptyDatabase,
  loadRealSchema,
  REAL_SCHEMAS,
  type RealSchema,
  type WholeDatabase,
  whyMissing,
} from '../support/real-schemas.js';

type Row = Record<string, unknown>;
type Found = Class<Row>;

/** The tables and views of each schema, without the partitions of a table. */
const ENTITY_COUNTS: Record<string, number> = {
  pagila: 23,
  supabase: 23,
  'typeorm-postgres': 4,
  'chinook-postgres': 11,
  memos: 11,
  django: 14,
  'typeorm-sqlite': 4,
  'chinook-sqlite': 11,
};

/** A filter on a column without an index reads the whole table, so a large table has its values looked up in part. */
const MAX_ROWS_LOOKED_UP = 100;

/** What the owning program does before it uses its database. Two of the schemas come without rows. */
const PREPARATIONS: Record<string, string> = {
  pagila: 'refresh materialized view rental_by_category',
  memos: `
    insert into user (username, password_hash) values ('ada', 'x');
    insert into system_setting (name, value) values ('BASIC', '{ "a": 1 }');
    insert into memo (uid, creator_id, visibility, pinned) values ('m', 1, 'PUBLIC', 1);
    insert into attachment (uid, creator_id, blob) values ('a', 1, x'00ff');
    insert into memo_share (uid, memo_id, creator_id) values ('s', 1, 1)`,
  supabase: `
    insert into auth.users (id, email, raw_app_meta_data, email_confirmed_at, created_at)
      values (gen_random_uuid(), 'ada@example.com', '{"a": [1.50]}', now(), now());
    insert into auth.sessions (id, user_id, aal, ip, refreshed_at)
      select gen_random_uuid(), id, 'aal2', '10.0.0.1', now() from auth.users;
    insert into auth.mfa_factors (id, user_id, factor_type, status, created_at, updated_at)
      select gen_random_uuid(), id, 'totp', 'verified', now(), now() from auth.users;
    insert into auth.audit_log_entries (id, payload) values (gen_random_uuid(), '{"b":  1, "a": 2}')`,
};

async function introspected({ schema }: RealSchema, url: string): Promise<Found[]> {
  const cwd = scratchFolder(true);
  const { code, stderr } = await cli(
    cwd,
    'introspect',
    url,
    '--out',
    'entities',
    ...(schema ? ['--schema', schema] : []),
  );
  expect(code, stderr).toBe(0);
  writeFiles(cwd, { 'tsconfig.json': tsconfig({ noUnusedLocals: true }) });
  expect(await runNode([TSC], { cwd })).toMatchObject({ code: 0, stdout: '' });
  return loadWithNode(join(cwd, 'out/entities/index.js')).entities;
}

const metaOf = (entity: Found) => describe(entity) as EntityMeta;
const isWritable = (entity: Found) => !metaOf(entity).readOnly;
const quoted = (name: string) => `"${name}"`;

function tableOf(entity: Found) {
  return metaOf(entity).table.split('.').map(quoted).join('.');
}

function spreadSample(rows: Row[]) {
  const step = Math.ceil(rows.length / MAX_ROWS_LOOKED_UP);
  return rows.filter((_, position) => position % step === 0);
}

/** These views of Pagila join names without an ORDER BY, so the text depends on the plan of each query. */
const UNORDERED = ['FilmList.actors', 'NicerButSlowerFilmList.actors'];

/** Looks a row up by all of its values at once, so that a value that misses leaves nothing. */
async function expectValuesFindRows(db: Database, entity: Found, rows: Row[]) {
  const columns = describe(entity).columns.filter(
    ({ type, items, property }) => (type !== 'json' || items) && !UNORDERED.includes(`${entity.name}.${property}`),
  );
  const sample = isWritable(entity) ? spreadSample(rows) : rows.slice(0, 2);
  for (const row of sample) {
    const where = Object.fromEntries(columns.map(({ property }) => [property, row[property]]));
    expect(await db.exists(entity, where as never), `${entity.name} ${Object.values(where)}`).toBe(true);
  }
}

/** Each stored value with its storage class, but for the columns that an update is meant to set. */
async function storedValues(real: RealSchema, database: WholeDatabase, entity: Found) {
  const isStamped = ({ role, name }: ColumnMeta) =>
    role === 'updatedAt' || (real.name === 'pagila' && name === 'last_update');
  const columns = describe(entity).columns.filter((column) => !isStamped(column));
  const values = columns.map(({ name }) => (real.engine === 'sqlite' ? `quote(${quoted(name)})` : quoted(name)));
  const rows = await database.rows(`select ${values.join(', ')} from ${tableOf(entity)}`);
  return rows.map((row) => JSON.stringify(row)).sort();
}

async function expectSavesChangeNothing(
  real: RealSchema,
  database: WholeDatabase,
  db: Database,
  entity: Found,
  rows: Row[],
) {
  const before = await storedValues(real, database, entity);
  await db.transaction(async (tx) => {
    for (const row of rows) {
      await tx.update(row);
    }
  });
  const after = await storedValues(real, database, entity);
  const changed = before.findIndex((row, position) => row !== after[position]);
  expect([after.length, after[changed]], entity.name).toEqual([before.length, before[changed]]);
}

async function opened(...args: Parameters<typeof connect>) {
  const db = await connect(...args);
  onTestFinished(() => db.close());
  return db;
}

test.for(REAL_SCHEMAS)(
  '$name: its entities compile, pass the check, keep its values and make a new database',
  async (real, { skip }) => {
    const missing = whyMissing(real);
    skip(missing !== undefined, missing);
    const database = await loadRealSchema(real);
    await database.exec(PREPARATIONS[real.name] ?? '');
    const entities = await introspected(real, database.url);
    expect(entities).toHaveLength(ENTITY_COUNTS[real.name]!);

    const db = await opened(database.url, { entities, migrate: 'check' });
    for (const entity of entities) {
      const rows = await db.findAll(entity);
      const [[count]] = (await database.rows(`select count(*) from ${tableOf(entity)}`)) as [[unknown]];
      expect(rows.length, entity.name).toBe(Number(count));
      await expectValuesFindRows(db, entity, rows);
      if (isWritable(entity) && rows.length > 0) {
        await expectSavesChangeNothing(real, database, db, entity, rows);
      }
    }

    const { url } = await emptyDatabase(real.engine);
    await opened(url, { entities });
    const fresh = await opened(url, { entities, migrate: 'check' });
    for (const entity of entities.filter(isWritable)) {
      expect(await fresh.count(entity)).toBe(0);
    }
  },
);
