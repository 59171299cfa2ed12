import { ConstraintError, MirrormError } from 'mirrorm';
import { expect, test } from 'vitest';
import { BLOG, Post, Profile, User } from '../support/blog.js';
import { eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

eachEngine((engine) => {
  test('a unique violation names the entity and properties, never the value', async () => {
    const Slot = entity(
      'slot',
      { dayOfWeek: 'text', room: { type: 'text', name: 'Room No' }, open: 'boolean' },
      { indexes: [{ properties: ['dayOfWeek', 'room'], unique: true, where: 'open' }] },
    );
    const db = await engine.open([Slot]);
    const slot = { dayOfWeek: 'private-value', room: 'x' };
    await db.insertMany(Slot, [
      { ...slot, open: true },
      { ...slot, open: false },
      { ...slot, open: false },
    ]);
    const error = await fails(
      db.insert(Slot, { ...slot, open: true }),
      'UniqueViolationError',
      'Slot.dayOfWeek, Slot.room',
    );
    expect(error).toMatchObject({
      code: 'UNIQUE_VIOLATION',
      entity: 'Slot',
      properties: ['dayOfWeek', 'room'],
      cause: expect.any(Error),
    });
    expect(error instanceof ConstraintError && error instanceof MirrormError).toBe(true);
    expect(error.message).not.toContain('private-value');
    async function caller() {
      await db.insert(Slot, { ...slot, open: true });
    }
    expect((await fails(caller, 'UniqueViolationError')).stack).toMatch(/at (async )?caller /);
    expect((await fails(db.insert(Slot, { ...slot, id: 1, open: false }), 'UniqueViolationError')).properties).toEqual([
      'id',
    ]);
  });

  test('foreign keys refuse, cascade and set null', async () => {
    const db = await engine.open(BLOG);
    await fails(db.insert(Post, { title: 't', authorId: 9 }), 'ForeignKeyViolationError');
    await db.insertMany(User, [{ name: 'a' }, { name: 'b', mentorId: 1 }]);
    await db.insert(Post, { title: 't', authorId: 1 });
    await db.insert(Profile, { userId: 2 });
    await fails(db.delete(User, 2), 'ForeignKeyViolationError');
    await db.delete(User, 1);
    expect([await db.count(Post, {}, { withDeleted: true }), (await db.findOrThrow(User, 2)).mentorId]).toEqual([
      0,
      null,
    ]);
  });

  test('restrict, CHECK and NOT NULL violations have their own classes', async () => {
    const store = await engine.store();
    await store.exec('create table legacy (id integer primary key, extra text not null)');
    const Legacy = entity('legacy', {});
    const Item = entity('item', { price: 'integer' }, { checks: { positive_price: 'price > 0' } });
    const Part = entity(
      'part',
      { itemId: 'integer' },
      { relations: { item: { kind: 'manyToOne', target: () => Item, key: 'itemId', onDelete: 'restrict' } } },
    );
    const db = await store.connect([Item, Part, Legacy]);
    expect((await fails(db.insert(Item, { price: 0 }), 'CheckViolationError')).constraint).toBe('positive_price');
    expect(await fails(db.insert(Legacy, { id: 1 }), 'NotNullViolationError')).toMatchObject({
      entity: 'Legacy',
      properties: ['extra'],
    });
    const { itemId } = await db.insert(Part, { itemId: (await db.insert(Item, { price: 1 })).id });
    await fails(db.delete(Item, itemId), 'ForeignKeyViolationError');
  });
});
