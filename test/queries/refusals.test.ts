import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { and, at, gt, has, not, oneOf, or, sql } from 'mirrorm';
import { expect, test } from 'vitest';
import { BLOG, names, Post, User } from '../support/blog.js';
import { collect, eachEngine, fails, scratchFolder } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { ROOT } from '../support/root.js';

class OnlyGetters {
  get age() {
    return 1;
  }
}

/** Objects whose own keys do not show what they mean. */
const UNREADABLE = [
  sql`age > 9`,
  Promise.resolve({ age: 1 }),
  // biome-ignore lint/suspicious/noThenProperty: a thenable is the input under test
  { then() {} },
  new Map([['age', 1]]),
  new URLSearchParams('age=1'),
  new OnlyGetters(),
  Object.create({ age: 1 }),
  Object.defineProperty({}, 'age', { value: 1 }),
  { [Symbol('or')]: [{ age: 1 }] },
  () => ({ age: 1 }),
  null,
] as never[];

eachEngine((engine) => {
  async function seeded() {
    const store = await engine.store();
    const db = await store.connect(BLOG);
    await db.insertMany(User, [
      { name: 'a', age: 1 },
      { name: 'b', age: 2 },
    ]);
    return { store, db };
  }

  test('an object that cannot be read is refused wherever an object is taken, before any statement runs', async () => {
    const { store, db } = await seeded();
    const statements = await store.statementsOf(async () => {
      for (const odd of UNREADABLE) {
        const calls = [
          () => db.deleteMany(User, and({ name: 'a' }, odd)),
          () => db.count(User, odd),
          () => db.count(User, { mentor: has(odd) }),
          () => db.findAll(User, odd),
          () => db.findAll(User, { orderBy: odd }),
          () => db.findAll(User, { include: odd }),
          () => db.findAll(User, { include: { posts: odd } }),
          () => db.findAll(User, { compute: odd }),
          () => db.aggregate(User, { count: true, groupBy: odd }),
          () => db.aggregate(User, { groupBy: 'age', having: odd }),
          () => db.aggregate(User, { groupBy: 'age', orderBy: odd ?? (0 as never) }),
        ];
        for (const call of calls) {
          await fails(call(), 'QueryError');
        }
      }
    });
    expect(statements).toEqual([]);
    await fails(db.count(User, sql`age > 9` as never), 'QueryError', /not a sql fragment\. Put SQL in raw/);
    await fails(db.count(User, Object.assign(new OnlyGetters(), { name: 'a' })), 'QueryError', /"age" is inherited/);
  });

  test('instances and objects without a prototype work as filters and options', async () => {
    const { db } = await seeded();
    class Search {
      age = 2;
      get description() {
        return `aged ${this.age}`;
      }
    }
    class Options {
      get where() {
        return new Search();
      }
    }
    const bare = Object.assign(Object.create(null), { age: 2 });
    for (const options of [{ where: bare }, { where: new Search() }, new Options(), Object.create({ where: bare })]) {
      expect(names(await db.findAll(User, options as { where: Search }))).toEqual(['b']);
      expect(await db.findOne(User, options as { where: Search })).toMatchObject({ name: 'b' });
    }
    expect(await db.count(User, new (class Unfilled {})())).toBe(2);
  });

  test('findOne takes a limit, a flag may be null, and a symbol may stand beside properties', async () => {
    const { db } = await seeded();
    expect(await db.findOne(User, { where: { age: 2 }, limit: 5 } as never)).toMatchObject({ name: 'b' });
    expect(await db.aggregate(User, { count: true, orderBy: null as never })).toEqual({ count: 2 });
    const flags = { total: null, withDeleted: null, primary: null } as object;
    expect(await db.page(User, { limit: 5, ...flags })).toMatchObject({ items: { length: 2 }, next: null });
    expect(await db.count(User, { age: 2, [Symbol('tag')]: 1 } as { age: number })).toBe(1);
  });

  test('an object that shows no property cannot widen a write', async () => {
    const { db } = await seeded();
    class Private {
      readonly #age = 2;
      age() {
        return this.#age;
      }
    }
    const proxy = new Proxy({}, { get: (_, name) => (name === 'age' ? 2 : undefined) });
    for (const opaque of [new Private(), proxy] as never[]) {
      await fails(db.deleteMany(User, and({ id: gt(0) }, opaque)), 'QueryError');
    }
    expect(await db.deleteMany(User, and({ id: gt(1) }, {}))).toBe(1);
  });

  test('an argument or option that a call does not take is refused, as is a flag that is no boolean', async () => {
    const { db } = await seeded();
    // biome-ignore lint/suspicious/noExplicitAny: these are the calls of a program without types
    const loose: any = db;
    const extra = { withDeleted: true };
    const calls = [
      () => loose.find(User, 1, {}, extra),
      () => loose.findOrThrow(User, 1, {}, extra),
      () => loose.findOne(User, { where: {} }, extra),
      () => loose.findOneOrThrow(User, { where: {} }, extra),
      () => loose.findAll(User, {}, extra),
      () => loose.page(User, { limit: 1 }, extra),
      () => collect(loose.stream(User, {}, extra)),
      () => loose.count(User, {}, {}, extra),
      () => loose.exists(User, {}, {}, extra),
      () => loose.aggregate(User, { count: true }, extra),
      () => loose.load([], {}, {}, extra),
    ];
    for (const call of calls) {
      await fails(call(), 'QueryError', /argument that it does not take/);
    }
    for (const flag of ['false', 0]) {
      await fails(loose.findAll(Post, { withDeleted: flag }), 'QueryError', /withDeleted must be true or false/);
      await fails(loose.page(Post, { limit: 1, total: flag }), 'QueryError', /total must be true or false/);
    }
  });

  test('an operator inside a JSON value is not taken for data', async () => {
    const Row = entity('row', { data: 'json' });
    const db = await engine.open([Row]);
    for (const data of [{ size: gt(1) }, [oneOf([1])], sql`1`, at('a', { b: gt(1) })]) {
      await fails(db.deleteMany(Row, not({ data })), 'QueryError', /an operator cannot be a value/);
    }
  });

  test('every read stops for an aborted signal', async () => {
    const { db } = await seeded();
    const user = await db.findOrThrow(User, 1, { signal: new AbortController().signal });
    const signal = AbortSignal.abort(new RangeError('enough'));
    const reads = [
      () => db.find(User, 1, { signal }),
      () => db.findOrThrow(User, 1, { signal }),
      () => db.findOne(User, { signal }),
      () => db.findOneOrThrow(User, { signal }),
      () => db.findAll(User, { signal }),
      () => db.page(User, { limit: 1, signal }),
      () => collect(db.stream(User, { signal })),
      () => db.count(User, {}, { signal }),
      () => db.exists(User, {}, { signal }),
      () => db.aggregate(User, { count: true, signal }),
      () => db.load(user, { posts: true }, { signal }),
    ];
    for (const read of reads) {
      await fails(read(), 'RangeError', 'enough');
    }
  });

  test('operators from another copy of the package work, and their JSON does not', async () => {
    const { db } = await seeded();
    const folder = scratchFolder(true);
    cpSync(join(ROOT, 'src'), folder, { recursive: true });
    const other: typeof import('mirrorm') = {
      ...(await import(join(folder, 'query/filter/operators.ts'))),
      ...(await import(join(folder, 'query/filter/raw.ts'))),
      ...(await import(join(folder, 'query/read/compute.ts'))),
    };
    expect(other.gt).not.toBe(gt);
    const found = await db.findAll(User, {
      where: other.and(
        { age: other.gt(1), name: other.contains('b'), id: other.skip, posts: other.none() },
        other.raw((user) => sql`${user.age} = 2`),
      ),
      compute: { written: other.countOf('posts') },
    });
    expect(found).toMatchObject([{ name: 'b', written: 0 }]);
    await fails(db.count(User, JSON.parse(JSON.stringify({ age: gt(1) }))), 'QueryError', /must be a whole number/);
    expect(await db.deleteMany(User, other.everyRow)).toBe(2);
  });
});

test('an operator refuses operands that it would drop, and still serves as the callback of map', async () => {
  for (const operator of [not, gt, oneOf, has] as ((...operands: unknown[]) => unknown)[]) {
    await fails(() => operator({ age: 1 }, { age: 2 }), 'QueryError', /more arguments than it takes/);
  }
  expect(or(...[{ age: 1 }].map(not))).toEqual(or(not({ age: 1 })));
});
