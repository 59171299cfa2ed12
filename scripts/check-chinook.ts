// Checks mirrorm against Chinook 1.4.5 by Luis Rocha (MIT licence), on copies of both of its editions.
// Usage: npm run check:chinook -- <folder with chinook.sqlite and chinook.postgres.sql>
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { between, type Class, connect, contains, type Database, has, ne, none } from 'mirrorm';
import pg from 'pg';
import { postgresCluster } from '../test/support/postgres-server.js';
import { chinookEntities } from './chinook-entities.js';

type Chinook = ReturnType<typeof chinookEntities>;

const ROWS = {
  Artist: 275,
  Album: 347,
  Genre: 25,
  MediaType: 5,
  Track: 3503,
  Playlist: 18,
  PlaylistTrack: 8715,
  Employee: 8,
  Customer: 59,
  Invoice: 412,
  InvoiceLine: 2240,
};
const ROOT = join(import.meta.dirname, '..');

async function checkAnswers(db: Database, { Artist, Customer, Invoice, Playlist, Track }: Chinook): Promise<void> {
  const { firstName, lastName } = await db.findOrThrow(Customer, 1);
  assert.equal(`${firstName} ${lastName}`, 'Luís Gonçalves');
  assert.deepEqual(await db.aggregate(Invoice, { sum: 'total' }), { sum: { total: '2328.60' } });
  const top = await db.aggregate(Invoice, {
    groupBy: 'billing.country',
    sum: 'total',
    orderBy: { sum: { total: 'desc' } },
    limit: 2,
  });
  assert.deepEqual(
    top.map((group) => [group['billing.country'], group.sum.total]),
    [
      ['USA', '523.06'],
      ['Canada', '303.96'],
    ],
  );
  assert.equal(await db.count(Invoice, { date: between(new Date('2021-01-02Z'), new Date('2021-01-06Z')) }), 3);
  assert.equal(await db.count(Track, { composer: null }), 977);
  assert.equal(await db.count(Track, { composer: ne('AC/DC') }), 3495);
  assert.equal(await db.count(Track, { name: contains('%') }), 2);
  assert.equal(await db.count(Artist, { albums: none() }), 71);
  const { name, albums } = await db.findOrThrow(Artist, 90, { include: { albums: { include: { tracks: true } } } });
  assert.deepEqual([name, albums.length, albums.flatMap((album) => album.tracks).length], ['Iron Maiden', 21, 213]);
  assert.equal(await db.count(Track, { album: has({ artist: has({ name: 'Iron Maiden' }) }) }), 213);
  assert.equal((await db.findOrThrow(Playlist, 1, { include: { tracks: true } })).tracks.length, 3290);
}

async function readAll(db: Database, entities: readonly Class[]): Promise<object[][]> {
  // A limit brings the order of the primary key.
  const tables = await Promise.all(entities.map((entity) => db.findAll(entity, { limit: 10_000 })));
  assert.ok(tables.every((rows, position) => rows.every((row) => row instanceof entities[position]!)));
  return tables;
}

async function checkEdition(
  engine: 'sqlite' | 'postgres',
  url: string,
  emptyUrl: string,
  folder: string,
): Promise<void> {
  const chinook = chinookEntities(engine);
  const entities: Class[] = Object.values(chinook);
  const ddl: string[] = [];
  const db = await connect(url, { entities, log: ({ sql }) => /^(create|alter|drop)/i.test(sql) && ddl.push(sql) });
  assert.deepEqual(
    ddl.filter((sql) => !sql.startsWith('create table mirrorm_')),
    [],
  );
  const tables = await readAll(db, entities);
  assert.deepEqual(
    Object.fromEntries(Object.keys(chinook).map((name, position) => [name, tables[position]!.length])),
    ROWS,
  );
  await checkAnswers(db, chinook);
  console.log(`${engine}: adopted without DDL; ${tables.flat().length} rows read; every answer is right`);

  const copy = await connect(emptyUrl, { entities });
  for (const [position, entity] of entities.entries()) {
    await copy.insertMany(entity, tables[position]!);
  }
  assert.deepEqual(await readAll(copy, entities), await readAll(db, entities));
  await checkAnswers(copy, chinook);
  await Promise.all([db.close(), copy.close()]);
  console.log(`${engine}: the copy in a new database reads back equal`);

  const node = (...args: string[]): unknown =>
    execFileSync(process.execPath, args, { cwd: folder, stdio: ['ignore', 'inherit', 'pipe'] });
  node(join(ROOT, 'dist/cli/main.js'), 'introspect', url, '--out', `${engine}.ts`);
  node(
    join(ROOT, 'node_modules/typescript/bin/tsc'),
    '--ignoreConfig',
    '--strict',
    '--target',
    'es2022',
    '--module',
    'nodenext',
    '--types',
    'node',
    '--skipLibCheck',
    `${engine}.ts`,
  );
  const found: Class[] = (await import(pathToFileURL(join(folder, `${engine}.js`)).href)).entities;
  const checked = await connect(url, { entities: found, migrate: 'check' });
  assert.equal((await readAll(checked, found)).flat().length, 15_607);
  await checked.close();
  console.log(`${engine}: introspected code compiles, passes the check and reads every row`);
}

const data = process.argv[2];
assert.ok(data, 'Give the folder that holds chinook.sqlite and chinook.postgres.sql.');
mkdirSync(join(ROOT, 'build'), { recursive: true });
const folder = mkdtempSync(join(ROOT, 'build', 'chinook-'));
const cluster = await postgresCluster();
try {
  writeFileSync(join(folder, 'chinook.db'), readFileSync(join(data, 'chinook.sqlite')));
  await checkEdition('sqlite', join(folder, 'chinook.db'), join(folder, 'copy.db'), folder);

  const { url } = await cluster.start();
  const client = new pg.Client(url);
  await client.connect();
  // The script begins by making a database and switching to it, which only psql can do.
  await client.query(readFileSync(join(data, 'chinook.postgres.sql'), 'utf8').split('\\c chinook;')[1]!);
  await client.end();
  await checkEdition('postgres', url, `${url}?schema=copy`, folder);
} finally {
  await cluster.remove();
  rmSync(folder, { recursive: true, force: true });
}
