import { expect, test } from 'vitest';
import { BLOG, names, Post, User } from '../support/blog.js';
import { eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

eachEngine((engine) => {
  test('9 parents with 0 to 6 children come as pages of 4, 4 and 1, with one query for each relation', async () => {
    const store = await engine.store();
    const db = await store.connect(BLOG);
    const users = await db.insertMany(
      User,
      [...'abcdefghi'].map((name) => ({ name })),
    );
    await db.insertMany(
      Post,
      users.flatMap((user, at) => Array(at % 7).fill({ title: 't', authorId: user.id })),
    );
    const counts: number[][] = [];
    const statements = await store.statementsOf(async () => {
      let after: string | null = null;
      do {
        const { items, next } = await db.page(User, { limit: 4, after, include: { posts: true } });
        counts.push(items.map((user) => user.posts.length));
        after = next as string | null;
      } while (after);
    });
    expect(counts).toEqual([[0, 1, 2, 3], [4, 5, 6, 0], [1]]);
    expect(statements).toHaveLength(engine.name === 'sqlite' ? 6 : 3);
  });

  test('a full last page has no next, total counts all matches, and writes between pages shift nothing', async () => {
    const db = await engine.open(BLOG);
    await db.insertMany(
      User,
      [...'bcde'].map((name) => ({ name })),
    );
    const options = { orderBy: { name: 'asc' }, limit: 2, select: ['name'], total: true } as const;
    const first = await db.page(User, options);
    expect(first).toEqual({ items: [{ name: 'b' }, { name: 'c' }], next: expect.stringMatching(/^[\w-]+$/), total: 4 });
    await db.deleteMany(User, { name: 'c' });
    await db.insertMany(User, [{ name: 'a' }, { name: 'aa' }]);
    const second = await db.page(User, { ...options, after: first.next });
    expect([names(second.items), second.next, second.total]).toEqual([['d', 'e'], null, 5]);
  });

  test('a damaged or foreign cursor is a QueryError', async () => {
    const db = await engine.open(BLOG);
    await db.insertMany(
      User,
      [...'abc'].map((name) => ({ name })),
    );
    const next = (await db.page(User, { limit: 1 })).next!;
    const flipped = [...next].map((_, at) => next.slice(0, at) + (next[at] === 'A' ? 'B' : 'A') + next.slice(at + 1));
    for (const after of [...flipped, next.slice(0, -1), `${next}A`, '', 'x'.repeat(1e7), 5, {}] as never[]) {
      await fails(db.page(User, { limit: 1, after }), 'QueryError', /cursor is damaged/);
    }
    await fails(db.page(User, { limit: 1, after: next, orderBy: { id: 'desc' } }), 'QueryError', /cursor/);
    await fails(db.page(Post, { limit: 1, after: next }), 'QueryError', /cursor/);
    await fails(db.page(User, { limit: 0 }), 'QueryError', /limit of 1 or more/);
  });

  test('a cursor never carries a hidden column', async () => {
    const Row = entity('row', { secret: { type: 'text', hidden: true } });
    await fails(
      (await engine.open([Row])).page(Row, { limit: 1, orderBy: { secret: 'asc' } }),
      'QueryError',
      /hidden secret/,
    );
  });

  test('a page at an offset has a total, and a cursor to go on from', async () => {
    const db = await engine.open(BLOG);
    await db.insertMany(
      User,
      [...'abcde'].map((name) => ({ name })),
    );
    const middle = await db.page(User, { limit: 2, offset: 1, total: true });
    expect([names(middle.items), middle.total]).toEqual([['b', 'c'], 5]);
    expect(names((await db.page(User, { limit: 2, after: middle.next })).items)).toEqual(['d', 'e']);
    expect(await db.page(User, { limit: 2, offset: 9, total: true })).toEqual({ items: [], next: null, total: 5 });
    await fails(db.page(User, { limit: 2, offset: 0, after: middle.next }), 'QueryError', /not both/);
    await fails(db.page(User, { limit: 2, offset: -1 }), 'QueryError', /offset must be/);
  });

  test('a cursor that a client got from release 0.1 still works', async () => {
    const Row = entity('u', { fullName: { type: 'text', nullable: true } });
    const db = await engine.open([Row]);
    await db.insertMany(Row, [{ fullName: 'a' }, { fullName: 'b' }]);
    const after = 'RLiDv6GqKS69WyJzYiIsIm4yIl0';
    expect((await db.page(Row, { limit: 5, orderBy: { fullName: 'desc' }, after })).items).toMatchObject([{ id: 1 }]);
  });

  test('a cursor knows where its order puts NULL', async () => {
    const db = await engine.open(BLOG);
    await db.insertMany(User, [{ name: 'a' }, { name: 'b' }]);
    const { next: after } = await db.page(User, { limit: 1, orderBy: { age: 'asc' } });
    expect(names((await db.page(User, { limit: 1, after, orderBy: { age: 'asc nulls last' } })).items)).toEqual(['b']);
    await fails(db.page(User, { limit: 1, after, orderBy: { age: 'asc nulls first' } }), 'QueryError', /cursor/);
  });
});
