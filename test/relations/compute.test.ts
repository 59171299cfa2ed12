import { countOf, existsIn, gt, serialize } from 'mirrorm';
import { expect, test } from 'vitest';
import { BLOG, names, Post, Profile, Tag, titles, User } from '../support/blog.js';
import { collect, eachEngine, fails } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';

eachEngine((engine) => {
  async function seeded() {
    const store = await engine.store();
    const db = await store.connect(BLOG);
    await db.insertMany(User, [{ name: 'c' }, { name: 'a', mentorId: 1 }, { name: 'b', mentorId: 2 }]);
    const posts = await db.insertMany(
      Post,
      [1, 2, 2, 3].map((authorId, at) => ({ title: `p${at + 1}`, likes: at, authorId })),
    );
    await db.link(posts[2]!, 'tags', await db.insertMany(Tag, [{ name: 'x' }, { name: 'y' }]));
    await db.delete(Post, 4);
    return { store, db };
  }

  test('counts and flags come in the same statement, and leave out soft-deleted rows', async () => {
    const { store, db } = await seeded();
    const read = (likes: number) =>
      db.findAll(User, {
        compute: { written: countOf('posts'), liked: existsIn('posts', { likes: gt(likes) }) },
        orderBy: { written: 'desc' },
      });
    const statements = await store.statementsOf(async () => {
      const users = await read(0);
      expect(users.map(({ name, written, liked }) => [name, written, liked])).toEqual([
        ['a', 2, true],
        ['c', 1, false],
        ['b', 0, false],
      ]);
      expect(users[0]).toBeInstanceOf(User);
      expect(serialize(users[0]!)).toMatchObject({ written: 2, liked: true });
      expect((await read(-1)).map((user) => user.liked)).toEqual([true, true, false]);
    });
    expect(statements).toEqual([statements[0], statements[0]]);
  });

  test('they work with select, in includes, in streams and under a lock, and do not get in the way of a write', async () => {
    const { db } = await seeded();
    const compute = { tagged: countOf('tags') };
    expect(await db.find(Post, 3, { compute, select: ['title'] })).toEqual({ title: 'p3', tagged: 2 });
    expect((await collect(db.stream(Post, { compute, limit: 3 }))).map((post) => post.tagged)).toEqual([0, 0, 2]);
    const posts = { compute, orderBy: { tagged: 'desc' }, limit: 1, select: ['title'] } as const;
    expect((await db.findOrThrow(User, 2, { include: { posts } })).posts).toEqual([{ title: 'p3', tagged: 2 }]);
    const tag = await db.findOrThrow(Tag, 'x', { include: { posts: { compute } } });
    expect(tag.posts).toMatchObject([{ title: 'p3', tagged: 2 }]);
    await db.transaction(async () => {
      const post = await db.findOneOrThrow(Post, { compute, orderBy: { 'author.name': 'asc' }, lock: 'update' });
      post.likes = 50;
      await db.update(post);
    });
    expect(titles(await db.findAll(Post, { where: { likes: 50 } }))).toEqual(['p2']);
  });

  test('rows are ordered by the columns of to-one relations, where a missing row counts as NULL', async () => {
    const { db } = await seeded();
    expect(titles(await db.findAll(Post, { orderBy: { 'author.name': 'asc' } }))).toEqual(['p2', 'p3', 'p1']);
    expect(names(await db.findAll(User, { orderBy: { 'mentor.name': 'asc' } }))).toEqual(['b', 'a', 'c']);
    expect(names(await db.findAll(User, { orderBy: { 'mentor.name': 'asc nulls first' } }))).toEqual(['c', 'b', 'a']);
    expect(names(await db.findAll(User, { orderBy: { 'mentor.mentor.id': 'desc nulls last' } }))).toEqual([
      'b',
      'a',
      'c',
    ]);
  });

  test('a path can lead through the far side of a one-to-one, and order a many-to-many include', async () => {
    const { db } = await seeded();
    await db.insertMany(Profile, [
      { userId: 1, bio: 'z' },
      { userId: 2, bio: 'y' },
    ]);
    await db.link(Post, 1, 'tags', 'x');
    const posts = { orderBy: { 'author.profile.bio': 'asc', 'author.name': 'asc' }, limit: 5 } as const;
    expect(titles((await db.findOrThrow(Tag, 'x', { include: { posts } })).posts)).toEqual(['p3', 'p1']);
  });

  test('an order through a relation sees no soft-deleted row, and a cursor gives away no hidden column', async () => {
    const Node: Loose = entity(
      'node',
      {
        secret: { type: 'text', hidden: true },
        parentId: { type: 'integer', nullable: true },
        deletedAt: { role: 'deletedAt' },
      },
      { relations: { parent: { kind: 'manyToOne', target: () => Node, key: 'parentId' } } },
    );
    const db = await engine.open([Node]);
    await db.insertMany(Node, [
      { secret: 'a' },
      { secret: 'b' },
      { secret: '', parentId: 1 },
      { secret: '', parentId: 2 },
    ]);
    await db.delete(Node, 1);
    const orderBy = { 'parent.secret': 'asc' } as never;
    expect((await db.findAll(Node, { orderBy })).map((node) => node.id)).toEqual([4, 2, 3]);
    await fails(db.page(Node, { orderBy, limit: 1 }), 'QueryError', /hidden secret/);
  });

  test('what cannot be computed or ordered by is refused', async () => {
    const { db } = await seeded();
    const count = countOf('posts');
    const cases: [object, RegExp][] = [
      ...['name', 'posts', 'toString', '__proto__'].map((name): [object, RegExp] => [
        { compute: { [name]: count } },
        /which the class has/,
      ]),
      [{ compute: { 'a.b': count } }, /must not contain a dot/],
      [{ compute: count }, /compute must be an object/],
      [{ compute: JSON.parse(JSON.stringify({ count })) }, /takes countOf/],
      [{ compute: { count: countOf('name') } }, /not a known relation/],
      [{ compute: { count: countOf('posts', undefined) } }, /not undefined/],
      [{ compute: Object.fromEntries(Array.from({ length: 101 }, (_, at) => [`n${at}`, count])) }, /at most 100/],
      [{ orderBy: { 'posts.title': 'asc' } }, /has many rows.*countOf/],
      [{ orderBy: { mentor: 'asc' } }, /as in 'mentor\.id'/],
      [{ orderBy: { 'mentor.nmae': 'asc' } }, /"nmae" is not a known property/],
      [{ orderBy: { [`${'mentor.'.repeat(9)}id`]: 'asc' } }, /more than 8 relations/],
      [{ orderBy: { id: 'asc nulls; drop table post' } }, /the direction for id/],
    ];
    for (const [options, message] of cases) {
      await fails(db.findAll(User, options), 'QueryError', message);
    }
  });
});
