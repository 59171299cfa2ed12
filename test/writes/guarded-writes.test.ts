import {
  AfterLoad,
  type Auto,
  BeforeDelete,
  BeforeUpdate,
  Column,
  type Database,
  Entity,
  everyRow,
  gt,
  has,
  increment,
  ManyToOne,
  PrimaryKey,
  type Ref,
  Version,
} from 'mirrorm';
import { expect, test } from 'vitest';
import { BLOG, names, Post, Tag, titles, User } from '../support/blog.js';
import { eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

async function seed(db: Database) {
  await db.insertMany(User, [{ name: 'ann' }, { name: 'bo' }]);
  return db.insertMany(
    Post,
    ['a', 'b', 'c'].map((title, likes) => ({ title, likes, authorId: 1 })),
  );
}

eachEngine((engine) => {
  test('where guards update, delete and restore in one statement, by key and by instance', async () => {
    const store = await engine.store();
    const db = await store.connect(BLOG);
    const [post] = await seed(db);
    const before = await store.dump();
    const stranger = { where: { authorId: 2 } };
    const refused = await store.statementsOf(async () => {
      await fails(db.update(Post, 1, { title: 'x' }, stranger), 'NotFoundError', 'matches where');
      await fails(db.update(post!, { title: 'x' }, stranger), 'NotFoundError');
      await fails(db.update(post!, undefined, stranger), 'NotFoundError');
      await fails(db.update(Post, 1, {}, stranger), 'NotFoundError');
      await fails(db.delete(Post, 1, stranger), 'NotFoundError');
      await fails(db.delete(post!, { ...stranger, hard: true }), 'NotFoundError');
      await fails(db.update(User, 1, { age: 1 }, { where: { name: 'bo' } }), 'NotFoundError');
      await fails(db.update(Post, 1, { title: 'x' }, { where: { id: 2 } }), 'NotFoundError');
    });
    expect([refused.length, post!.title, await store.dump()]).toEqual([8, 'a', before]);

    const owner = { where: { author: has({ name: 'ann' }) } };
    store.queries.length = 0;
    expect(await db.update(Post, 1, { title: 'x' }, owner)).toMatchObject({ id: 1, title: 'x' });
    expect(store.queries.map(({ sql }) => sql.split(' ')[0])).toEqual(['update']);
    await db.delete(post!, owner);
    await fails(db.restore(Post, 1, stranger), 'NotFoundError');
    expect(await db.restore(post!, owner)).toMatchObject({ deletedAt: null });
  });

  test('a guard that says nothing is refused', async () => {
    const db = await engine.open(BLOG);
    await seed(db);
    for (const where of [undefined, {}, { authorId: undefined }, null, { authorId: Symbol.for('mirrorm.skip') }]) {
      await fails(db.update(Post, 1, { title: 'x' }, { where } as never), 'QueryError');
      await fails(db.delete(Post, 1, { where } as never), 'QueryError');
    }
    expect(await db.update(Post, 1, { likes: 7 }, { where: everyRow })).toMatchObject({ title: 'a', likes: 7 });
  });

  test('of concurrent guarded updates, only those that the guard admits succeed', async () => {
    const db = await engine.open(BLOG);
    await seed(db);
    const take = () => db.update(Post, 3, { likes: increment(-1) }, { where: { likes: gt(0) } });
    const outcomes = await Promise.allSettled(Array.from({ length: 6 }, take));
    expect(outcomes.filter(({ status }) => status === 'fulfilled')).toHaveLength(2);
  });

  test('a failed guard comes before hooks and before a stale version', async () => {
    const calls: string[] = [];
    @Entity()
    class Note {
      @PrimaryKey('integer') id!: Auto<number>;
      @Column('text') owner!: string;
      @Version() version!: Auto<number>;
      @BeforeUpdate() @BeforeDelete() note() {
        calls.push(this.owner);
      }
    }
    const db = await engine.open([Note]);
    const stale = await db.insert(Note, { owner: 'ann' });
    await fails(db.update(Note, 1, { owner: 'bo' }, { where: { owner: 'bo' } }), 'NotFoundError');
    await fails(db.delete(Note, 1, { where: { owner: 'bo' } }), 'NotFoundError');
    expect(calls).toEqual([]);
    await db.update(Note, 1, { owner: 'cy' }, { where: { owner: 'ann' } });
    await fails(db.update(stale, { owner: 'bo' }, { where: { owner: 'bo' } }), 'NotFoundError');
    await fails(db.update(stale, { owner: 'bo' }, { where: { owner: 'cy' } }), 'StaleVersionError');
    expect(stale.owner).toBe('ann');
  });

  test('returning gives the changed rows as instances, in the order of their keys', async () => {
    const db = await engine.open(BLOG);
    await seed(db);
    await db.update(Post, 2, { title: 'B' });
    const liked = await db.updateMany(Post, { likes: gt(0) }, { likes: increment(10) }, { returning: true });
    expect([liked[0] instanceof Post, liked.map(({ likes }) => likes)]).toEqual([true, [11, 12]]);
    expect(await db.deleteMany(Post, { id: 1 }, { returning: true })).toMatchObject([{ deletedAt: expect.any(Date) }]);
    expect(await db.deleteMany(Post, { id: 1 }, { returning: true })).toEqual([]);
    expect(titles(await db.deleteMany(Post, everyRow, { returning: true, hard: true }))).toEqual(['a', 'B', 'c']);
    await fails(db.deleteMany(Post, {}, { returning: true }), 'QueryError', 'empty');
    await fails(db.deleteMany(Post, everyRow, { returning: 'yes' } as never), 'QueryError', 'true or false');
  });

  test('returning includes matching rows that a cascade reaches first, and deletes none that it cannot read', async () => {
    const Node = entity(
      'node',
      {
        parentId: { type: 'integer', nullable: true },
        kind: { type: 'text', default: 'a' },
        data: { type: 'integer', default: 0 },
      },
      { relations: { parent: { kind: 'manyToOne', target: () => Node, key: 'parentId', onDelete: 'cascade' } } },
    );
    const store = await engine.store();
    const db = await store.connect([Node]);
    await db.insertMany(Node, [{}, { parentId: 1 }, { parentId: 2, kind: 'b' }, { kind: 'c' }]);
    expect(await db.deleteMany(Node, { kind: 'a' }, { returning: true })).toMatchObject([{ id: 1 }, { id: 2 }]);
    await store.exec('update node set data = 9007199254740993');
    await fails(db.deleteMany(Node, everyRow, { returning: true }), 'DecodeError');
    expect(await db.count(Node)).toBe(1);
  });

  test('include fills the result of each write, and a bad one stops the write', async () => {
    const db = await engine.open(BLOG);
    const [post] = await seed(db);
    await db.link(post!, 'tags', await db.insert(Tag, { name: 't' }));
    const include = { author: true, tags: true } as const;
    const data = { title: 'new', authorId: 2 };
    const results = [
      await db.insert(Post, data, { include }),
      await db.insert(Object.assign(new Post(), data), { include }),
      ...(await db.insertMany(Post, [data], { include })),
      await db.upsert(Post, { id: 2, ...data }, { on: 'id', include }),
      await db.update(Post, 3, data, { include }),
      ...(await db.updateMany(Post, { id: 3 }, data, { returning: true, include })),
    ];
    expect(results.map(({ author, tags }) => [author.name, tags])).toEqual(Array(6).fill(['bo', []]));
    const updated = await db.update(post!, { authorId: 2 }, { include });
    expect([updated === post, updated.author.name, names(updated.tags)]).toEqual([true, 'bo', ['t']]);
    await fails(db.insert(Post, data, { include: { autor: true } } as never), 'QueryError', 'autor');
    await fails(db.updateMany(Post, { id: 1 }, data, { include } as never), 'QueryError', 'returning');
    expect(await db.count(Post)).toBe(6);
  });

  test('the hooks of included and returned rows may use the database', async () => {
    @Entity()
    class Shelf {
      @PrimaryKey('integer') id!: Auto<number>;
      @Column('integer', { default: 0 }) visits!: Auto<number>;
      loaded?: number;
      @AfterLoad() async count(db: Database) {
        this.loaded = (this.loaded ?? 0) + 1;
        await db.updateMany(Shelf, { id: this.id }, { visits: increment(1) });
      }
    }
    @Entity()
    class Book {
      @PrimaryKey('integer') id!: Auto<number>;
      @Column('integer') shelfId!: number;
      @ManyToOne(() => Shelf, 'shelfId') shelf?: Ref<Shelf>;
    }
    const db = await engine.open([Shelf, Book]);
    await db.insert(Shelf, {});
    const { shelf } = await db.insert(Book, { shelfId: 1 }, { include: { shelf: true } });
    const [returned] = await db.updateMany(Shelf, everyRow, { visits: increment(10) }, { returning: true });
    expect([shelf.loaded, returned!.loaded, returned!.visits]).toEqual([1, 1, 11]);
  });
});
