import { create, type Database, increment } from 'mirrorm';
import { expect, test } from 'vitest';
import { BLOG, Post, User } from '../support/blog.js';
import { eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

const Doc = entity('doc', {
  name: { type: 'text', unique: true },
  hits: { type: 'integer', default: 0 },
  version: { role: 'version' },
  deletedAt: { role: 'deletedAt' },
});

async function rolledBack<T>(db: Database, work: () => Promise<T>) {
  let result: T;
  const failing = db.transaction(async () => {
    result = await work();
    throw new Error('undo');
  });
  await fails(failing, 'Error', 'undo');
  return result!;
}

eachEngine((engine) => {
  test('a rollback does not defeat the version check', async () => {
    const db = await engine.open([Doc]);
    const doc = await db.insert(Doc, { name: 'a' });
    await rolledBack(db, async () => db.delete(await db.update(doc, { name: 'b', hits: increment(5) })));
    expect(doc).toMatchObject({ name: 'b', hits: 0, version: 1, deletedAt: null });
    const results = [
      await rolledBack(db, () => db.update(Doc, 1, { hits: 1 })),
      await rolledBack(db, () => db.upsert(Doc, { name: 'a', hits: 1 }, { on: 'name' })),
      await rolledBack(db, () => db.upsert(Doc, { name: 'a' }, { on: 'name', update: [] })),
      ...(await rolledBack(db, () => db.updateMany(Doc, { id: 1 }, { hits: 1 }, { returning: true }))),
    ];
    await db.update(Doc, 1, { name: 'theirs' });
    for (const stale of [doc, ...results]) {
      expect(stale).toMatchObject({ id: 1, version: 1 });
      await fails(db.update(stale, { name: 'mine' }), 'StaleVersionError');
    }
  });

  test('a row that was rolled back leaves no key that another row could get', async () => {
    const db = await engine.open([Doc]);
    const undone = [
      await rolledBack(db, () => db.insert(Doc, { name: 'a' })),
      await rolledBack(db, () => db.upsert(Doc, { name: 'b' }, { on: 'name' })),
      ...(await rolledBack(db, () => db.insertMany(Doc, [{ name: 'c' }, { name: 'd' }]))),
      ...(await rolledBack(db, () => db.insertMany(Doc, [{ name: 'e' }], { onConflict: 'ignore' }))),
    ];
    const other = await db.insert(Doc, { name: 'other' });
    for (const doc of undone) {
      await fails(db.update(doc, { hits: 1 }), 'QueryError', 'the key id is undefined');
      await db.insert(doc);
    }
    expect([await db.find(Doc, other.id), await db.count(Doc)]).toEqual([other, 6]);
  });

  test('each later result for a row gets the version from before the first write', async () => {
    const db = await engine.open([Doc]);
    const doc = await db.insert(Doc, { name: 'a' });
    const firstWrites = [
      () => db.update(doc, { hits: 1 }),
      () => db.update(Doc, 1, { hits: 1 }),
      () => db.transaction(() => db.upsert(Doc, { name: 'a', hits: 1 }, { on: 'name' })),
      () => db.delete(Doc, 1).then(() => db.restore(Doc, 1)),
    ];
    for (const first of firstWrites) {
      const results = await rolledBack(db, async () => {
        await first();
        return [
          await rolledBack(db, () => db.update(Doc, 1, { hits: 2 })),
          await db.update(Doc, 1, {}),
          await db.update(Doc, 1, { hits: 2 }),
          await db.update(await db.findOrThrow(Doc, 1), { hits: 3 }),
          await db.upsert(Doc, { name: 'a', hits: 4 }, { on: 'name' }),
          ...(await db.deleteMany(Doc, { id: 1 }, { hard: true, returning: true })),
        ];
      });
      expect(results.map(({ id, version }) => [id, version])).toEqual(Array(6).fill([1, 1]));
    }
  });

  test('later results and included rows lose the key of a row that was inserted', async () => {
    const db = await engine.open(BLOG);
    const old = await db.insert(User, { name: 'old' });
    const { updated, user, post } = await rolledBack(db, async () => {
      const user = await db.insert(User, { name: 'a', posts: create([{ title: 'a' }]) }, { include: { posts: true } });
      const post = await db.insert(Post, { title: 'b', authorId: old.id }, { include: { author: true } });
      return { user, post, updated: await db.update(User, user.id, { name: 'b' }) };
    });
    expect([user.posts[0]!.id, updated.id, post.author.id]).toEqual([undefined, undefined, old.id]);
    await db.insert(User, { name: 'victim' });
    await fails(db.update(updated), 'QueryError', 'key id is undefined');
  });

  test('a result whose earlier version is unknown has none, and cannot be written back', async () => {
    const db = await engine.open([Doc]);
    const doc = await db.insert(Doc, { name: 'a' });
    const result = await rolledBack(db, async () => {
      await db.updateMany(Doc, { name: 'a' }, { hits: 1 });
      return db.update(Doc, 1, { hits: 2 });
    });
    await fails(db.update(result), 'QueryError', 'version is undefined');
    await rolledBack(db, () => db.updateMany(Doc, { name: 'other' }, { hits: 1 }).then(() => db.update(doc)));
    expect(doc.version).toBe(1);
  });

  test('a savepoint takes back only its own changes, a changed key among them', async () => {
    const Code = entity('code', { code: { type: 'text', primary: true }, version: { role: 'version' } });
    const db = await engine.open([Code]);
    const row = await db.insert(Code, { code: 'a' });
    await rolledBack(db, async () => {
      await db.update(row, { code: 'b' });
      await rolledBack(db, () => db.update(row, { code: 'c' }));
      expect(row).toEqual({ code: 'b', version: 2 });
      await db.transaction(() => db.update(row, { code: 'd' }));
    });
    const byKey = await rolledBack(db, () => db.update(Code, 'a', { code: 'e' }));
    expect([row, byKey]).toEqual(Array(2).fill(await db.find(Code, 'a')));
  });
});
