import {
  type Auto,
  Column,
  type ColumnDefinition,
  connect,
  defineRule,
  Embedded,
  Entity,
  everyRow,
  increment,
  PrimaryKey,
  parse,
  validate,
} from 'mirrorm';
import * as v from 'valibot';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { eachEngine, fails, sized } from '../support/engines.js';
import { entity } from '../support/entity.js';

declare module 'mirrorm' {
  interface Rules {
    multipleOf?: number;
  }
}

function issuesOf(column: object, value: unknown) {
  const Row = entity('row', { value: column as ColumnDefinition });
  return validate(Object.assign(Reflect.construct(Row, []), { value }));
}

test.each([
  ['text', { required: true }, ['a', ' '], ['']],
  ['integer', { required: true }, [0], [undefined, null]],
  ['boolean', { required: true }, [false], []],
  ['json', { required: true }, [[0], 0, {}], [[]]],
  ['text', { min: 2 }, ['ab'], ['😀']],
  ['text', { max: 2 }, ['😀😀'], ['abc']],
  ['text', { len: 2 }, ['ab'], ['a', 'abc']],
  ['real', { min: 0.5 }, [0.5], [0.4]],
  ['bigint', { max: 2n ** 53n }, [2n ** 53n], [2n ** 53n + 1n]],
  ['decimal', { max: '10.00000000000000000001' }, ['9.5', '10.00000000000000000001'], ['10.00000000000000000002']],
  ['json', { min: 1 }, [[1]], [[], {}]],
  ['blob', { len: 1 }, [Uint8Array.of(1)], [Uint8Array.of()]],
  ['integer', { gt: 1 }, [2], [1]],
  ['decimal', { gte: 0 }, ['0.00'], ['-0.01']],
  ['datetime', { lt: new Date(5) }, [new Date(4)], [new Date(5)]],
  ['date', { lte: '2020-01-31' }, ['2020-01-31'], ['2020-02-01']],
  [
    'text',
    { email: true },
    ['a.b+c@example.com', "o'x@bücher.example"],
    ['a@b', 'a b@example.com', 'a..b@example.com', '@example.com', 'a@example.com\n'],
  ],
  [
    'text',
    { url: true },
    ['https://example.com/a?b#c'],
    ['example.com', 'javascript:alert(1)', 'http://', 'http://a b'],
  ],
  ['text', { alpha: true }, ['Größe', 'e\u0301'], ['', 'a1', 'a b']],
  ['text', { numeric: true }, ['007', '-1.5'], ['', '1e3', '1,5']],
  ['text', { oneOf: ['a', 'b'] }, ['a'], ['c']],
  ['decimal', { oneOf: ['1.5'] }, ['1.50'], ['1.51']],
  ['text', { pattern: /^a/g }, ['ab', 'ab'], ['ba']],
  ['text', { pattern: '^\\d$' }, ['1'], ['12']],
] as [string, object, unknown[], unknown[]][])('%s with %o', (type, rules, good, bad) => {
  for (const value of good) {
    expect(issuesOf({ type, rules }, value)).toEqual([]);
  }
  for (const value of bad) {
    expect(issuesOf({ type, rules }, value)).toEqual([
      { path: 'value', rule: Object.keys(rules)[0], message: expect.stringMatching(/^(must|is) /) },
    ]);
  }
  expect(issuesOf({ type, rules, nullable: true }, null)).toEqual([]);
});

test('megabytes of text get an answer from every built-in rule', () => {
  const rules = {
    required: true,
    min: 1,
    max: 5,
    len: 5,
    email: true,
    url: true,
    alpha: true,
    numeric: true,
    oneOf: ['a'],
    pattern: /^(a|1)*$/,
  };
  for (const unit of ['a', '1', 'a.', 'a@', '😀']) {
    const issues = issuesOf({ type: 'text', rules }, `${unit.repeat(sized(2e6, 1e7) / unit.length)}!`);
    expect(issues.map(({ rule }) => rule).join()).toBe('max,len,email,url,alpha,numeric,oneOf,pattern');
    expect(JSON.stringify(issues).length).toBeLessThan(1000);
  }
});

test('an unknown rule, or one that cannot apply, is an EntityError with and without a database', async () => {
  for (const rules of [
    { emial: true },
    { gt: 1 },
    { min: 'two' },
    { pattern: '(' },
    { oneOf: 'ab' },
    { toString: true },
  ]) {
    await fails(() => issuesOf({ type: 'text', rules }, 'a'), 'EntityError', /Row\.value: .*rule/);
    await fails(
      connect(':memory:', { entities: [entity('row', { value: { type: 'text', rules } as never })] }),
      'EntityError',
      /rule/,
    );
  }
});

