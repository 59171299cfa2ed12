import { runInNewContext } from 'node:vm';
import { between, clone, oneOf, parse, plain, serialize, validate } from 'mirrorm';
import { expect, test } from 'vitest';
import { AllTypes, Corner } from '../support/all-types.js';
import { eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

// Under Jest, the values that Node's own modules make come from another realm than the code that is tested.
const foreign = (source: string) => runInNewContext(`(${source})`);

const DATA = `{
  datetime: new Date(1000), blob: new Uint8Array([1, 2]), json: { list: [1, { a: null }] }, corner: { x: 1, seen: new Date(2000) },
}`;
const SAME = {
  datetime: new Date(1000),
  blob: Uint8Array.of(1, 2),
  json: { list: [1, { a: null }] },
  corner: { x: 1, seen: new Date(2000) },
};

eachEngine((engine) => {
  test('values, data, filters and options from another realm are written and found', async () => {
    const db = await engine.open([AllTypes]);
    await db.insert(AllTypes, foreign(DATA));
    await db.insertMany(AllTypes, foreign(`[{}, ${DATA}]`));
    await db.update(AllTypes, 2, foreign(DATA));
    await db.upsert(AllTypes, foreign(`{ id: 4, ...${DATA} }`), foreign(`{ on: 'id' }`));
    const rows = await db.findAll(
      AllTypes,
      foreign(`{ where: { datetime: new Date(1000), blob: new Uint8Array([1, 2]) } }`),
    );
    expect(rows).toMatchObject(Array(4).fill(SAME));
    expect(rows[0]!.corner).toBeInstanceOf(Corner);
    expect(await db.count(AllTypes, { datetime: oneOf(foreign('[new Date(1000), new Date(5)]')) })).toBe(4);
    expect(await db.count(AllTypes, { datetime: between(foreign('new Date(0)'), foreign('new Date(999)')) })).toBe(0);
    await fails(db.insert(AllTypes, foreign('{ datetime: new Date(NaN) }')), 'ValidationError', /valid Date/);
  });

  test('they serve as keys, defaults and the bounds of rules', async () => {
    const Reading = entity('reading', {
      at: { type: 'datetime', primary: true, rules: foreign('{ gt: new Date(5) }') },
      code: { type: 'text', default: 'a', rules: foreign('{ pattern: /^a/ }') },
      since: { type: 'datetime', default: foreign('new Date(7)') },
      bytes: { type: 'blob', default: foreign('new Uint8Array([7])'), rules: { max: 1 } },
    });
    const db = await engine.open([Reading]);
    await db.insert(Reading, { at: foreign('new Date(6)') });
    expect(await db.find(Reading, foreign('new Date(6)'))).toMatchObject({
      since: new Date(7),
      bytes: Uint8Array.of(7),
    });
    const bad = foreign(`{ at: new Date(5), code: 'b', bytes: new Uint8Array(2) }`);
    const { issues } = await fails(db.insert(Reading, bad), 'ValidationError');
    expect(issues).toMatchObject([{ rule: 'gt' }, { rule: 'pattern' }, { rule: 'max' }]);
  });
});

test('they are parsed, validated, serialized and copied', () => {
  const row = Object.assign(new AllTypes(), foreign(DATA));
  expect(parse(AllTypes, foreign(DATA))).toMatchObject({ datetime: new Date(1000), corner: SAME.corner });
  expect(validate(row)).toEqual([]);
  expect(serialize(foreign(DATA))).toEqual(serialize(row));
  expect(serialize(row)).toMatchObject({ datetime: '1970-01-01T00:00:01.000Z', blob: 'AQI=' });
  expect(plain(row)).toStrictEqual(SAME);
  const original = foreign('{ at: new Date(1), bytes: new Uint8Array(1), map: new Map([[1, new Set([2])]]) }');
  const copy = clone(original);
  expect(Object.keys(copy).filter((key) => copy[key] === original[key])).toEqual([]);
  expect(copy.map).toStrictEqual(new Map([[1, new Set([2])]]));
});
