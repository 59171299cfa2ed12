import { type Auto, Column, create, Embedded, Entity, gt, increment, linkTo, PrimaryKey, sql } from 'mirrorm';
import { expect, test } from 'vitest';
import { BLOG, Post, User } from '../support/blog.js';
import { eachEngine, fails, testEngine } from '../support/engines.js';
import { entity } from '../support/entity.js';

class OnlyGetters {
  get age() {
    return 3;
  }
}

const UNREADABLE = [
  new OnlyGetters(),
  Object.assign(new OnlyGetters(), { name: 'x' }),
  Object.assign(Object.create({ age: 3 }), { name: 'x' }),
  Object.defineProperty({ name: 'x' }, 'age', { value: 3 }),
  { [Symbol('age')]: 3 },
  new Map([['age', 3]]),
  Promise.resolve({ age: 3 }),
  sql`age = 3`,
];

eachEngine((engine) => {
  test('data and patches that say more than their own properties are refused', async () => {
    const store = await engine.store();
    const db = await store.connect(BLOG);
    const user = await db.insert(User, { name: 'ann' });
    const before = await store.dump();
    for (const given of UNREADABLE) {
      await fails(db.insert(User, given), 'QueryError', 'must be an object');
      await fails(db.insertMany(User, [given]), 'QueryError', 'must be an object');
      await fails(db.upsert(User, given, { on: 'name' }), 'QueryError', 'must be an object');
      await fails(db.upsert(User, { name: 'ann' }, { on: 'name', update: given }), 'QueryError');
      await fails(db.update(User, 1, given), 'QueryError', 'must be an object');
      await fails(db.update(user, given), 'QueryError', 'must be an object');
      await fails(db.updateMany(User, { id: 1 }, given), 'QueryError', 'must be an object');
      await fails(db.deleteMany(User, given), 'QueryError');
    }
    expect(await store.dump()).toEqual(before);
  });

  test('an embedded object is read like the data around it', async () => {
    class Details {
      @Column('integer', { nullable: true }) age!: number | null;
      @Column('text', { nullable: true }) name!: string | null;
    }
    @Entity()
    class Person {
      @PrimaryKey('integer') id!: Auto<number>;
      @Embedded(() => Details) details!: Details;
    }
    const db = await engine.open([Person]);
    await db.insert(Person, { details: {} });
    for (const details of UNREADABLE.filter((given) => `${given}` === '[object Object]')) {
      await fails(db.insert(Person, { details }), 'QueryError', 'details must be an object');
      await fails(db.update(Person, 1, { details }), 'QueryError', 'details must be an object');
    }
  });

  test('instances of other classes and objects without a prototype work as data and as patches', async () => {
    class Form {
      constructor(readonly name: string) {}
      get label() {
        return this.name.toUpperCase();
      }
    }
    const db = await engine.open(BLOG);
    const bare = (name: string) => Object.assign(Object.create(null), { name });
    await db.insertMany(User, [new Form('a'), bare('b')]);
    await db.update(User, 1, bare('c'));
    await db.update(User, 2, new Form('d'));
    expect(await db.upsert(User, [bare('c'), new Form('d')], { on: 'name' })).toMatchObject([{ id: 1 }, { id: 2 }]);
  });

  test('an option or an argument that a call does not take is refused', async () => {
    const store = await engine.store();
    const db = await store.connect(BLOG);
    const user = await db.insert(User, { name: 'ann' });
    const before = await store.dump();
    const calls: [string, ...unknown[]][] = [
      ['insert', User, { name: 'b' }],
      ['insert', Object.assign(new User(), { name: 'b' })],
      ['insertMany', User, [{ name: 'b' }]],
      ['update', User, 1, { age: 1 }],
      ['update', user, { age: 1 }],
      ['updateMany', User, { id: 1 }, { age: 1 }],
      ['delete', User, 1],
      ['delete', user],
      ['deleteMany', User, { id: 1 }],
      ['restore', Post, 1],
      ['link', user, 'friends', 1],
      ['unlink', User, 1, 'friends', 1],
      ['setLinks', user, 'friends', [1]],
    ];
    for (const [name, ...given] of calls) {
      const call = (...more: unknown[]) => Reflect.apply(db[name as 'insert'], db, [...given, ...more]);
      await fails(call({ dryRun: true }), 'QueryError', /dryRun|does not take/);
      await fails(call(undefined, {}), 'QueryError', 'does not take');
    }
    await fails(db.insertMany(User, [], { onConflict: 'replace' } as never), 'QueryError', 'use upsert');
    await fails(db.upsert(User, { name: 'b' }, { on: 'name', where: {} } as never), 'QueryError', 'where');
    expect(await store.dump()).toEqual(before);
  });

  test('a key is a value, and a filter in its place points to findOne', async () => {
    const codec = { encode: String, decode: String };
    const Pair = entity('pair', { a: { type: 'text', primary: true, codec }, b: { type: 'integer', primary: true } });
    const db = await engine.open([...BLOG, Pair]);
    await db.insertMany(
      Pair,
      [1, 2].map((b) => ({ a: 'x', b })),
    );
    await fails(db.find(User, { name: 'ann' }), 'QueryError', 'findOne');
    await fails(db.delete(Pair, { a: 'x' }), 'QueryError', 'deleteMany');
    await fails(db.delete(Pair, { a: 'x', b: Symbol.for('mirrorm.skip') }), 'QueryError', 'a symbol');
    await fails(db.delete(Pair, { a: gt(''), b: 1 }), 'QueryError', 'findOne');
    expect(await db.count(Pair)).toBe(2);
  });

  test('a json column does not take an instruction for data', async () => {
    const Place = entity('place', { data: { type: 'json', nullable: true } });
    const db = await engine.open([Place]);
    for (const data of [increment(1), create({}), { inner: increment(1) }]) {
      await fails(db.insert(Place, { data }), 'ValidationError', 'data');
    }
  });
});

test('create, linkTo and increment refuse a surplus argument, but not those of map', async () => {
  for (const instruction of [create, linkTo, increment] as ((...given: unknown[]) => unknown)[]) {
    await fails(() => instruction(1, 77), 'QueryError', 'an argument that it does not take');
    expect([1].map(instruction)).toEqual([instruction(1)]);
  }
});

test('an increment in the data of an upsert points to the option update', async () => {
  const db = await testEngine('sqlite').open(BLOG);
  const data = { id: 1, name: 'a', age: increment(1) as never };
  await fails(db.upsert(User, data, { on: 'id' }), 'ValidationError', 'put increment in the option update');
});
