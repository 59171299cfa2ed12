import fc from 'fast-check';
import { countOf, type Database, gt } from 'mirrorm';
import { expect, test } from 'vitest';
import { internalsOf } from '../../src/database/internals.js';
import type { Engine } from '../../src/engine/engine.js';
import { AllTypes, anyRow } from '../support/all-types.js';
import { BLOG, Post, Profile, Tag, User } from '../support/blog.js';
import { collect, eachEngine, sized } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';

type Name = 'user' | 'post' | 'tag' | 'profile';

const SHAPES = {
  user: { one: { mentor: 'user', profile: 'profile' }, many: { mentees: 'user', posts: 'post', friends: 'user' } },
  post: { one: { author: 'user' }, many: { tags: 'tag' } },
  tag: { one: {}, many: { posts: 'post' } },
  profile: { one: { user: 'user' }, many: {} },
} as const;

const CHOICES = {
  user: { where: { age: gt(1) }, select: ['name'], counted: 'posts', sorted: ['age', 'name', 'mentor.age'] },
  post: { where: { likes: gt(1) }, select: ['title'], counted: 'tags', sorted: ['likes', 'id', 'author.name'] },
  tag: { where: { name: gt('a') }, select: ['name'], counted: 'posts', sorted: ['name'] },
  profile: { where: { bio: null }, select: ['bio'], counted: 'user', sorted: ['bio'] },
};

function anyOptions(name: Name, isList: boolean, depth: number): fc.Arbitrary<object> {
  const { where, select, counted, sorted } = CHOICES[name];
  const direction = fc.constantFrom('asc', 'desc', 'asc nulls first', 'desc nulls last');
  const forLists = {
    orderBy: fc.dictionary(fc.constantFrom(...sorted), direction, { maxKeys: 2, noNullPrototype: true }),
    limit: fc.nat(3),
    offset: fc.nat(2),
  };
  const options = {
    where: fc.constant(where),
    select: fc.constant(select),
    compute: fc.constant({ total: countOf(counted) }),
    withDeleted: fc.boolean(),
    ...(isList && forLists),
    ...(depth > 0 && { include: anyInclude(name, depth - 1) }),
  };
  return fc.record(options, { requiredKeys: [], noNullPrototype: true }).map(withHalfOfTheFilters);
}

/** With every filter in place, few reads would reach their deepest level. */
function withHalfOfTheFilters({ where, ...rest }: Record<string, unknown>) {
  return rest.withDeleted ? { where, ...rest } : rest;
}

function anyInclude(name: Name, depth: number): fc.Arbitrary<object> {
  const { one, many } = SHAPES[name];
  const relations = Object.entries<Name>({ ...one, ...many }).map(([property, target]) =>
    anyOptions(target, property in many, depth).map((options) => [property, options] as const),
  );
  return fc.array(fc.oneof(...relations), { minLength: 1, maxLength: 2 }).map(Object.fromEntries);
}

async function fill(db: Database) {
  const numbers = (count: number) => Array.from({ length: count }, (_, at) => at + 1);
  const users = await db.insertMany(
    User,
    numbers(8).map((n) => ({ name: `u${(n * 5) % 8}`, age: n % 4 || null, mentorId: n >> 1 || null })),
  );
  await db.insertMany(Profile, [{ userId: 1 }, { userId: 2, bio: 'b' }, { userId: 5 }]);
  const posts = await db.insertMany(
    Post,
    numbers(24).map((n) => ({ title: `p${n}`, likes: n % 5 || null, authorId: ((n * n) % 7) + 1 })),
  );
  await db.insertMany(Tag, [{ name: 'a' }, { name: 'b' }, { name: 'c' }]);
  for (const post of posts.slice(0, 10)) {
    await db.link(post, 'tags', ['a', 'b', 'c'].slice(post.id % 3));
  }
  for (const user of users.slice(0, 4)) {
    await db.link(user, 'friends', [2, 3, 5, 7].slice(user.id - 1));
  }
  await db.deleteMany(Post, { likes: 4 });
}

eachEngine((engine) => {
  // A stream reads its includes with a statement each, inside a transaction.
  test('includes in one statement, without a promise or by index equal those read step by step', async () => {
    const store = await engine.store();
    const db = await store.connect(BLOG);
    const plain = await store.connect(BLOG);
    Object.assign((internalsOf(plain)!.dispatcher.root.source as Engine).dialect, { sliceByIndex: undefined });
    await fill(db);
    const agree = fc.asyncProperty(anyInclude('user', 2), async (include) => {
      const options = { include, orderBy: { id: 'asc' } } as const;
      const expected = await collect(plain.stream(User, options));
      const statements = await store.statementsOf(async () => {
        expect(await db.findAll(User, options)).toStrictEqual(expected);
        expect(await db.find(User, 2, { include })).toStrictEqual(expected[1]);
        const { items, total } = await db.page(User, { ...options, limit: 3, total: true });
        expect([items, total]).toStrictEqual([expected.slice(0, 3), 8]);
        expect(await db.load(await db.findAll(User, { orderBy: { id: 'asc' } }), include)).toStrictEqual(expected);
      });
      expect(engine.name === 'sqlite' || statements.length === 5, statements.join('\n')).toBe(true);
    });
    await fc.assert(agree, { seed: 16, numRuns: sized(25, 200) });
  });

  test('a row with only to-one includes, which are joined, equals the same row of a list', async () => {
    const db = await engine.open(BLOG);
    await fill(db);
    const mentor = { where: { age: gt(1) }, include: { profile: { select: ['bio'] }, mentor: true } } as const;
    const include = { profile: true, mentor } as const;
    for (const user of await db.findAll(User, { include })) {
      expect(await db.find(User, user.id, { include })).toStrictEqual(user);
      expect(await db.findOne(User, { where: { id: gt(user.id - 1) }, orderBy: { id: 'asc' }, include })).toStrictEqual(
        user,
      );
    }
    expect(await db.find(User, 99, { include })).toBeNull();
  });

  test('values of every type stay exact in an include', async () => {
    const Holder: Loose = entity(
      'holder',
      { rowId: 'integer' },
      { relations: { row: { kind: 'manyToOne', target: () => AllTypes, key: 'rowId' } } },
    );
    const db = await engine.open([AllTypes, Holder]);
    const rows = await db.insertMany(AllTypes, fc.sample(anyRow, { seed: 16, numRuns: 40 }));
    await db.insertMany(
      Holder,
      rows.map(({ id }) => ({ rowId: id })),
    );
    const holders = await db.findAll(Holder, { include: { row: true }, orderBy: { id: 'asc' } } as never);
    expect(holders.map(({ row }) => row)).toStrictEqual(await db.findAll(AllTypes, { orderBy: { id: 'asc' } }));
  });
});
