import fc from 'fast-check';
import { type Auto, Column, clone, Embedded, Entity, gt, like, ne, noneOf, oneOf, PrimaryKey } from 'mirrorm';
import { expect, test } from 'vitest';
import { AllTypes, anyRow, VALUES } from '../support/all-types.js';
import { eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

eachEngine((engine) => {
  test('random values of every type read back equal, and find their rows', async () => {
    const db = await engine.open([AllTypes]);
    const rows = fc.sample(anyRow, { seed: 1, numRuns: 300 });
    const written = await db.insertMany(AllTypes, clone(rows));
    const read = await db.findAll(AllTypes, { orderBy: { id: 'asc' } });
    expect(read).toStrictEqual(rows.map((row, at) => Object.assign(row, { id: at + 1 })));
    expect(read).toStrictEqual(written);
    for (const type of Object.keys(VALUES) as (keyof typeof VALUES)[]) {
      const present = rows.filter((row) => row[type] !== null);
      expect(await db.count(AllTypes, { [type]: oneOf(present.map((row) => row[type])) }), type).toBe(present.length);
      for (const { id, [type]: value } of present.slice(0, 20)) {
        expect(await db.exists(AllTypes, { id, [type]: value }), type).toBe(true);
      }
    }
  });

  test('0, empty text and false are stored as given, and defaults fill only what is left out', async () => {
    let calls = 0;
    const Row = entity('row', {
      count: { type: 'integer', default: 5 },
      label: { type: 'text', default: 'now' },
      on: { type: 'boolean', default: true },
      note: { type: 'text', nullable: true, default: 'none' },
      tags: { type: 'json', default: [] },
      turn: { type: 'integer', default: () => ++calls },
    });
    const db = await engine.open([Row]);
    await db.insert(Row, { count: 0, label: '', on: false, note: null, tags: ['x'], turn: 0 });
    (await db.insert(Row, { count: undefined })).tags.push('must not reach the default');
    await db.insert(Row, {});
    expect(await db.findAll(Row, { orderBy: { id: 'asc' } })).toEqual([
      { id: 1, count: 0, label: '', on: false, note: null, tags: ['x'], turn: 0 },
      { id: 2, count: 5, label: 'now', on: true, note: 'none', tags: [], turn: 1 },
      { id: 3, count: 5, label: 'now', on: true, note: 'none', tags: [], turn: 2 },
    ]);
  });

  test('2^53 + 1 is exact as a bigint, and a DecodeError as an integer', async () => {
    const big = 2n ** 53n + 1n;
    const store = await engine.store();
    const Exact = entity('num', { id: { type: 'bigint', primary: true }, value: 'bigint' });
    const db = await store.connect([Exact]);
    await db.insertMany(Exact, [
      { id: big, value: 1n },
      { id: 7n, value: big },
    ]);
    expect(await db.find(Exact, big)).toEqual({ id: big, value: 1n });
    expect(await db.find(Exact, big - 1n)).toBeNull();
    const Narrow = entity('num', { value: 'integer' });
    const error = await fails(
      (await store.connect([Narrow], { migrate: 'off' })).find(Narrow, 7),
      'DecodeError',
      /id 7.*'bigint'/,
    );
    expect(error).toMatchObject({ table: 'num', column: 'value', key: 7, code: 'DECODE' });
  });

  test.each([
    ['integer', [Number.NaN, 1.5, '1', 2 ** 53, 1n]],
    ['real', [Number.NaN, Number.POSITIVE_INFINITY, '1']],
    ['bigint', [1, 2n ** 63n]],
    ['text', [1, 'a\0b', '\ud800', {}]],
    ['decimal', [0.1, '1,5', '', 'NaN', '9'.repeat(5000), `${'1'.repeat(500)}e999`]],
    ['boolean', [1, 'true']],
    ['datetime', [new Date(Number.NaN), '2021-01-01', new Date('+010000-01-01T00:00:00Z')]],
    ['date', ['2021-02-30', '2021-1-1', '0000-01-01', new Date()]],
    ['uuid', ['not-a-uuid']],
    ['json', [{ at: new Date() }, [undefined], { n: Number.NaN }, 1n, new Map(), { text: '\0' }]],
    ['blob', ['abc', [1]]],
  ])('a wrong %s is refused in writes and in filters', async (property, values) => {
    const db = await engine.open([AllTypes]);
    const { id } = await db.insert(AllTypes, {});
    for (const value of values) {
      const error = await fails(db.insert(AllTypes, { [property]: value }), 'ValidationError');
      expect(error.issues).toMatchObject([{ path: property, rule: 'type' }]);
      await fails(db.update(AllTypes, id, { [property]: value }), 'ValidationError', property);
      await fails(db.count(AllTypes, { [property]: value }), 'QueryError', property);
    }
    expect(await db.count(AllTypes, { [property]: null })).toBe(1);
    expect(await db.count(AllTypes)).toBe(1);
  });

  test('decimals are exact, sort as numbers, and are never rounded', async () => {
    const Price = entity('price', {
      free: 'decimal',
      money: { type: 'decimal', precision: 5, scale: 2, default: '0' },
    });
    const db = await engine.open([Price]);
    const ordered = [
      '-10.5',
      '-9.55',
      '-9.5',
      '0',
      '0.10',
      '9.5',
      '10.5',
      '1234567890123456789012345.678',
      '1234567890123456789012345.679',
    ];
    await db.insertMany(
      Price,
      ordered.toReversed().map((free) => ({ free })),
    );
    expect((await db.findAll(Price, { orderBy: { free: 'asc' } })).map((row) => row.free)).toEqual(ordered);
    expect(await db.count(Price, { free: gt('1234567890123456789012345.678') })).toBe(1);
    expect(await db.count(Price, { free: '0.1' })).toBe(1);
    expect((await db.insert(Price, { free: '1', money: '1.5' })).money).toBe('1.50');
    expect([await db.count(Price, { money: '1.500' }), await db.count(Price, { money: '1.501' })]).toEqual([1, 0]);
    await fails(db.insert(Price, { free: '1', money: '1.005' }), 'ValidationError', /at most 2 digits after/);
    await fails(db.insert(Price, { free: '1', money: '1000' }), 'ValidationError', /at most 3 digits before/);
  });

  test('a timestamp and a birthday are the same to other programs, whatever the zones', async () => {
    expect(new Date('2021-06-01').getTimezoneOffset()).toBe(-330);
    const store = await engine.store();
    const db = await store.connect([AllTypes]);
    await db.insert(AllTypes, { datetime: new Date('2021-03-14T23:30:00.123Z'), date: '1990-01-01' });
    const instant = engine.name === 'sqlite' ? '2021-03-14T23:30:00.123Z' : '2021-03-14 23:30:00.123+00';
    expect(await store.rows('select datetime, date from all_types')).toEqual([[instant, '1990-01-01']]);
  });

  test.each(['iso', 'sql', 'unix', 'unixms'] as const)(
    'a %s timestamp that the database set finds its row',
    async (format) => {
      const Event = entity('event', {
        at: { type: 'datetime', default: 'now', format },
        day: { type: 'date', default: 'now' },
      });
      const store = await engine.store();
      const db = await store.connect([Event]);
      await store.exec('insert into event default values');
      await db.insert(Event, { at: new Date('2001-02-03T04:05:06.789Z') });
      const { at, day } = await db.findOrThrow(Event, 1);
      expect(day).toBe(at.toISOString().slice(0, 10));
      expect([await db.count(Event, { at }), await db.count(Event, { at: gt(at) })]).toEqual([1, 0]);
      expect((await db.findOne(Event, { orderBy: { at: 'asc' } })).at).toEqual(new Date('2001-02-03T04:05:06.789Z'));
    },
  );

  test('JSON comes back unchanged, and is equal whatever the order of its keys', async () => {
    const db = await engine.open([AllTypes]);
    const values = [
      [],
      '7',
      'true',
      0,
      false,
      '',
      { snake_case: 1, camelCase: [null] },
      JSON.parse('{"__proto__":{"x":1}}'),
    ];
    await db.insertMany(
      AllTypes,
      values.map((json) => ({ json })),
    );
    expect((await db.findAll(AllTypes, { orderBy: { id: 'asc' } })).map((row) => row.json)).toEqual(values);
    expect(await db.count(AllTypes, { json: { camelCase: [null], snake_case: 1 } })).toBe(1);
    expect(await db.count(AllTypes, { json: 7 })).toBe(0);
  });

  test('JSON is revived into classes, with their own columns typed', async () => {
    class Money {
      amount = 0;
      double() {
        return this.amount * 2;
      }
    }
    class Line {
      @Column('datetime') at!: Date;
      @Column('bigint') serial!: bigint;
      @Column('json', { of: Money }) price!: Money;
    }
    const Order = entity('order', { lines: { type: 'json', of: () => Line }, raw: { type: 'blob', of: Buffer } });
    const db = await engine.open([Order]);
    const inserted = await db.insert(Order, {
      lines: [{ at: new Date(5), serial: 2n ** 60n, price: { amount: 4 } }],
      raw: Uint8Array.of(104, 105),
    });
    for (const { lines, raw } of [inserted, await db.find(Order, 1)]) {
      expect(lines[0]).toBeInstanceOf(Line);
      expect([lines[0].at, lines[0].serial, lines[0].price.double(), raw.toString()]).toEqual([
        new Date(5),
        2n ** 60n,
        8,
        'hi',
      ]);
    }
  });

  test('enums take lists and TypeScript enums, and the database enforces them', async () => {
    enum Level {
      Low = 0,
      High = 1,
    }
    @Entity()
    class Task {
      @PrimaryKey('integer') id!: Auto<number>;
      @Column({ enum: Level }) level!: Level;
      @Column('text', { enum: ['open', "won't"] }) state!: 'open' | "won't";
    }
    const store = await engine.store();
    const db = await store.connect([Task]);
    await db.insert(Task, { level: Level.Low, state: "won't" });
    expect(await db.find(Task, 1)).toEqual({ id: 1, level: 0, state: "won't" });
    await fails(db.insert(Task, { level: 2 as never, state: 'open' }), 'ValidationError', 'level must be one of 0, 1');
    await fails(db.count(Task, { state: 'opne' as never }), 'QueryError', 'must be one of');
    await expect(store.exec("update task set state = 'other'")).rejects.toThrow(/check constraint/i);
  });

  test("a codec and a boolean encode alike on every path, and the caller's objects stay untouched", async () => {
    const codec = { encode: (list: readonly string[]) => list.join('|'), decode: (text: string) => text.split('|') };
    const Row = entity('row', { path: { type: 'text', codec, unique: true }, on: 'boolean' });
    const store = await engine.store();
    const db = await store.connect([Row]);
    const [ab, cd] = [Object.freeze(['a', 'b']), Object.freeze(['c', 'd'])];
    await db.insert(Row, Object.freeze({ path: ab, on: false }));
    await db.upsert(Row, Object.freeze({ path: ab, on: true }), { on: 'path' });
    const filter = Object.freeze({ path: ab, on: true });
    for (const where of [
      filter,
      filter,
      { path: oneOf([ab]) },
      { path: noneOf([cd]) },
      { path: gt(['a']) },
      { path: like('a|%') },
      { on: ne(false) },
      { on: oneOf([true]) },
    ]) {
      expect(await db.count(Row, where)).toBe(1);
    }
    await db.updateMany(Row, filter, Object.freeze({ path: cd }));
    expect(await store.rows('select path from "row"')).toEqual([['c|d']]);
    expect(await db.findAll(Row)).toEqual([{ id: 1, path: cd, on: true }]);
    await fails(db.insert(Row, { path: 5, on: true }), 'ValidationError', /path is refused by its codec/);
  });

  test('embedded objects nest, fill their defaults, and are null when all their columns are', async () => {
    class Point {
      @Column('real') lat!: number;
    }
    class Address {
      @Column('text') city!: string;
      @Column('text', { default: 'NO' }) country!: Auto<string>;
      @Embedded(() => Point, { nullable: true }) point!: Point | null;
    }
    @Entity()
    class Shop {
      @PrimaryKey('integer') id!: Auto<number>;
      @Embedded(() => Address, { nullable: true }) address!: Address | null;
    }
    const db = await engine.open([Shop]);
    await db.insertMany(Shop, [{ address: Object.freeze({ city: 'Oslo', point: { lat: 0 } }) }, {}]);
    const [oslo, nowhere] = await db.findAll(Shop, { orderBy: { 'address.city': 'asc' } });
    expect(oslo!.address).toStrictEqual(
      Object.assign(new Address(), { city: 'Oslo', country: 'NO', point: Object.assign(new Point(), { lat: 0 }) }),
    );
    expect(nowhere!.address).toBeNull();
    expect(await db.findAll(Shop, { where: { address: null }, select: ['id', 'address.city'] })).toEqual([
      { id: 2, 'address.city': null },
    ]);
    expect(await db.count(Shop, { address: ne(null), 'address.point.lat': 0 })).toBe(1);
    await fails(db.count(Shop, { address: { city: 'Oslo' } as never }), 'QueryError', "'address.city'");
    await fails(
      db.insert(Shop, { address: { cty: 'x' } as never }),
      'QueryError',
      '"address.cty" is not a known property',
    );

    await db.update(oslo!, { 'address.city': 'Bergen' });
    expect(await db.find(Shop, 1)).toStrictEqual(oslo);
    expect(oslo!.address).toMatchObject({ city: 'Bergen', point: { lat: 0 } });
    await fails(db.update(nowhere!, { 'address.city': 'Bergen' }), 'QueryError', /address is null in this row/);
    expect((await db.update(Shop, 1, { address: null })).address).toBeNull();
  });

  test('length counts characters, not UTF-16 units', async () => {
    const Row = entity('row', { code: { type: 'text', length: 2 } });
    const db = await engine.open([Row]);
    expect((await db.insert(Row, { code: '😀😀' })).code).toBe('😀😀');
    await fails(db.insert(Row, { code: 'ab ' }), 'ValidationError', 'code must be at most 2 characters');
  });
});
