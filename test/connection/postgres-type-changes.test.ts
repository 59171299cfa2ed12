import { gt, increment, oneOf } from 'mirrorm';
import { describe, expect, onTestFinished, test } from 'vitest';
import { collect, createStore, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { lockWaiters } from './postgres-calls.js';

const UUID = '0b9d2f6e-3c1a-4f5b-8a7d-1e2f3a4b5c6d';
const OTHER_UUID = UUID.replace('0', '1');
const MONEY = { type: 'decimal', precision: 10, scale: 2 } as const;
const CHANGED = /row\.v has changed from .* since this process started/;

describe.each([true, false])('while another process changes a type, with prepare: %s', (prepare) => {
  /** A process with one row, whose statements have all run before. */
  async function running(type: Parameters<typeof entity>[1][string], first: unknown, stored?: string) {
    const store = await createStore('postgres');
    const Row = entity('row', { v: type, note: { type: 'text', nullable: true } });
    const change = (to: string) => store.exec(`alter table "row" alter v type ${to} using v::text::${to}`);
    if (stored) {
      await store.connect([Row]);
      await change(stored);
    }
    const db = await store.connect([Row], { prepare, pool: 1, migrate: stored ? 'off' : 'auto' });
    const insert = (v: unknown) => db.insert(Row, { v });
    const count = (v: unknown) => db.count(Row, { v });
    const ordered = async () => (await db.findAll(Row, { orderBy: { v: 'asc' } })).map((row) => row.v);
    await insert(first);
    await db.update(Row, 1, { v: first });
    await count(first);
    await ordered();
    const values = async () => (await store.rows('select v::text from "row" order by id')).flat();
    return { store, db, Row, change, insert, count, ordered, values };
  }

  test('text that becomes a uuid is prepared again, in a transaction and a stream too', async () => {
    const { db, Row, change, insert, count } = await running('text', UUID);
    await change('uuid');
    expect([await count(UUID), await count(oneOf([UUID])), (await insert(OTHER_UUID)).v]).toEqual([1, 1, OTHER_UUID]);
    await fails(insert(UUID.toUpperCase()), 'QueryError', CHANGED);
    await fails(count(UUID.toUpperCase()), 'QueryError', CHANGED);
    await change('text');
    expect(await db.transaction(() => count(UUID))).toBe(1);
    await change('uuid');
    expect(await collect(db.stream(Row, { where: { v: UUID } }))).toHaveLength(1);
  });

  test('a change in the middle of a transaction rolls all of it back, for retries to run again', async () => {
    const { db, Row, change, insert, values } = await running('text', UUID);
    await change('uuid');
    let runs = 0;
    const work = async () => {
      runs++;
      await db.updateMany(Row, { id: 1 }, { note: `run ${runs}` });
      await insert(OTHER_UUID);
    };
    await db.transaction(work, { retries: 1, isolation: 'repeatable read' });
    expect([runs, await values()]).toEqual([2, [UUID, OTHER_UUID]]);
  });

  test('a first statement that runs again is still inside its transaction', async () => {
    const { db, change, insert, values } = await running('text', UUID);
    await change('uuid');
    const undone = db.transaction(() => insert(OTHER_UUID).then(() => Promise.reject(new RangeError('undo'))));
    await fails(undone, 'RangeError');
    expect(await values()).toEqual([UUID]);
  });

  test.each([
    ['integer', 'integer', 1, 'bigint', 3_000_000_000],
    ['real', 'real', 0.5, 'double precision', 0.1],
    ['integer', undefined, 1, 'double precision', 2],
    ['integer', undefined, 1, 'numeric(20,0)', 2],
    [MONEY, undefined, '1.50', 'numeric(12,3)', '2.25'],
    ['uuid', undefined, UUID, 'text', OTHER_UUID],
  ] as const)('%j stored as %s goes on exactly once it is wider (%j, %s)', async (type, stored, first, to, next) => {
    const { change, insert, count, ordered } = await running(type, first, stored);
    await change(to);
    await insert(next);
    expect([await count(next), new Set(await ordered())]).toEqual([1, new Set([first, next])]);
  });

  test.each([
    ['real', 1, 'bigint', 2.5],
    ['real', 1, 'real', 16_777_217],
    [MONEY, '1.50', 'numeric(10,1)', '2.25'],
    ['decimal', '1.5', 'numeric(10,1)', '2.25'],
    ['datetime', new Date(0), 'timestamp(0) with time zone', new Date(600)],
  ] as const)('%j holding %j is read but not written once it is %s', async (type, first, to, next) => {
    const { db, Row, change, insert, count, values } = await running(type, first);
    await change(to);
    const before = await values();
    // Without a prepared parameter, the server itself refuses a fraction for a whole number.
    await fails(insert(next), 'QueryError', prepare || to !== 'bigint' ? CHANGED : /invalid input syntax/);
    expect(await count(first)).toBe(1);
    await fails(db.update(Row, 1, { v: next }), 'QueryError', CHANGED);
    await fails(db.upsert(Row, { id: 1, v: next }, { on: 'id' }), 'QueryError', CHANGED);
    await fails(db.insertMany(Row, [{ v: next }, { v: next }]), 'QueryError', CHANGED);
    expect((await db.update(Row, 1, { note: 'still' })).note).toBe('still');
    expect(await values()).toEqual(before);
  });

  test.each([
    ['integer', 9, 'text'],
    [MONEY, '9.00', 'text'],
    ['text', '7', 'bigint'],
    ['bigint', 9n, 'double precision'],
    ['datetime', new Date(0), 'date'],
    ['boolean', true, 'text'],
  ] as const)('%o holding %o is not ordered, compared or written once it is %s', async (type, first, to) => {
    const { db, Row, change, insert, count, ordered } = await running(type, first);
    await change(to);
    for (const call of [ordered, () => count(first), () => insert(first)]) {
      await fails(call(), 'QueryError', CHANGED);
    }
    expect(await db.findAll(Row, { select: ['id', 'note'] })).toEqual([{ id: 1, note: null }]);
  });

  test('a statement that never ran is checked too, and a change that is taken back is forgotten', async () => {
    const { db, Row, change, count } = await running(MONEY, '9.00');
    await change('text');
    await fails(count(gt('10.00')), 'QueryError', CHANGED);
    await fails(db.update(Row, 1, { v: increment('1.00') }), 'QueryError', CHANGED);
    await change('numeric(10,2)');
    expect(await count(gt('10.00'))).toBe(0);
  });

  test('a longer text fails no transaction, and a shorter one cuts no spaces', async () => {
    const { db, Row, change, insert, values } = await running({ type: 'text', length: 5 }, 'a');
    await change('varchar(9)');
    await db.transaction(() => db.count(Row).then(() => insert('b')));
    await change('varchar(2)');
    await fails(insert('c    '), 'QueryError', CHANGED);
    await insert('d');
    expect(await values()).toEqual(['a', 'b', 'd']);
  });

  test('a write that waited for the migration meets the new type, and does not deadlock with it', async () => {
    const { store, change, insert, values } = await running(MONEY, '1.50');
    await store.exec('begin; lock table "row" in share row exclusive mode');
    const refused = fails(insert('2.25'), 'QueryError', CHANGED);
    await lockWaiters(store, 'row', 1);
    await change('numeric(10,1)');
    await store.exec('commit');
    await refused;
    expect(await values()).toEqual(['1.5']);
  });
});

test('columns of domains and of other types than mirrorm makes pass the check', async () => {
  const store = await createStore('postgres');
  await store.exec(`create domain price as numeric(10,2); create domain day as date; create type mood as enum ('ok');
    create table "row" (id serial primary key, a price, b day, c mood, d char(3), e json, f timestamp, g name)`);
  const Row = entity('row', { a: MONEY, b: 'date', c: 'text', d: 'text', e: 'json', f: 'datetime', g: 'text' });
  const db = await store.connect([Row], { migrate: 'off' });
  const row = { a: '1.25', b: '2026-01-02', c: 'ok', d: 'abc', e: [1], f: new Date(5), g: 'x ' };
  expect(await db.find(Row, (await db.insert(Row, row)).id)).toMatchObject(row);
});

test('the check needs no right to read the columns that a call writes', async () => {
  const store = await createStore('postgres');
  const Row = entity('row', { v: MONEY });
  await store.connect([Row]);
  const role = new URL(store.url).searchParams.get('schema');
  await store.exec(`create role ${role}; grant usage on schema ${role} to ${role};
    grant select (id), update (v) on "row" to ${role}; insert into "row" (v) values (1)`);
  onTestFinished(() => store.exec(`drop owned by ${role}; drop role ${role}`));
  const db = await store.connect([Row], { migrate: 'off', onConnect: (client) => client.query(`set role ${role}`) });
  expect(await db.updateMany(Row, { id: 1 }, { v: '2.50' })).toBe(1);
});
