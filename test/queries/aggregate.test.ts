import { between, gt, gte, lt, ne, not, oneOf, or, skip } from 'mirrorm';
import { expect, test } from 'vitest';
import { eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

const Sale = entity('sale', {
  shop: { type: 'text', nullable: true },
  paid: 'boolean',
  price: { type: 'decimal', precision: 30, scale: 2 },
  units: { type: 'integer', nullable: true },
  serial: 'bigint',
  at: 'datetime',
});

eachEngine((engine) => {
  async function seeded() {
    const db = await engine.open([Sale]);
    const rows = [
      ['a', true, '0.10', 1],
      ['a', true, '0.20', 2],
      ['B', false, '9.50', null],
      ['B', true, '-10.50', 4],
      [null, true, '10000000000000000000000000.01', 6],
    ] as const;
    await db.insertMany(
      Sale,
      rows.map(([shop, paid, price, units], at) => ({
        shop,
        paid,
        price,
        units,
        serial: 2n ** 53n + BigInt(at),
        at: new Date(at),
      })),
    );
    return db;
  }

  test('totals are exact and typed', async () => {
    const db = await seeded();
    expect(
      await db.aggregate(Sale, {
        count: true,
        sum: ['price', 'units', 'serial'],
        avg: ['price', 'units', 'serial'],
        min: ['price', 'shop', 'at'],
        max: ['price', 'shop', 'serial'],
      }),
    ).toEqual({
      count: 5,
      sum: { price: '9999999999999999999999999.31', units: 13, serial: 5n * 2n ** 53n + 10n },
      avg: { price: '1999999999999999999999999.862', units: 3.25, serial: '9007199254740994' },
      min: { price: '-10.50', shop: 'B', at: new Date(0) },
      max: { price: '10000000000000000000000000.01', shop: 'a', serial: 2n ** 53n + 4n },
    });
    expect(await db.aggregate(Sale, { where: { id: gt(1), shop: gt('') }, avg: 'price' })).toEqual({
      avg: { price: '-0.266666666667' },
    });
  });

  test('over no rows, sums are zero and the rest is null', async () => {
    const db = await engine.open([Sale]);
    expect(
      await db.aggregate(Sale, {
        count: true,
        sum: ['price', 'units', 'serial'],
        avg: 'price',
        min: 'at',
        max: 'price',
      }),
    ).toEqual({
      count: 0,
      sum: { price: '0.00', units: 0, serial: 0n },
      avg: { price: null },
      min: { at: null },
      max: { price: null },
    });
    expect(await db.aggregate(Sale, { groupBy: 'shop', count: true })).toEqual([]);
  });

  test('groups come in the order of their keys, or of an aggregate', async () => {
    const db = await seeded();
    expect(await db.aggregate(Sale, { groupBy: ['shop', 'paid'], count: true })).toEqual([
      { shop: 'B', paid: false, count: 1 },
      { shop: 'B', paid: true, count: 1 },
      { shop: 'a', paid: true, count: 2 },
      { shop: null, paid: true, count: 1 },
    ]);
    expect(
      await db.aggregate(Sale, { groupBy: 'shop', sum: 'price', orderBy: { sum: { price: 'asc' } }, limit: 2 }),
    ).toEqual([
      { shop: 'B', sum: { price: '-1.00' } },
      { shop: 'a', sum: { price: '0.30' } },
    ]);
    const shops = async (options: object) =>
      ((await db.aggregate(Sale, { groupBy: 'shop', ...options })) as { shop: string }[]).map((group) => group.shop);
    expect(await shops({ avg: 'price', orderBy: { avg: { price: 'desc' } } })).toEqual([null, 'a', 'B']);
    expect(await shops({ max: 'price', orderBy: { max: { price: 'asc' } } })).toEqual(['a', 'B', null]);
    expect(await shops({ count: true, orderBy: { count: 'asc' } })).toEqual([null, 'B', 'a']);
  });

  test('a sum that a number cannot hold, and aggregates that make no sense, are errors', async () => {
    const db = await seeded();
    await db.updateMany(Sale, { paid: true }, { units: Number.MAX_SAFE_INTEGER });
    await fails(db.aggregate(Sale, { sum: 'units' }), 'DecodeError', /past ±\(2\^53 - 1\)/);
    await fails(db.aggregate(Sale, { sum: 'shop' }), 'QueryError', /sum does not apply to shop/);
    await fails(db.aggregate(Sale, {}), 'QueryError', /at least one/);
    await fails(
      db.aggregate(Sale, { groupBy: 'shop', orderBy: { units: 'asc' } }),
      'QueryError',
      /grouped or aggregated/,
    );
  });

  test('a sum over nothing but NULL sorts as the zero that it reads as', async () => {
    const Row = entity('row', {
      name: 'text',
      n: { type: 'integer', nullable: true },
      d: { type: 'decimal', nullable: true },
    });
    const db = await engine.open([Row]);
    await db.insertMany(Row, [{ name: 'a', n: 1, d: '1' }, { name: 'b' }, { name: 'c', n: -1, d: '-1' }]);
    for (const sum of ['n', 'd']) {
      const groups = await db.aggregate(Row, { groupBy: 'name', sum, orderBy: { sum: { [sum]: 'desc' } } });
      expect(groups.map((group) => group.name)).toEqual(['a', 'b', 'c']);
    }
  });

  test('countDistinct counts different values and no NULL, and a group can have another name', async () => {
    const db = await seeded();
    expect(await db.aggregate(Sale, { countDistinct: ['shop', 'paid', 'price', 'at'] })).toEqual({
      countDistinct: { shop: 2, paid: 2, price: 5, at: 5 },
    });
    const orderBy = { countDistinct: { paid: 'desc' }, store: 'asc nulls first' } as const;
    expect(await db.aggregate(Sale, { groupBy: { store: 'shop' }, countDistinct: 'paid', orderBy })).toEqual([
      { store: 'B', countDistinct: { paid: 2 } },
      { store: null, countDistinct: { paid: 1 } },
      { store: 'a', countDistinct: { paid: 1 } },
    ]);
  });

  test('having tests aggregates exactly, whether or not the result holds them', async () => {
    const db = await seeded();
    const cases: [unknown, string][] = [
      [{ count: gt(1) }, 'B a'],
      [{ count: skip }, 'B a null'],
      [{ count: 2, countDistinct: { paid: 1 } }, 'a'],
      [{ sum: { price: '0.3' } }, 'a'],
      [{ sum: { price: gt('10000000000000000000000000') } }, 'null'],
      [{ sum: { price: lt('0'), units: oneOf([3, 4]) } }, 'B'],
      [{ sum: { serial: between(2n ** 54n + 2n, 2n ** 70n) } }, 'B'],
      [{ avg: { units: 1.5 } }, 'a'],
      [{ avg: { price: oneOf(['0.15', '-0.5']) } }, 'B a'],
      [{ avg: { serial: gt('9007199254740992.5') } }, 'B null'],
      [{ min: { price: gte('0.1') }, max: { price: ne('0.2') } }, 'null'],
      [{ max: { at: oneOf([new Date(1), new Date(4)]) } }, 'a null'],
      [not({ min: { shop: gte('a') } }), 'B null'],
      [or({ count: 1 }, { max: { units: 2 } }), 'a null'],
    ];
    for (const [position, [having, expected]] of cases.entries()) {
      const groups = await db.aggregate(Sale, { groupBy: 'shop', having: having as never });
      expect(groups.map(({ shop }) => String(shop)).join(' '), `case ${position}`).toBe(expected);
    }
    await fails(db.aggregate(Sale, { count: true, having: { count: 1 } }), 'QueryError', /needs groupBy/);
    await fails(db.aggregate(Sale, { groupBy: 'shop', having: { shop: 'a' } } as never), 'QueryError', /with where/);
    await fails(db.aggregate(Sale, { groupBy: 'shop', having: { count: '1' } } as never), 'QueryError', /whole number/);
  });

  test('having finds a group by the very average that it was given', async () => {
    const Row = entity('row', { name: 'text', n: 'integer', d: 'decimal' });
    const db = await engine.open([Row]);
    await db.insertMany(
      Row,
      [0, 1, 1].map((n) => ({ name: 'a', n, d: `${n}.00` })),
    );
    const options = { groupBy: 'name', avg: ['n', 'd'] } as const;
    const groups = await db.aggregate(Row, options);
    expect(groups).toEqual([{ name: 'a', avg: { n: 2 / 3, d: '0.666666666667' } }]);
    expect(await db.aggregate(Row, { ...options, having: { avg: groups[0]!.avg } })).toEqual(groups);
  });
});
