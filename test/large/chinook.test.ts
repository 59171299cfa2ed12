// Checks mirrorm against Chinook 1.4.5 by Luis Rocha (MIT licence), on copies of both of its editions.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { between, type Class, contains, type Database, has, ne, none } from 'mirrorm';
import { beforeEach, expect, test } from 'vitest';
import { createStore, type EngineName, eachEngine, scratchFolder } from '../support/engines.js';
import { cli, runNode, TSC, tsconfig, writeFiles } from '../support/processes.js';
import { ROOT } from '../support/root.js';
import { chinookEntities } from './chinook-entities.js';

const DATA = process.env.CHINOOK_DATA ?? join(ROOT, '../shared/data/chinook');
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

beforeEach(({ skip }) => {
  skip(
    !existsSync(join(DATA, 'chinook.sqlite')),
    `Chinook is not in ${DATA}. Set CHINOOK_DATA to a folder with chinook.sqlite and chinook.postgres.sql.`,
  );
});

async function chinookStore(engine: EngineName) {
  const store = await createStore(engine);
  if (engine === 'sqlite') {
    writeFileSync(store.url, readFileSync(join(DATA, 'chinook.sqlite')));
  } else {
    // The script begins by making a database and switching to it, which only psql can do.
    await store.exec(readFileSync(join(DATA, 'chinook.postgres.sql'), 'utf8').split('\\c chinook;')[1]!);
  }
  return store;
}

async function expectRightAnswers(db: Database, chinook: ReturnType<typeof chinookEntities>) {
  const { Artist, Customer, Invoice, Playlist, Track } = chinook;
  expect(await db.findOrThrow(Customer, 1)).toMatchObject({ firstName: 'Luís', lastName: 'Gonçalves' });
  expect(await db.aggregate(Invoice, { sum: 'total' })).toEqual({ sum: { total: '2328.60' } });
  const top = await db.aggregate(Invoice, {
    groupBy: 'billing.country',
    sum: 'total',
    orderBy: { sum: { total: 'desc' } },
    limit: 2,
  });
  expect(top.map((group) => [group['billing.country'], group.sum.total])).toEqual([
    ['USA', '523.06'],
    ['Canada', '303.96'],
  ]);
  expect(await db.count(Invoice, { date: between(new Date('2021-01-02Z'), new Date('2021-01-06Z')) })).toBe(3);
  expect(await db.count(Track, { composer: null })).toBe(977);
  expect(await db.count(Track, { composer: ne('AC/DC') })).toBe(3495);
  expect(await db.count(Track, { name: contains('%') })).toBe(2);
  expect(await db.count(Artist, { albums: none() })).toBe(71);
  const { name, albums } = await db.findOrThrow(Artist, 90, { include: { albums: { include: { tracks: true } } } });
  expect([name, albums.length, albums.flatMap((album) => album.tracks).length]).toEqual(['Iron Maiden', 21, 213]);
  expect(await db.count(Track, { album: has({ artist: has({ name: 'Iron Maiden' }) }) })).toBe(213);
  expect((await db.findOrThrow(Playlist, 1, { include: { tracks: true } })).tracks).toHaveLength(3290);
}

async function readAll(db: Database, entities: readonly Class[]) {
  // A limit brings the order of the primary key.
  const tables = await Promise.all(entities.map((entity) => db.findAll(entity, { limit: 10_000 })));
  expect(tables.every((rows, position) => rows.every((row) => row instanceof entities[position]!))).toBe(true);
  return tables;
}

eachEngine((engine) => {
  const chinook = chinookEntities(engine.name);
  const entities: Class[] = Object.values(chinook);

  test('Chinook is adopted without DDL, and every row and answer is right', async () => {
    const store = await chinookStore(engine.name);
    const db = await store.connect(entities);
    const ddl = store.queries.map(({ sql }) => sql).filter((sql) => /^(create|alter|drop)/i.test(sql));
    expect(ddl.filter((sql) => !sql.startsWith('create table mirrorm_'))).toEqual([]);
    const tables = await readAll(db, entities);
    expect(Object.fromEntries(Object.keys(chinook).map((name, at) => [name, tables[at]!.length]))).toEqual(ROWS);
    await expectRightAnswers(db, chinook);
  });

  test('a copy of Chinook in a new database reads back equal', async () => {
    const db = await (await chinookStore(engine.name)).connect(entities);
    const copy = await engine.open(entities);
    const tables = await readAll(db, entities);
    for (const [position, entity] of entities.entries()) {
      await copy.insertMany(entity, tables[position]!);
    }
    expect(await readAll(copy, entities)).toStrictEqual(await readAll(db, entities));
    await expectRightAnswers(copy, chinook);
  });

  test('the entities that introspect writes for Chinook compile, pass the check and read every row', async () => {
    const [store, cwd] = [await chinookStore(engine.name), scratchFolder(true)];
    writeFiles(cwd, { 'tsconfig.json': tsconfig() });
    expect(await cli(cwd, 'introspect', store.url, '--out', 'entities.ts')).toMatchObject({ code: 0 });
    expect(await runNode([TSC], { cwd })).toMatchObject({ code: 0, stdout: '' });
    const found: Class[] = (await import(join(cwd, 'out/entities.js'))).entities;
    const db = await store.connect(found, { migrate: 'check' });
    expect((await readAll(db, found)).flat()).toHaveLength(15_607);
  });
});
