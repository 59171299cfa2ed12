import {
  and,
  between,
  contains,
  endsWith,
  everyRow,
  gt,
  gte,
  has,
  like,
  lt,
  lte,
  ne,
  noneOf,
  not,
  oneOf,
  or,
  startsWith,
  type Where,
} from 'mirrorm';
import { expect, test } from 'vitest';
import { BLOG, names, User } from '../support/blog.js';
import { eachEngine, fails } from '../support/engines.js';

eachEngine((engine) => {
  async function withUsers(rows: Partial<User>[]) {
    const store = await engine.store();
    const db = await store.connect(BLOG);
    await db.insertMany(User, rows as User[]);
    const found = async (where: Where<User>) =>
      names(await db.findAll(User, { where, orderBy: { id: 'asc' } })).join(' ');
    return { store, db, found };
  }
  const PEOPLE = [
    { name: 'a', age: 10, colour: 'red' },
    { name: 'b', age: 20, colour: 'blue' },
    { name: 'c', age: null, colour: null },
  ];

  test('each operator finds its rows, and negation treats NULL as a value', async () => {
    const { found } = await withUsers(PEOPLE);
    const cases: [Where<User>, string][] = [
      [{}, 'a b c'],
      [{ age: 10 }, 'a'],
      [{ age: null }, 'c'],
      [{ age: ne(null) }, 'a b'],
      [{ colour: ne('red') }, 'b c'],
      [{ age: gt(10) }, 'b'],
      [{ age: gte(10) }, 'a b'],
      [{ age: lt(20) }, 'a'],
      [{ age: lte(20) }, 'a b'],
      [{ age: between(10, 19) }, 'a'],
      [{ age: not(between(10, 19)) }, 'b c'],
      [{ age: oneOf([20, null]) }, 'b c'],
      [{ age: oneOf(new Set([10])) }, 'a'],
      [{ age: noneOf([10]) }, 'b c'],
      [{ age: noneOf([10, null]) }, 'b'],
      [{ age: noneOf([]) }, 'a b c'],
      [{ age: or(10, null) }, 'a c'],
      [{ age: and(gt(5), ne(10)) }, 'b'],
      [or({ age: 10 }, { colour: 'blue', name: 'b' }), 'a b'],
      [not({ age: 10, colour: 'red' }), 'b c'],
      [not(not({ colour: 'red' })), 'a'],
      [{ colour: not(contains('e')) }, 'c'],
    ];
    for (const [where, expected] of cases) {
      expect(await found(where), JSON.stringify(where)).toBe(expected);
    }
  });

  test('an empty or() and an empty oneOf match nothing, nested or in a delete too', async () => {
    const { db, found } = await withUsers(PEOPLE);
    for (const where of [
      or(),
      { id: oneOf([]) },
      and({ name: 'a' }, or()),
      { age: or() },
      or(or(), { id: oneOf([]) }),
    ]) {
      expect(await found(where)).toBe('');
      expect([await db.deleteMany(User, where), await db.updateMany(User, where, { age: 1 })]).toEqual([0, 0]);
    }
  });

  test('an empty filter changes nothing unless it is everyRow', async () => {
    const { db } = await withUsers(PEOPLE);
    for (const where of [{}, undefined, and(), and({}), or({ id: 1 }, {}), not(or()), { age: and() }] as never[]) {
      await fails(db.deleteMany(User, where), 'QueryError', /everyRow/);
      await fails(db.updateMany(User, where, { age: 1 }), 'QueryError', /everyRow/);
    }
    expect([await db.updateMany(User, everyRow, { age: 1 }), await db.deleteMany(User, everyRow)]).toEqual([3, 3]);
  });

  test('undefined, request-shaped objects and unknown names throw before any statement runs', async () => {
    const { store, db } = await withUsers(PEOPLE);
    const filters = [
      ...[
        undefined,
        {},
        [],
        [1],
        { ne: null },
        { test: '>', operand: 0 },
        '1',
        gt(null as never),
        oneOf([undefined]),
        oneOf('1' as never),
        contains('1'),
        ne(gt(1)),
      ].map((id) => ({ id })),
      or({ name: 'a' }, and({ age: undefined })),
      or(undefined),
      { mentor: has({ id: undefined }) },
      { mentor: has(undefined) },
      { mentor: { id: 1 } },
      { nmae: 'a' },
      { constructor: 1 },
      JSON.parse('{"__proto__":1}'),
      { name: contains(undefined as never) },
      { name: like('a\\') },
      [{ id: 1 }],
      null,
      'id = 1',
      gt(1),
    ] as never[];
    const statements = await store.statementsOf(async () => {
      for (const where of filters) {
        await fails(db.findAll(User, { where }), 'QueryError');
        await fails(db.deleteMany(User, where), 'QueryError');
        await fails(db.updateMany(User, where, { age: 1 }), 'QueryError');
      }
      for (const key of [undefined, null, {}, [], { ne: null }, '1', gt(0), { id: gt(0) }] as never[]) {
        await fails(db.find(User, key), 'QueryError');
        await fails(db.update(User, key, { age: 1 }), 'QueryError');
        await fails(db.delete(User, key), 'QueryError');
      }
      await fails(db.findOne(User, { where: undefined }), 'QueryError', /any row/);
      await fails(db.findOne(User, undefined as never), 'QueryError', /any row/);
      await fails(db.findOne(User, { name: 'b' } as never), 'QueryError', /"name" is not a known option/);
      for (const orderBy of [
        { 'id; drop table user': 'asc' },
        { id: 'asc; --' },
        { id: undefined },
        'id',
        { posts: 'asc' },
      ] as never[]) {
        await fails(db.findAll(User, { orderBy }), 'QueryError');
      }
      for (const limit of [-1, 1.5, '2', null, Number.NaN] as never[]) {
        await fails(db.findAll(User, { limit }), 'QueryError', /limit/);
      }
      await fails(db.findAll(User, { withDeleted: 'false' as never }), 'QueryError', /true or false/);
    });
    expect(statements).toEqual([]);
  });

  test('text is matched literally and by case, unless told otherwise', async () => {
    const { found } = await withUsers(
      ['a_c', 'abc', 'a%c', 'a\\c', 'a*c', 'a[b]c', 'ABC', 'Émile', 'ΟΔΟΣ'].map((name) => ({ name })),
    );
    for (const name of ['a_c', 'a%c', 'a\\c', 'a*c', 'a[b]c']) {
      for (const operator of [contains, startsWith, endsWith]) {
        expect(await found({ name: operator(name) })).toBe(name);
      }
    }
    expect(await found({ name: contains('?') })).toBe('');
    expect(await found({ name: like('a_c') })).toBe('a_c abc a%c a\\c a*c');
    expect(await found({ name: like('a\\_%') })).toBe('a_c');
    expect(await found({ name: like('_mile') })).toBe('Émile');
    expect(await found({ name: startsWith('AB') })).toBe('ABC');
    expect(await found({ name: startsWith('AB', { ignoreCase: true }) })).toBe('abc ABC');
    expect(await found({ name: contains('éM', { ignoreCase: true }) })).toBe('Émile');
    expect(await found({ name: endsWith('σ', { ignoreCase: true }) })).toBe('ΟΔΟΣ');
  });

  test('a filter takes 100,000 keys or 5,000 alternatives, and refuses more or deeper', async () => {
    const { db, found } = await withUsers(PEOPLE);
    expect(await found({ id: oneOf(Array.from({ length: 100_000 }, (_, at) => at + 2)) })).toBe('b c');
    const alternatives = (length: number) => or(...Array.from({ length }, (_, at) => ({ age: at + 11 })));
    expect(await found(alternatives(5000))).toBe('b');
    await fails(db.count(User, alternatives(10_001)), 'QueryError', /more than 10000 conditions/);
    const nested = (depth: number, wrap: (inner: Where<User>) => Where<User>) =>
      Array(depth).fill(0).reduce(wrap, { name: 'a' });
    expect(await found(nested(32, not))).toBe('a');
    expect(await found(nested(8, (inner) => ({ mentor: has(inner) })))).toBe('');
    await fails(db.count(User, nested(10_000, not)), 'QueryError', /deeper than 32/);
    await fails(
      db.count(
        User,
        nested(9, (inner) => ({ mentor: has(inner) })),
      ),
      'QueryError',
      /more than 8 relations/,
    );
    const doubling = nested(31, (inner) => and(inner, inner));
    await fails(db.count(User, doubling), 'QueryError', /more than 10000 conditions/);
  });
});
