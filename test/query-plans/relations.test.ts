import { and, countOf, gt, has, not, oneOf, or, some, startsWith } from 'mirrorm';
import { expect, test } from 'vitest';
import { BLOG, Post, Tag, User } from '../support/blog.js';
import { eachEngine } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';
import { openExplained, rowsRead } from './plans.js';

eachEngine((engine) => {
  async function seeded() {
    const explained = await openExplained(engine.name, BLOG);
    const { db, store } = explained;
    const places = Array.from({ length: 600 }, (_, n) => n + 1);
    await db.insertMany(
      User,
      places.map((n) => ({ name: `u${n}`, mentorId: n > 1 ? n - 1 : null })),
    );
    await db.insertMany(
      Post,
      places.map((n) => ({ title: `p${n}`, authorId: 1 + (n % 300) })),
    );
    await db.insertMany(Tag, [{ name: 'rare' }]);
    await db.link(Post, 7, 'tags', ['rare']);
    await db.delete(Post, 307);
    await store.exec('create index post_title on post (title)');
    if (engine.name === 'postgres') {
      await store.exec('analyze post, "user", tag');
    }
    return explained;
  }

  test('a selective has or some starts from the related rows, and finds what testing each row finds', async () => {
    const { db, expectServed } = await seeded();
    const filters = [
      [Post, { author: has({ name: 'u8' }) }, 1],
      [Post, { author: has({ name: startsWith('u29') }) }, 22],
      [Post, { author: has({ mentor: has({ name: oneOf(['u3', 'u4']) }) }) }, 4],
      [Post, { tags: some({ name: 'rare' }) }, 1],
      [User, { posts: some(or({ title: 'p9' }, { title: 'p307' })) }, 1],
      [User, and({ age: null }, { posts: some({ id: gt(597) }) }), 3],
    ] as [typeof Post, never, number][];
    for (const [position, [entity, where, count]] of filters.entries()) {
      await expectServed(`#${position}`, () => db.count(entity, where));
      const found = await db.findAll(entity, { where, orderBy: { id: 'asc' } });
      expect(found).toHaveLength(count);
      // Below a `not`, a relation filter is always an EXISTS.
      expect(await db.findAll(entity, { where: not(not(where)), orderBy: { id: 'asc' } })).toEqual(found);
    }
    await expectServed('a page', () => db.page(Post, { where: { author: has({ name: 'u8' }) }, limit: 5 }));
  });

  test('a filter that finds its own rows, or a limit with a wide range, tests them one by one', async () => {
    const { db, sqlitePlan, expectServed } = await seeded();
    const wide = { author: has({ id: gt(1) }) };
    await expectServed('by key', () => db.findAll(Post, { where: { id: 5, ...wide } }));
    if (engine.name === 'sqlite') {
      expect(await sqlitePlan(() => db.findAll(Post, { where: { id: 5, ...wide } }))).not.toContain('LIST SUBQUERY');
      expect(await sqlitePlan(() => db.findAll(Post, { where: wide, limit: 5 }))).not.toContain('LIST SUBQUERY');
    }
  });

  test.runIf(engine.name === 'postgres')(
    'the lists below a row found by key are looked up for each parent',
    async () => {
      const { db, postgresPlan } = await seeded();
      const include = { mentees: { include: { posts: true } } } as const;
      const plan = await postgresPlan(() => db.find(User, 7, { include }));
      // The user, one mentee, and two posts of which one is deleted.
      expect(rowsRead(plan)).toBeLessThanOrEqual(4);
      expect(JSON.stringify(plan)).toMatch(/"Index Cond":"[^"]*author_id >= /);
      const everyUser = await postgresPlan(() => db.findAll(User, { include }));
      expect(JSON.stringify(everyUser)).not.toContain('author_id >= ');
    },
  );

  test("an index gives each parent's first children, wherever their NULLs go", async () => {
    const Parent: Loose = entity(
      'parent',
      {},
      { relations: { tasks: { kind: 'oneToMany', target: () => Task, inverse: 'parent' } } },
    );
    const Task = entity(
      'task',
      { parentId: 'integer', due: { type: 'integer', nullable: true } },
      {
        relations: { parent: { kind: 'manyToOne', target: () => Parent, key: 'parentId' } },
        indexes: [{ properties: ['parentId', 'due', 'id'] }],
      },
    );
    const { db, store, expectServed } = await openExplained(engine.name, [Parent, Task]);
    await db.insertMany(Parent, [{}, {}, {}]);
    const dueOf = (n: number) => (n % 3 === 0 || n < 9 ? n : null);
    await db.insertMany(
      Task,
      Array.from({ length: 1500 }, (_, n) => ({ parentId: 1 + (n % 3), due: dueOf(n) })),
    );
    await store.exec('analyze task');
    for (const due of ['asc', 'desc', 'asc nulls first', 'desc nulls last']) {
      const read = (slice: object) =>
        db.findAll(Parent, { include: { tasks: { orderBy: { due }, ...slice } } } as never);
      const expected = (await read({})).map(({ id, tasks }) => ({ id, tasks: tasks.slice(2, 5) }));
      await expectServed(due, async () => expect(await read({ offset: 2, limit: 3 })).toEqual(expected));
    }
  });

  test('the rows that an offset skips are not computed', async () => {
    const { db, postgresPlan, sqlitePlan } = await seeded();
    const options = { compute: { count: countOf('posts') }, select: ['name'], orderBy: { id: 'asc' } } as const;
    const read = () => db.findAll(User, { ...options, offset: 298, limit: 3 });
    expect(await read()).toEqual((await db.findAll(User, options)).slice(298, 301));
    if (engine.name === 'postgres') {
      expect(rowsRead(await postgresPlan(read))).toBeLessThan(320);
    } else {
      expect(await sqlitePlan(read)).toMatch(/^CO-ROUTINE t0/);
    }
  });
});