test('defineRule adds a rule', async () => {
  defineRule('multipleOf', (value: number, step: number) => value % step === 0 || `must be a multiple of ${step}`);
  class Pack {
    @Column('integer', { rules: { multipleOf: 6 } }) size!: number;
  }
  expect(validate(Object.assign(new Pack(), { size: 7 }))).toEqual([
    { path: 'size', rule: 'multipleOf', message: 'must be a multiple of 6' },
  ]);
  expect(parse(Pack, { size: 12 }).size).toBe(12);
  await fails(() => defineRule('email', () => true), 'EntityError', /built-in/);
});

test('a Standard Schema checks a column, with paths into it, and parse keeps its output', async () => {
  class Form {
    @Column('json', { schema: z.object({ tags: z.array(z.string().trim()) }) }) zod!: { tags: string[] };
    @Column('json', { schema: v.array(v.object({ n: v.number() })) }) valibot!: { n: number }[];
  }
  const bad = { zod: { tags: ['a', 1] }, valibot: [{ n: 'x' }] };
  expect(validate(Object.assign(new Form(), bad))).toMatchObject([
    { path: 'zod.tags[1]', rule: 'schema' },
    { path: 'valibot[0].n' },
  ]);
  expect(parse(Form, { zod: { tags: [' a '], extra: 1 }, valibot: [] }).zod).toEqual({ tags: ['a'] });
  await fails(
    () => issuesOf({ type: 'text', schema: z.string().refine(async () => true) }, 'a'),
    'EntityError',
    /asynchronous/,
  );
});

class Line {
  @Column('integer', { rules: { gt: 0 } }) quantity!: number;
}
class Address {
  @Column('text', { rules: { len: 4 } }) zip!: string;
}
@Entity()
class Order {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column('integer', { rules: { min: 0 } }) credit!: number;
  @Embedded(() => Address) address!: Address;
  @Column('json', { of: () => Line, rules: { max: 2 } }) lines!: Line[];
}

eachEngine((engine) => {
  const good = { credit: 1, address: { zip: '1234' }, lines: [{ quantity: 1 }] };
  const bad = {
    credit: -1,
    address: { zip: '1' },
    lines: [{ quantity: 1 }, { quantity: 0 }, { quantity: 'x' as never }],
  };

  test('rules run on every write path, and one error lists all failures', async () => {
    const db = await engine.open([Order]);
    const order = await db.insert(Order, good);
    const writes = {
      '': [
        () => db.insert(Order, bad),
        () => db.insert(Object.assign(new Order(), bad)),
        () => db.upsert(Order, { id: 1, ...bad }, { on: 'id' }),
        () => db.update(Order, 1, bad),
        () => db.update(order, bad),
        () => db.update(Object.assign(new Order(), order, bad)),
        () => db.updateMany(Order, everyRow, bad),
      ],
      '[1].': [
        () => db.insertMany(Order, [good, bad]),
        () =>
          db.upsert(
            Order,
            [
              { id: 1, ...good },
              { id: 2, ...bad },
            ],
            { on: 'id' },
          ),
      ],
    };
    for (const [prefix, list] of Object.entries(writes)) {
      for (const write of list) {
        const { issues } = await fails(write, 'ValidationError', /5 issues/);
        expect(issues).toMatchObject(
          ['credit', 'address.zip', 'lines[1].quantity', 'lines[2].quantity', 'lines'].map((path) => ({
            path: prefix + path,
          })),
        );
      }
    }
    await fails(
      db.update(order, { 'address.zip': '1' }),
      'ValidationError',
      'address.zip must have exactly 4 characters',
    );
    expect(await db.findAll(Order)).toEqual([{ id: 1, ...good }]);
  });

  test('an increment is held to the rules by its outcome', async () => {
    const db = await engine.open([Order]);
    const [order] = await db.insertMany(Order, [good, { ...good, credit: 5 }]);
    for (const write of [
      () => db.update(order!, { credit: increment(-2) }),
      () => db.update(Order, 1, { credit: increment(-2) }),
      () => db.updateMany(Order, everyRow, { credit: increment(-2) }),
    ]) {
      await fails(write, 'ValidationError', 'credit must be at least 0');
    }
    expect(await db.updateMany(Order, everyRow, { credit: increment(-1) })).toBe(2);
    expect(await db.aggregate(Order, { sum: 'credit' })).toEqual({ sum: { credit: 4 } });
  });
});
