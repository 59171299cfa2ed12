import {
  type Auto,
  Column,
  CreatedAt,
  DeletedAt,
  Entity,
  every,
  everyRow,
  has,
  ne,
  none,
  PrimaryKey,
  some,
  UpdatedAt,
  Version,
} from 'mirrorm';
import { expect, onTestFinished, test, vi } from 'vitest';
import { BLOG, Post, Tag, titles, User } from '../support/blog.js';
import { collect, eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

@Entity()
class Doc {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column('text') text!: string;
  @CreatedAt() createdAt!: Auto<Date>;
  @UpdatedAt() updatedAt!: Auto<Date>;
  @Version() version!: Auto<number>;
  @DeletedAt() deletedAt!: Date | null;
}

eachEngine((engine) => {
  test('timestamps and the version follow every kind of write', async () => {
    const db = await engine.open([Doc]);
    vi.useFakeTimers({ toFake: ['Date'], now: 1000 });
    onTestFinished(() => void vi.useRealTimers());
    const doc = await db.insert(Doc, { text: 'a' });
    const writes = [
      () => db.update(doc),
      () => db.update(doc, { text: 'b' }),
      () => db.update(Doc, 1, { text: 'c' }),
      () => db.updateMany(Doc, everyRow, { text: 'd' }),
      () => db.upsert(Doc, { id: 1, text: 'e' }, { on: 'id' }),
      () => db.delete(Doc, 1),
      () => db.restore(Doc, 1),
    ];
    for (const [at, write] of writes.entries()) {
      vi.setSystemTime(2000 + at);
      await write();
      const stored = await db.find(Doc, 1, { withDeleted: true });
      expect(stored).toMatchObject({ createdAt: new Date(1000), updatedAt: new Date(2000 + at), version: at + 2 });
      if (at < 2) {
        expect(doc).toEqual(stored);
      }
    }
  });

  test('of concurrent writes to one version exactly one wins', async () => {
    const db = await engine.open([Doc]);
    await db.insert(Doc, { text: 'a' });
    const copies = await Promise.all(Array.from({ length: 8 }, () => db.findOrThrow(Doc, 1)));
    const outcomes = await Promise.all(
      copies.map((copy, at) =>
        db.update(copy, { text: `${at}` }).then(
          () => 'won',
          (error) => error.name,
        ),
      ),
    );
    expect(outcomes.toSorted()).toEqual([...Array(7).fill('StaleVersionError'), 'won']);
    const loser = copies[outcomes.indexOf('StaleVersionError')]!;
    expect(loser).toMatchObject({ text: 'a', version: 1 });
    await fails(db.delete(loser), 'StaleVersionError');
    await fails(db.delete(loser, { hard: true }), 'StaleVersionError');
    await fails(db.update(Doc, 1, { text: 'x', version: 1 }), 'StaleVersionError');
    expect((await db.update(Doc, 1, { text: 'x', version: 2 })).version).toBe(3);
  });

  test('a soft-deleted row is left out of every read and write until it is restored', async () => {
    const db = await engine.open(BLOG);
    await db.insert(User, { name: 'a' });
    const [gone] = await db.insertMany(Post, [
      { title: 'gone', authorId: 1, likes: 5 },
      { title: 'here', authorId: 1, likes: 1 },
    ]);
    await db.link(gone!, 'tags', await db.insert(Tag, { name: 't' }));
    await db.delete(gone!);
    expect(gone!.deletedAt).toBeInstanceOf(Date);
    const lists = [
      await db.findAll(Post),
      (await db.page(Post, { limit: 9 })).items,
      await collect(db.stream(Post)),
      (await db.findOrThrow(User, 1, { include: { posts: true } })).posts,
    ];
    expect(lists.map(titles)).toEqual(Array(4).fill(['here']));
    expect([
      await db.find(Post, 1),
      await db.count(Post),
      await db.exists(Post, { id: 1 }),
      await db.aggregate(Post, { sum: 'likes' }),
    ]).toEqual([null, 1, false, { sum: { likes: 1 } }]);
    expect((await db.findOrThrow(Tag, 't', { include: { posts: true } })).posts).toEqual([]);
    expect([
      await db.count(User, { posts: some({ title: 'gone' }) }),
      await db.count(User, { posts: every({ title: 'here' }) }),
      await db.count(Tag, { posts: none() }),
    ]).toEqual([0, 1, 1]);
    await fails(db.update(Post, 1, { title: 'x' }), 'NotFoundError');
    await fails(db.delete(Post, 1), 'NotFoundError');
    expect(await db.updateMany(Post, everyRow, { likes: 2 })).toBe(1);

    await fails(db.count(Post, { deletedAt: ne(null) }), 'QueryError', /withDeleted/);
    expect(await db.count(Post, { deletedAt: ne(null) }, { withDeleted: true })).toBe(1);
    expect((await db.findOrThrow(User, 1, { include: { posts: { withDeleted: true } } })).posts).toHaveLength(2);
    expect((await db.restore(gone!)).deletedAt).toBeNull();
    expect([
      await db.deleteMany(Post, everyRow),
      await db.count(Post),
      await db.count(Post, {}, { withDeleted: true }),
    ]).toEqual([2, 0, 2]);
    await db.delete(Post, 1, { hard: true });
    expect(await db.deleteMany(Post, everyRow, { hard: true })).toBe(1);
    await fails(db.restore(Post, 1), 'NotFoundError');
    await fails(db.restore(User, 1), 'QueryError', /@DeletedAt/);
  });

  test('a soft-deleted parent is included as null and matches no has', async () => {
    const Note = entity(
      'note',
      { docId: 'integer' },
      { relations: { doc: { kind: 'manyToOne', target: () => Doc, key: 'docId' } } },
    );
    const db = await engine.open([Doc, Note]);
    await db.insert(Note, { docId: (await db.insert(Doc, { text: 'a' })).id });
    await db.delete(Doc, 1);
    expect([
      (await db.find(Note, 1, { include: { doc: true } } as never)).doc,
      await db.count(Note, { doc: has() }),
    ]).toEqual([null, 0]);
  });
});
