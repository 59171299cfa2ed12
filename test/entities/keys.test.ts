import { expect, test } from 'vitest';
import { eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

eachEngine((engine) => {
  test('a counted key is never reissued, and stays clear of supplied ones', async () => {
    const Row = entity('row', {});
    const db = await engine.open([Row]);
    await db.delete(await db.insert(Row, {}));
    expect((await db.insert(Row, {})).id).toBe(2);
    await db.insert(Row, { id: 50 });
    await db.insert(Row, { id: 10 });
    expect((await db.insertMany(Row, [{}, { id: 51 }, {}])).map((row) => row.id)).toEqual([52, 51, 53]);
    await db.upsert(Row, { id: 70 }, { on: 'id' });
    expect((await db.insert(Row, {})).id).toBe(71);
  });

  test('uuid keys are version 7, in the order of their making, and found in any letter case', async () => {
    const Row = entity('row', { id: { type: 'uuid', primary: true } });
    const db = await engine.open([Row]);
    const ids = (await db.insertMany(Row, Array(5000).fill({}))).map((row) => row.id);
    expect(ids.every((id) => /^[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/.test(id))).toBe(true);
    expect([...new Set(ids)].sort()).toEqual(ids);
    expect(await db.find(Row, ids[0].toUpperCase())).toEqual({ id: ids[0] });
  });

  test('a natural key must be supplied and may be changed; a generated one may not', async () => {
    const [Country, Row] = [
      entity('country', { code: { type: 'text', primary: true } }),
      entity('row', { n: 'integer' }),
    ];
    const db = await engine.open([Country, Row]);
    await fails(db.insert(Country, {}), 'ValidationError', 'code is required');
    const country = await db.insert(Country, { code: 'uk' });
    await db.update(country, { code: 'gb' });
    expect(await db.findAll(Country)).toEqual([country]);
    expect(country.code).toBe('gb');
    await db.insert(Row, { n: 1 });
    expect(await db.update(Row, 1, { id: 1, n: 2 })).toEqual({ id: 1, n: 2 });
    await fails(db.update(Row, 1, { id: 2 }), 'QueryError', /generated key id cannot be changed/);
  });

  test('a composite key is an object of exactly its properties', async () => {
    const Seat = entity('seat', {
      row: { type: 'integer', primary: true },
      letter: { type: 'text', primary: true },
      taken: 'boolean',
    });
    const db = await engine.open([Seat]);
    await db.insertMany(
      Seat,
      ['a', 'b'].map((letter) => ({ row: 1, letter, taken: false })),
    );
    await db.update(Seat, { letter: 'b', row: 1 }, { taken: true });
    await db.delete(Seat, { row: 1, letter: 'a' });
    expect(await db.findAll(Seat)).toEqual([await db.find(Seat, { row: 1, letter: 'b' })]);
    for (const key of [
      1,
      { row: 1 },
      { row: 1, letter: 'b', taken: true },
      { row: 1, letter: undefined },
      { row: 1, letter: null },
    ]) {
      await fails(db.find(Seat, key), 'QueryError', /key/);
      await fails(db.delete(Seat, key), 'QueryError', /key/);
    }
    expect(await db.count(Seat, { taken: true })).toBe(1);
  });
});
