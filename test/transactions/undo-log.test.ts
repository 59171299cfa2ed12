import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { connect, sql } from 'mirrorm';
import { expect, test } from 'vitest';
import { BLOG, User } from '../support/blog.js';
import { eachEngine, fails, failure } from '../support/engines.js';
import { entity } from '../support/entity.js';

const undo = () => Promise.reject(new Error('undo'));

eachEngine((engine) => {
  test('each kind of rollback gives an instance the version from before it', async () => {
    const store = await engine.store();
    const Note = entity('note', { text: 'text', version: { role: 'version' } });
    const db = await store.connect([Note]);
    await store.exec('create table tie (note bigint references note (id) deferrable initially deferred)');
    const note = await db.insert(Note, { text: 'a' });
    const edit = () => db.update(note, { text: 'b' });
    const outer = async () => {
      await edit();
      await failure(db.transaction(() => edit().then(edit).then(undo)));
      expect(note.version).toBe(2);
      await db.transaction(edit);
      expect(note.version).toBe(3);
      await sql`insert into tie values (99)`.execute(db.kysely());
    };
    await fails(db.transaction(outer), 'ForeignKeyViolationError');
    expect(note.version).toBe(1);
  });
});

test('a long transaction keeps no instance alive, though its loop never yields', async () => {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc');
  await using db = await connect(':memory:', { entities: BLOG });
  const kept = Object.assign(new User(), { name: 'kept' });
  let late: User | undefined;
  let first: WeakRef<object> | undefined;
  const insertAll = async () => {
    await db.insert(kept);
    for (let count = 0; count < 11_000; count++) {
      const user = await db.insert(Object.assign(new User(), { name: `${count}` }));
      first ??= new WeakRef(user);
    }
    collectGarbage();
    expect([first!.deref(), kept.id]).toEqual([undefined, 1]);
    late = await db.update(User, 11_000, { name: 'past the rows that a transaction lists' });
    await undo();
  };
  await fails(db.transaction(insertAll), 'Error', 'undo');
  expect([kept.id, late!.id]).toEqual([undefined, undefined]);
});
