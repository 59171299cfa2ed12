import { gt, increment } from 'mirrorm';
import { expect, test } from 'vitest';
import { BLOG, User } from '../support/blog.js';
import { eachEngine, fails } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';

eachEngine((engine) => {
  test('increment is exact on both sides of the size up to which the engine adds by itself', async () => {
    const Tally = entity('tally', { small: 'integer', large: 'bigint', ratio: 'real' });
    const db = await engine.open([Tally]);
    const top = { small: Number.MAX_SAFE_INTEGER, large: 2n ** 63n - 1n, ratio: 1.5e308 };
    const { id } = await db.insert(Tally, { small: 1, large: 2n ** 60n, ratio: 0.1 });
    const add = (small: number, large: bigint, ratio: number) =>
      db.update(Tally, id, { small: increment(small), large: increment(large), ratio: increment(ratio) });
    expect(await add(-3, 1n, 0.2)).toEqual({ id, small: -2, large: 2n ** 60n + 1n, ratio: 0.1 + 0.2 });
    await add(2, 0n, 0);
    expect(await add(top.small, top.large - 2n ** 60n - 1n, top.ratio)).toEqual({ id, ...top });
    await fails(add(0, 1n, 0), 'QueryError');
    await fails(add(0, 0n, top.ratio), 'QueryError');
  });

  test('a patch writes only its columns, and an instance without one writes all', async () => {
    const db = await engine.open(BLOG);
    const user = await db.insert(User, { name: 'a', age: 1, colour: 'red' });
    await db.update(User, user.id, { colour: 'blue' });
    expect(await db.update(user, { age: 2, name: undefined })).toBe(user);
    expect([user, await db.find(User, 1)]).toMatchObject([
      { age: 2, colour: 'red' },
      { name: 'a', age: 2, colour: 'blue' },
    ]);
    user.age = null;
    await db.update(user);
    expect(await db.find(User, 1)).toStrictEqual(user);
    expect(await db.update(User, 1, {})).toStrictEqual(user);
  });

  test('a failed update leaves the instance as it was', async () => {
    const db = await engine.open(BLOG);
    const [user] = await db.insertMany(User, [{ name: 'a' }, { name: 'b' }]);
    await fails(db.update(user!, { name: 'b', age: 5 }), 'UniqueViolationError');
    await fails(db.update(user!, { name: null as never, age: 5 }), 'ValidationError', 'name is required');
    await fails(db.update(user!, { age: gt(1) as never }), 'ValidationError');
    expect(user).toStrictEqual(await db.find(User, 1));
  });

  test('a missing row is a NotFoundError, and an instance without a key a QueryError', async () => {
    const db = await engine.open(BLOG);
    const user = await db.insert(User, { name: 'a' });
    await db.delete(user);
    for (const call of [
      () => db.update(user),
      () => db.update(user, {}),
      () => db.update(User, 1, { age: 1 }),
      () => db.delete(user),
      () => db.delete(User, 1),
    ]) {
      await fails(call, 'NotFoundError');
    }
    await fails(db.update(new User(), { age: 1 }), 'QueryError', 'the key id is undefined');
    await fails(db.delete(new User()), 'QueryError', 'the key id is undefined');
  });

  test('updateMany and deleteMany count their rows', async () => {
    const db = await engine.open(BLOG);
    await db.insertMany(
      User,
      [1, 2, 3].map((age) => ({ name: `u${age}`, age })),
    );
    expect(await db.updateMany(User, { age: gt(1) }, { colour: 'red' })).toBe(2);
    await fails(db.updateMany(User, { age: 1 }, { colour: undefined }), 'QueryError', /changes nothing/);
    expect([await db.deleteMany(User, { colour: 'red' }), await db.count(User)]).toEqual([2, 1]);
  });

  const Tally = entity('tally', {
    n: 'integer',
    big: 'bigint',
    real: 'real',
    money: { type: 'decimal', precision: 24, scale: 2 },
    label: { type: 'text', default: '' },
  });

  test('increments are atomic and exact', async () => {
    const db = await engine.open([Tally]);
    const row = await db.insert(Tally, { n: 0, big: 2n ** 53n, real: 0, money: '1000000000000000000000' });
    const patch = { n: increment(-1), big: increment(1n), real: increment(0.5), money: increment('0.1') };
    await Promise.all(
      Array.from({ length: 49 }, (_, at) =>
        at % 2 ? db.update(Tally, 1, patch) : db.updateMany(Tally, { id: 1 }, patch),
      ),
    );
    await db.update(row, patch);
    expect(row).toMatchObject({ n: -50, big: 2n ** 53n + 50n, real: 25, money: '1000000000000000000005.00' });
  });

  test('an increment that would overflow or round is refused', async () => {
    const db = await engine.open([Tally]);
    const row = await db.insert(Tally, {
      n: Number.MAX_SAFE_INTEGER,
      big: 2n ** 63n - 1n,
      real: 1e308,
      money: '9'.repeat(22),
    });
    for (const patch of [
      { n: increment(1) },
      { big: increment(1n) },
      { real: increment(1e308) },
      { money: increment('1') },
      { label: increment('1') },
    ]) {
      await fails(db.update(Tally, 1, patch), 'QueryError');
    }
    for (const patch of [{ n: increment(0.5) }, { money: increment('0.001') }, { n: increment(undefined as never) }]) {
      await fails(db.update(Tally, 1, patch), 'ValidationError');
    }
    expect(await db.find(Tally, 1)).toEqual(row);
  });

  test('deleteMany counts matching rows that a cascade reached first', async () => {
    const Node: Loose = entity(
      'node',
      { parentId: { type: 'integer', nullable: true } },
      { relations: { parent: { kind: 'manyToOne', target: () => Node, key: 'parentId', onDelete: 'cascade' } } },
    );
    const db = await engine.open([Node]);
    await db.insertMany(
      Node,
      [null, 1, 2, 3].map((parentId) => ({ parentId })),
    );
    expect([await db.deleteMany(Node, { id: gt(1) }), await db.count(Node)]).toEqual([3, 1]);
  });
});
