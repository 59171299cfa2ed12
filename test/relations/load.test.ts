import { expect, test } from 'vitest';
import { BLOG, Post, titles, User } from '../support/blog.js';
import { eachEngine, fails } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';

eachEngine((engine) => {
  async function seeded() {
    const store = await engine.store();
    const db = await store.connect(BLOG);
    const users = await db.insertMany(User, [{ name: 'a' }, { name: 'b', mentorId: 1 }]);
    const posts = await db.insertMany(
      Post,
      [1, 1, 2].map((authorId, at) => ({ title: `p${at + 1}`, authorId })),
    );
    return { store, db, users, posts };
  }

  test('load fills relations with one query for each, and gives the same rows back', async () => {
    const { store, db, users, posts } = await seeded();
    const statements = await store.statementsOf(async () => {
      const loaded = await db.load(posts, { author: { include: { mentor: true } } });
      expect(loaded).toBe(posts);
      expect(loaded.map(({ author }) => `${author.name} ${author.mentor?.name}`)).toEqual([
        'a undefined',
        'a undefined',
        'b a',
      ]);
      expect(await db.load([] as Post[], { author: true })).toEqual([]);
    });
    expect(statements).toHaveLength(engine.name === 'sqlite' ? 2 : 1);

    const user = await db.load(users[0]!, { posts: { orderBy: { id: 'desc' }, limit: 1 } });
    expect([user === users[0], titles(user.posts)]).toEqual([true, ['p2']]);
    await db.delete(Post, 2);
    expect(titles((await db.load(user, { posts: true })).posts)).toEqual(['p1']);
  });

  test('it runs the hooks of the related rows only', async () => {
    const Node: Loose = entity(
      'node',
      { parentId: { type: 'integer', nullable: true } },
      {
        relations: { parent: { kind: 'manyToOne', target: () => Node, key: 'parentId' } },
        hooks: { afterLoad: 'note' },
      },
    );
    const noted: number[] = [];
    Node.prototype.note = function () {
      noted.push(this.id);
    };
    const db = await engine.open([Node]);
    const [, child] = await db.insertMany(Node, [{}, { parentId: 1 }]);
    noted.length = 0;
    await db.load(child, { parent: true } as never);
    expect(noted).toEqual([1]);
  });

  test('it refuses what is no stored instance of one class', async () => {
    const { db, users, posts } = await seeded();
    const include = { author: true } as const;
    await fails(db.load({ ...posts[0]! }, include), 'QueryError', /not a plain object/);
    await fails(db.load([posts[0]!, null as never], include), 'QueryError', /not null/);
    await fails(db.load([posts[0]!, users[0] as never], include), 'QueryError', /of one class/);
    await fails(db.load(new Post(), include), 'QueryError', /needs authorId/);
    await fails(db.load(Object.assign(new Post(), { authorId: '1' }), include), 'QueryError', /whole number/);
    await fails(db.load(posts, undefined as never), 'QueryError', /needs the relations/);
    await fails(db.load(posts, include, { lock: 'update' } as never), 'QueryError', /"lock"/);
  });
});
