import { increment } from 'mirrorm';
import { describe, expect, test } from 'vitest';
import { createStore, eachEngine, fails, failure } from '../support/engines.js';
import { entity } from '../support/entity.js';

const OFF = { migrate: 'off' } as const;
const at = (seconds: string) => new Date(`2026-01-01T00:00:${seconds}Z`);

eachEngine((engine) => {
  const isPostgres = engine.name === 'postgres';
  const time = isPostgres ? 'timestamptz' : 'datetime';

  test('a write by key touches one row, or none with an error', async () => {
    const store = await engine.store();
    await store.exec(`create table reading (sensor integer, at ${time}, value integer, primary key (sensor, at));
      insert into reading values (1, '2026-01-01T00:00:00.0001Z', 1), (1, '2026-01-01T00:00:00.0002Z', 2),
        (2, '2026-01-01T00:00:00.0001Z', 3);
      create table keyless (id integer, value integer); insert into keyless values (1, 1), (1, 2), (2, 3)`);
    const key = { type: 'integer', primary: true, generated: false } as const;
    const Reading = entity('reading', { sensor: key, at: { type: 'datetime', primary: true }, value: 'integer' });
    const Keyless = entity('keyless', { id: key, value: 'integer' });
    const db = await store.connect([Reading, Keyless], OFF);
    const before = await store.dump();
    for (const target of [Reading, Keyless]) {
      const [twin] = await db.findAll(target, { where: { value: 1 } });
      const key = target === Reading ? { sensor: 1, at: twin.at } : 1;
      await fails(db.delete(twin), 'QueryError', 'several rows');
      await fails(db.delete(target, key), 'QueryError', 'several rows');
      await fails(db.update(twin, { value: 9 }), 'QueryError', 'several rows');
      await db.transaction(() => fails(db.update(target, key, { value: 9 }), 'QueryError', 'several rows'));
    }
    expect(await store.dump()).toEqual(before);
    for (const target of [Reading, Keyless]) {
      await db.delete(await db.update((await db.findOne(target, { where: { value: 3 } }))!, { value: 4 }));
      expect(await db.count(target)).toBe(2);
    }
  });

  test('what the caller left alone stays as it is stored', async () => {
    const store = await engine.store();
    await store.exec(`create table log (id integer primary key, at ${time}, data json, empty json, note text);
      insert into log values (1, '2026-01-01 00:00:00.123456+00', '{"b": 1.0,  "a": 2}', 'null', '')`);
    const empty = { type: 'json', nullable: true } as const;
    const Log = entity('log', { at: 'datetime', data: 'json', empty, note: 'text' });
    const db = await store.connect([Log], OFF);
    const stored = () => store.rows('select at, data, empty from log');
    const before = await stored();
    const row = await db.findOrThrow(Log, 1);
    await db.update(Object.assign(row, { note: 'whole' }));
    await db.update(row, { at: row.at, data: row.data, note: 'spread' });
    await db.upsert(Log, Object.assign(row, { note: 'upserted' }), { on: 'id' });
    expect([await stored(), await db.find(Log, 1)]).toEqual([before, row]);

    row.at.setTime(at('01.5').getTime());
    Object.assign(row, { empty: [] }).data.a = 3;
    await db.update(row);
    expect(await db.find(Log, 1)).toMatchObject({ at: at('01.5'), data: { a: 3, b: 1 }, empty: [] });

    await store.exec(`update log set data = '{"id": 9007199254740993}'`);
    await fails(db.find(Log, 1), 'DecodeError', 'data');
  });

  const COARSE: [declared: string, type: 'text', exact: unknown, rounded: unknown][] = (
    isPostgres
      ? [
          ['numeric(10,2)', 'decimal', '1.50', '1.005'],
          ['numeric(10,2)', 'real', 1.25, 1.255],
          ['numeric(10,-2)', 'integer', 300, 350],
          ['cents', 'decimal', '1.50', '1.005'],
          ['integer', 'decimal', '2', '2.5'],
          ['real', 'real', 0.1, 16_777_217],
          ['real', 'integer', 16_777_216, 16_777_217],
          ['double precision', 'decimal', '0.1', '0.12345678901234567890'],
          ['timestamp(0)', 'datetime', at('59'), at('59.6')],
          ['timestamptz(2)', 'datetime', at('59.12'), at('59.123')],
          ['varchar(3)', 'text', 'ab ', 'abc  '],
          ['char(3)', 'text', 'ab', 'ab '],
          ['name', 'text', 'ab', 'a'.repeat(64)],
          ['time(0)', 'text', '12:00:59', '12:00:59.6'],
        ]
      : [
          ['numeric', 'decimal', '1.5', '0.12345678901234567890'],
          ['real', 'bigint', 5n, 9_007_199_254_740_993n],
          ['integer', 'text', '7', '007'],
        ]
  ) as never;

  test('a value that an existing column would round is refused by every write', async () => {
    const store = await engine.store();
    const columns = COARSE.map(([declared], position) => `c${position} ${declared}`);
    await store.exec(`${isPostgres ? 'create domain cents as numeric(10,2);' : ''}
      create table coarse (id integer primary key, ${columns})`);
    const types = COARSE.map(([, type], position) => [`c${position}`, { type, nullable: true }]);
    const Coarse = entity('coarse', Object.fromEntries(types));
    const db = await store.connect([Coarse], OFF);
    const exact = Object.fromEntries(COARSE.map(([, , value], position) => [`c${position}`, value]));
    await db.insert(Coarse, { id: 1, ...exact });
    for (const [position, [, , , value]] of COARSE.entries()) {
      const data = { [`c${position}`]: value };
      await fails(db.insert(Coarse, { id: 2, ...data }), 'ValidationError', `c${position} must`);
      await fails(db.insertMany(Coarse, [{ id: 2 }, { id: 3, ...data }]), 'ValidationError', `[1].c${position}`);
      await fails(db.upsert(Coarse, { id: 1, ...data }, { on: 'id' }), 'ValidationError');
      await fails(db.update(Coarse, 1, data), 'ValidationError');
      await fails(db.updateMany(Coarse, { id: 1 }, data), 'ValidationError');
    }
    expect(await db.findAll(Coarse)).toEqual([{ id: 1, ...exact }]);
  });
});

