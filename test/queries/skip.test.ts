import { and, between, contains, every, gte, has, ne, none, not, oneOf, or, skip, some, type Where } from 'mirrorm';
import { expect, test } from 'vitest';
import { BLOG, names, Post, User } from '../support/blog.js';
import { eachEngine, fails } from '../support/engines.js';

eachEngine((engine) => {
  async function seeded() {
    const db = await engine.open(BLOG);
    await db.insertMany(User, [{ name: 'a', age: 10 }, { name: 'b', age: 20, mentorId: 1 }, { name: 'c' }]);
    await db.insert(Post, { title: 't', authorId: 1 });
    return db;
  }

  test('skip leaves a test out, and or leaves out a part of only skips', async () => {
    const db = await seeded();
    const cases: [Where<User>, string][] = [
      [{ name: skip }, 'a b c'],
      [{ name: skip, age: 20 }, 'b'],
      [{ age: gte(skip), name: contains(skip), id: oneOf(skip), colour: ne(skip), posts: skip }, 'a b c'],
      [{ age: between(skip, 15) }, 'a'],
      [{ age: or(skip, 20) }, 'b'],
      [or({ name: skip }, { age: 10 }), 'a'],
      [or(skip, and({ name: skip }), not({ age: skip }), { age: 10 }), 'a'],
      [or({}, { age: 10 }), 'a b c'],
      [or({ name: skip }, { age: skip }), 'a b c'],
      [not({ name: skip }), 'a b c'],
      [not({ name: skip, age: 10 }), 'b c'],
      [{ posts: some({ title: skip }) }, 'a'],
    ];
    for (const [position, [where, expected]] of cases.entries()) {
      const found = await db.findAll(User, { where, orderBy: { id: 'asc' } });
      expect(names(found).join(' '), `case ${position}`).toBe(expected);
    }
    expect(await db.count(Post, { deletedAt: skip })).toBe(1);
  });

  test('skips never widen a write', async () => {
    const db = await seeded();
    const emptied: Where<User>[] = [
      { name: skip },
      { age: gte(skip) },
      and({ name: skip }, skip),
      or({ name: skip }, { age: skip }),
      not({ name: skip }),
      not(not({ name: skip })),
      { mentor: has({ name: skip }) },
      { posts: none({ title: skip }) },
      { posts: every({ title: skip }) },
      { posts: every({}) },
      or({ name: 'c' }, { posts: some({ title: skip }) }),
      and({ age: gte(0) }, or({ name: skip }, { id: skip })),
      { age: gte(0), name: or(skip, skip) },
    ];
    for (const where of emptied) {
      await fails(db.deleteMany(User, where), 'QueryError', /filter is empty/);
      await fails(db.updateMany(User, where, { age: 1 }), 'QueryError', /filter is empty/);
    }
    expect(await db.updateMany(User, or({ name: skip }, { name: 'b', age: skip }), { age: 21 })).toBe(1);
    expect(await db.deleteMany(User, and({ name: 'c' }, { age: skip }))).toBe(1);
    expect((await db.findAll(User, { orderBy: { id: 'asc' } })).map((user) => user.age)).toEqual([10, 21]);
  });

  test('skip hides no other mistake, and is neither a key nor an item', async () => {
    const db = await seeded();
    await fails(db.count(User, { nmae: skip } as never), 'QueryError', /"nmae" is not a known property/);
    await fails(db.count(User, { name: skip, age: undefined }), 'QueryError', /age is undefined.*skip/);
    await fails(db.count(User, { id: oneOf([1, skip]) }), 'QueryError', /nor can skip/);
    await fails(db.find(User, skip as never), 'QueryError');
    await fails(db.find(User, skip as never, {}), 'QueryError');
    await fails(db.find(User, { id: skip } as never), 'QueryError');
    await fails(db.delete(User, skip as never), 'QueryError');
    expect(await db.count(User)).toBe(3);
  });
});
