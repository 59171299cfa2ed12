import { type Database, increment } from 'mirrorm';
import { expect, test } from 'vitest';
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