describe('postgres', () => {
  test('an increment of an existing column is exact or refused', async () => {
    const store = await createStore('postgres');
    await store.exec(`create table stat (id integer primary key, price numeric(10,2), big real, small real, none real, whole integer);
      insert into stat values (1, 1, 16777216, 0.1, null, 1)`);
    const none = { type: 'real', nullable: true } as const;
    const Stat = entity('stat', {
      price: 'decimal',
      big: 'real',
      small: 'real',
      none,
      whole: { type: 'decimal', scale: 2 },
    });
    const db = await store.connect([Stat], OFF);
    await fails(db.update(Stat, 1, { price: increment('0.005') }), 'ValidationError', 'numeric(10,2)');
    await fails(db.update(Stat, 1, { big: increment(1) }), 'QueryError', 'cannot store Stat.big exactly');
    const patch = { price: increment('0.01'), big: increment(2), small: increment(0.2), none: increment(1) };
    expect(await db.update(Stat, 1, patch)).toMatchObject({ price: '1.01', big: 16_777_218, small: 0.3, none: null });
    await db.update(Stat, 1, { whole: '2' });
    expect(await db.update(Stat, 1, { whole: increment('1') })).toMatchObject({ whole: '3.00' });
  });

  test('the times that mirrorm makes fit a column of whole seconds', async () => {
    const store = await createStore('postgres');
    await store.exec(`create table doc (id serial primary key, text text unique,
      created_at timestamp(0), updated_at timestamptz(0), deleted_at timestamp(0))`);
    const stamps = {
      createdAt: { role: 'createdAt' },
      updatedAt: { role: 'updatedAt' },
      deletedAt: { role: 'deletedAt' },
    } as const;
    const Doc = entity('doc', { text: 'text', ...stamps });
    const db = await store.connect([Doc], OFF);
    const doc = await db.insert(Doc, { text: 'a' });
    await db.upsert(Doc, { id: 1, text: 'b' }, { on: 'id' });
    await db.delete(await db.update(doc, { text: 'c' }));
    expect(await db.find(Doc, 1, { withDeleted: true })).toEqual(doc);
  });

  test('a value that is too long for its index is refused, and 600 characters always fit', async () => {
    const Page = entity('page', { url: { type: 'text', unique: true } });
    const db = await (await createStore('postgres')).connect([Page]);
    const incompressible = (length: number) =>
      String.fromCodePoint(...Array.from({ length }, (_, at) => 0x10000 + ((at * at * 7919) % 0xf0000)));
    await db.insert(Page, { url: incompressible(600) });
    await fails(db.insert(Page, { url: incompressible(1000) }), 'QueryError', 'index');
  });

  const NARROWED = [
    ['numeric(10,3)', 'numeric(10,2)', { type: 'decimal', scale: 3 }, '1', '1.005'],
    ['numeric', 'bigint', 'decimal', '1', '1.5'],
    ['double precision', 'bigint', 'real', 1, 1.5],
    ['double precision', 'real', 'real', 1, 16_777_217],
    ['timestamptz(3)', 'date', 'datetime', at('00'), at('30')],
    ['timestamptz(3)', 'timestamptz(0)', 'datetime', at('00'), at('00.6')],
  ] as const;

  test.each(NARROWED)(
    'a column that goes from %s to %s under a process rounds nothing',
    async (from, to, type, first, fine) => {
      const store = await createStore('postgres');
      await store.exec(`create table item (id integer primary key, value ${from})`);
      const Item = entity('item', { id: { type: 'integer', primary: true, generated: false }, value: type });
      const writes = (db: typeof warm, value: unknown, id: number) => [
        () => db.insert(Item, { id, value }),
        () =>
          db.insertMany(
            Item,
            [id + 1, id + 2].map((id) => ({ id, value })),
          ),
        () => db.update(Item, 1, { value }),
        () => db.upsert(Item, { id: 1, value }, { on: 'id' }),
        ...(type === 'datetime' ? [] : [() => db.update(Item, 1, { value: increment(value as number) })]),
      ];
      const warm = await store.connect([Item], { ...OFF, pool: 1 });
      const others = [await store.connect([Item], OFF), await store.connect([Item], { ...OFF, prepare: false })];
      for (const write of writes(warm, first, 1)) {
        await write();
      }
      await store.exec(`alter table item alter value type ${to}`);
      const before = await store.dump();
      for (const write of [warm, ...others].flatMap((db) => writes(db, fine, 10))) {
        expect((await failure(write())).message).toMatch(/value|invalid input/);
      }
      expect(await store.dump()).toEqual(before);
    },
  );
});
