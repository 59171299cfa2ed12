import { between, gt, gte, like, lt, lte, oneOf, startsWith } from 'mirrorm';
import { expect, test } from 'vitest';
import { eachEngine } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { openExplained } from './plans.js';

const ROWS = 1500;
const DIRECTIONS = ['asc', 'desc', 'asc nulls first', 'desc nulls last'];

const digits = (n: number) => String(n).padStart(5, '0');
/** For each type, its options and a value that grows with `n`. */
const TYPES = {
  integer: [{}, (n) => n],
  bigint: [{}, (n) => BigInt(n)],
  real: [{}, (n) => n / 4],
  text: [{}, (n) => `v${digits(n)}`],
  decimal: [{ precision: 10, scale: 2 }, (n) => ((n - 700) / 4).toFixed(2)],
  unscaled: [{ type: 'decimal' }, (n) => String((n - 700) / 4)],
  datetime: [{}, (n) => new Date(n * 1e6)],
  date: [{}, (n) => new Date(n * 864e5).toISOString().slice(0, 10)],
  uuid: [{}, (n) => `abc${digits(n)}-0000-4000-8000-000000000000`],
  blob: [{}, (n) => Buffer.from(digits(n))],
} satisfies Record<string, [object, (n: number) => NonNullable<unknown>]>;

eachEngine((engine) => {
  test('an index serves every operator, order and page of every type, with and without NULLs and ties', async () => {
    const types = Object.entries(TYPES) as [string, [object, (n: number) => NonNullable<unknown>]][];
    const columns = types.flatMap(([type, [options]]) => [
      [type, { type, ...options, index: true }],
      [`${type}OrNull`, { type, ...options, index: true, nullable: true }],
    ]);
    const Row = entity('row', Object.fromEntries(columns));
    const { db, store, expectServed } = await openExplained(engine.name, [Row]);
    const valuesAt = (n: number) =>
      types.flatMap(([type, [, value]]) => [
        [type, value(n)],
        [`${type}OrNull`, n % 25 === 0 ? null : value(n - (n % 5))],
      ]);
    const rows = Array.from({ length: ROWS }, (_, n) => Object.fromEntries(valuesAt((n * 7) % ROWS)));
    await db.insertMany(Row, rows);
    if (engine.name === 'postgres') {
      await store.exec('analyze "row"');
    }

    for (const [type, [, value]] of types) {
      for (const column of [type, `${type}OrNull`]) {
        const [low, middle, high] = [value(10), value(705), value(ROWS - 10)];
        const tests: unknown[] = [middle, oneOf([low, high]), between(middle, value(715))];
        tests.push(gt(high), gte(high), lt(low), lte(low));
        tests.push(...(column === type ? [] : [null, oneOf([null, low])]));
        tests.push(...(type === 'text' ? [startsWith('v0070'), like('v0070_')] : []));
        for (const [position, test] of tests.entries()) {
          await expectServed(`${column} #${position}`, () => db.count(Row, { [column]: test } as never));
        }
        for (const direction of column === type ? ['asc', 'desc'] : DIRECTIONS) {
          const options = { orderBy: { [column]: direction }, select: ['id'], limit: 3 } as { limit: number };
          await expectServed(`${column} ${direction}`, () => db.page(Row, options), 'walk');
          for (const offset of [20, 700, ROWS - 20]) {
            const { next: after } = await db.page(Row, { ...options, offset });
            // SQLite cannot seek to the first decimal that is not NULL, and walks there.
            const how = /^(decimal|unscaled)OrNull/.test(column) && offset === 20 ? 'walk' : 'seek';
            await expectServed(`${column} ${direction} at ${offset}`, () => db.page(Row, { ...options, after }), how);
          }
        }
      }
    }
    for (const column of ['integer', 'decimal', 'unscaled', 'unscaledOrNull', 'datetime', 'text']) {
      await expectServed(`max of ${column}`, () => db.aggregate(Row, { max: column } as never));
      await expectServed(`both ends of ${column}`, () => db.aggregate(Row, { min: column, max: column } as never));
    }
  });

  test('a cursor goes straight to its row among ties of a decimal, and under mixed directions', async () => {
    const Offer = entity(
      'offer',
      { price: { type: 'decimal', scale: 2, index: engine.name === 'sqlite' }, shop: 'integer', stock: 'integer' },
      {
        indexes: [
          { properties: ['shop', { stock: 'desc' }, { id: 'desc' }] },
          ...(engine.name === 'sqlite' ? [] : [{ properties: ['price', 'id'] }]),
        ],
      },
    );
    const { db, store, expectServed, sqlitePlan } = await openExplained(engine.name, [Offer]);
    await db.insertMany(
      Offer,
      Array.from({ length: ROWS }, (_, n) => ({ price: `${n % 2}`, shop: n % 2, stock: n })),
    );
    await store.exec('analyze offer');
    for (const orderBy of [{ price: 'asc' }, { shop: 'asc', stock: 'desc' }]) {
      const options = { orderBy, limit: 3 } as { limit: number };
      const { next: after } = await db.page(Offer, { ...options, offset: 745 });
      const read = () => db.page(Offer, { ...options, after });
      expect(await read()).toEqual(await db.page(Offer, { ...options, offset: 748 }));
      if (engine.name === 'sqlite') {
        expect(await sqlitePlan(read)).toMatch(/SEARCH t0 .*=\? AND \(?(rowid|stock)/);
      } else {
        await expectServed(JSON.stringify(orderBy), read);
      }
    }
  });

  test('a cursor goes straight to its row in a long run of ties or of NULLs', async () => {
    const Job = entity(
      'job',
      { done: 'boolean', doneAt: { type: 'datetime', nullable: true } },
      // An index of SQLite ends with the rowid by itself.
      {
        indexes: [
          { properties: ['done', 'id'] },
          { properties: engine.name === 'sqlite' ? ['doneAt'] : ['doneAt', 'id'] },
        ],
      },
    );
    const { db, store, expectServed, sqlitePlan } = await openExplained(engine.name, [Job]);
    const rows = Array.from({ length: ROWS }, (_, n) => ({ done: n < 750, doneAt: n < 750 ? new Date(0) : null }));
    await db.insertMany(Job, rows);
    await store.exec('analyze job');
    for (const orderBy of [{ done: 'asc' }, { done: 'desc' }, ...DIRECTIONS.map((doneAt) => ({ doneAt }))]) {
      for (const offset of [400, 1100]) {
        const options = { orderBy, limit: 3 } as { limit: number };
        const { next: after } = await db.page(Job, { ...options, offset });
        const read = () => db.page(Job, { ...options, after });
        if (engine.name === 'sqlite') {
          expect(await sqlitePlan(read)).toMatch(/SEARCH t0 .*\b(id|rowid)\)?[<>]/);
        } else {
          await expectServed(`${JSON.stringify(orderBy)} at ${offset}`, read);
        }
      }
    }
  });
});
