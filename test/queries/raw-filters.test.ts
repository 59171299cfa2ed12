import { and, countOf, not, raw, some, sql, type Where } from 'mirrorm';
import { expect, test } from 'vitest';
import { BLOG, names, Post, User } from '../support/blog.js';
import { eachEngine, fails } from '../support/engines.js';

eachEngine((engine) => {
  async function seeded() {
    const store = await engine.store();
    const db = await store.connect(BLOG);
    await db.insertMany(User, [{ name: 'a', age: 5 }, { name: 'b', age: 1 }, { name: "'?$1" }]);
    await db.insertMany(Post, [
      { title: 'long title', likes: 3, authorId: 1 },
      { title: 't', likes: 3, authorId: 2 },
      { title: 'd', likes: 3, authorId: 1 },
    ]);
    await db.delete(Post, 3);
    const found = async (where: Where<User>) => names(await db.findAll(User, { where, orderBy: { id: 'asc' } }));
    return { store, db, found };
  }
  const liked = raw<Post>((post) => sql`${post.likes} > length(${post.title})`);

  test('raw compares columns, negates as other filters do, and works at any depth', async () => {
    const { db, found } = await seeded();
    expect(await found(raw((user) => sql`${user.age} > ${user.id}`))).toEqual(['a']);
    expect(await found(not(raw((user) => sql`${user.age} > ${user.id}`)))).toEqual(['b', "'?$1"]);
    expect(await found({ posts: some(liked) })).toEqual(['b']);
    const users = await db.findAll(User, {
      compute: { count: countOf('posts', liked) },
      include: { posts: { where: liked } },
      limit: 2,
    });
    expect(users.map((user) => `${user.count} ${user.posts.length}`)).toEqual(['0 0', '1 1']);
    expect(await db.updateMany(Post, liked, { likes: 0 })).toBe(1);
  });

  test('an or or a comment in the SQL cannot reach the conditions around it', async () => {
    const { db } = await seeded();
    const either = raw<Post>((post) => sql`${post.id} = 2 or ${post.likes} = 3 -- any of them`);
    expect(await db.count(Post, and(either, { authorId: 1 }))).toBe(1);
  });

  test('values are bound, and calls that differ only in them share a statement', async () => {
    const { store, found } = await seeded();
    const named = (name: string, id: number) =>
      found(
        and(
          { id },
          raw((user) => sql`${user.name} in (${sql.join([name, 'x'])}) and ${true} and '?' <> '$1'`),
        ),
      );
    const statements = await store.statementsOf(async () => {
      expect([await named("'?$1", 3), await named('a', 1), await named('a', 2)]).toEqual([["'?$1"], ['a'], []]);
    });
    expect(new Set(statements).size).toBe(1);
    expect(await found(raw((user) => sql`${user.age} / ${2} = 2`))).toEqual(['a']);
  });

  test('a string, an unknown column and a value that cannot be bound are refused', async () => {
    const { found } = await seeded();
    await fails(found(raw(() => 'age > 1' as never)), 'QueryError', /function that gives a sql/);
    await fails(found(raw(sql`age > 1` as never)), 'QueryError', /function that gives a sql/);
    await fails(found(raw(() => sql``)), 'QueryError', /must not be empty/);
    await fails(found(raw<unknown>((user) => sql`${user.agee} > 1`)), 'QueryError', /"agee" is not a known property/);
    for (const value of [undefined, [1], {}, Number.NaN, new Date(Number.NaN)]) {
      await fails(found(raw((user) => sql`${user.age} = ${value}`)), 'QueryError', /raw cannot bind/);
    }
  });
});
