import { expect, test } from 'vitest';
import { BLOG, Post, User } from '../support/blog.js';
import { collect, eachEngineAndMemory, fails } from '../support/engines.js';

eachEngineAndMemory((engine) => {
  async function seeded(count: number) {
    const db = await engine.open(BLOG, { pool: 1 });
    await db.insertMany(
      User,
      Array.from({ length: count }, (_, at) => ({ name: `u${at}`, age: at })),
    );
    return db;
  }

  test.each([false, true])(
    'calls work inside the loop, which sees the rows as they were (in a transaction: %s)',
    async (inTransaction) => {
      const db = await seeded(2100);
      const ages: unknown[] = [];
      const loop = async () => {
        for await (const user of db.stream(User, { orderBy: { age: 'asc' } })) {
          ages.push(user.age);
          if (user.id % 700 !== 1) {
            continue;
          }
          await db.update(User, 2100, { age: -1 });
          await db.transaction(() => db.insert(User, { name: `new ${user.id}`, age: 9999 }));
          expect(await collect(db.stream(User, { where: { id: user.id }, select: ['id'] }))).toEqual([{ id: user.id }]);
        }
      };
      await (inTransaction ? db.transaction(loop) : loop());
      expect(ages).toEqual([...Array(2100).keys()]);
      expect(await db.count(User)).toBe(2103);
    },
  );

  test('with a lock, it gives every row although the loop updates one further on', async () => {
    const db = await seeded(1100);
    const ages: unknown[] = [];
    await db.transaction(async () => {
      for await (const user of db.stream(User, { orderBy: { age: 'desc' }, lock: 'update' })) {
        if (ages.length === 0) {
          await db.update(User, 5, { age: -1 });
        }
        ages.push(user.age);
      }
    });
    expect(ages).toEqual([...Array(1100).keys()].reverse());
  });

  test('it loads includes for each batch', async () => {
    const db = await seeded(1500);
    await db.insertMany(
      Post,
      [1, 1400, 1400].map((authorId) => ({ title: 't', authorId })),
    );
    const users = await collect(db.stream(User, { include: { posts: true }, orderBy: { id: 'asc' } }));
    expect(users.flatMap((user) => user.posts.map(() => user.id))).toEqual([1, 1400, 1400]);
  });

  test('leaving the loop early frees its connection, and close ends one that was abandoned', async () => {
    const db = await seeded(1500);
    for (let round = 0; round < 25; round++) {
      for await (const _ of db.stream(User)) {
        break;
      }
    }
    const abandoned = db.stream(User);
    await abandoned.next();
    await db.close();
    await fails(collect(abandoned), 'ConnectionError', /closed/);
  });

  test('a stream that outlives its transaction fails instead of reading outside it', async () => {
    const db = await seeded(1500);
    const [unread, started] = await db.transaction(async () => {
      const streams = [db.stream(User), db.stream(User)] as const;
      await streams[1].next();
      return streams;
    });
    await fails(collect(unread), 'TransactionError', /has ended/);
    await fails(collect(started), 'TransactionError', /has ended/);
  });
});
