import {
  AfterInsert,
  type Auto,
  BeforeInsert,
  BeforeUpdate,
  Column,
  create,
  type Database,
  Entity,
  linkTo,
  ManyToOne,
  OneToMany,
  PrimaryKey,
  type Ref,
} from 'mirrorm';
import { expect, test } from 'vitest';
import { BLOG, names, Post, Profile, Tag, titles, User } from '../support/blog.js';
import { eachEngine, eachEngineAndMemory, fails } from '../support/engines.js';

eachEngine((engine) => {
  test('create and linkTo serve every kind of relation, and nest', async () => {
    const db = await engine.open(BLOG);
    const [old, sql] = [await db.insert(User, { name: 'old' }), await db.insert(Tag, { name: 'sql' })];
    const ann = await db.insert(
      User,
      {
        name: 'ann',
        mentor: create({ name: 'mentor', mentor: linkTo(old) }),
        profile: create({ bio: 'hi' }),
        mentees: [create({ name: 'new' }), linkTo([old.id])],
        friends: linkTo([old, old.id]),
        posts: create([{ title: 'a', tags: [linkTo(sql), create({ name: 'orm' })] }, { title: 'b' }]),
      },
      { include: { mentor: true, profile: true, mentees: true, friends: true, posts: { include: { tags: true } } } },
    );
    expect(ann).toMatchObject({ mentor: { name: 'mentor', mentorId: old.id }, profile: { bio: 'hi', userId: ann.id } });
    expect([names(ann.mentees), names(ann.friends), titles(ann.posts)]).toEqual([['old', 'new'], ['old'], ['a', 'b']]);
    expect(ann.posts.map(({ tags }) => names(tags))).toEqual([['orm', 'sql'], []]);
    const profile = await db.insert(Profile, { user: create({ name: 'cy' }) });
    expect([profile.user, (await db.findOrThrow(User, profile.userId)).name]).toEqual([undefined, 'cy']);
  });

  test('insertMany writes the rows of one relation together', async () => {
    const store = await engine.store();
    const db = await store.connect(BLOG);
    await db.insert(Tag, { name: 't' });
    const rows = Array.from({ length: 32 }, (_, at) => ({
      name: `u${at}`,
      posts: create([1, 2].map((n) => ({ title: `u${at}.${n}`, tags: linkTo('t') }))),
    }));
    expect(await store.statementsOf(() => db.insertMany(User, rows))).toSatisfy(
      (statements: string[]) => statements.filter((sql) => sql.startsWith('insert')).length === 3,
    );
    const posts = await db.findAll(Post, { include: { author: true, tags: true } });
    expect(posts.filter(({ title, author, tags }) => title.startsWith(`${author.name}.`) && tags[0])).toHaveLength(64);
  });

  test('a failure anywhere leaves no row, and no key on an instance', async () => {
    const store = await engine.store();
    const db = await store.connect(BLOG);
    const before = await store.dump();
    const post = Object.assign(new Post(), { title: 'a' });
    const data = { name: 'ann', mentor: create({ name: 'm' }), posts: create([post]) };
    await fails(db.insert(User, { ...data, friends: linkTo(99) }), 'ForeignKeyViolationError');
    await fails(db.insert(User, { ...data, mentees: linkTo(99) }), 'NotFoundError');
    const bad = { name: 'bo', posts: create([{ title: 'b' }, { title: 'c', tags: create({ name: 5 }) }]) };
    const { issues } = await fails(db.insertMany(User, [data, bad as never]), 'ValidationError');
    expect(issues).toMatchObject([{ path: '[1].posts[1].tags[0].name' }]);
    expect([post.id, post.authorId, await store.dump()]).toEqual([undefined, undefined, before]);
    const ann = await db.insert(User, data);
    expect(await db.find(Post, post.id)).toMatchObject({ authorId: ann.id });
  });

  test('update adds related rows, all or nothing, behind its guard', async () => {
    const db = await engine.open(BLOG);
    const ann = await db.insert(User, { name: 'ann' });
    const patch = { age: 3, mentor: create({ name: 'm' }), posts: create({ title: 'a' }) };
    await fails(db.update(User, 1, patch, { where: { name: 'bo' } }), 'NotFoundError');
    await fails(db.update(ann, { ...patch, friends: linkTo(99) }), 'ForeignKeyViolationError');
    expect([ann.age, ann.mentorId, await db.count(User), await db.count(Post)]).toEqual([null, null, 1, 0]);
    await db.update(ann, patch);
    const again = await db.update(
      User,
      1,
      { posts: create({ title: 'b' }) },
      { include: { posts: true, mentor: true } },
    );
    expect([again.mentor?.name, titles(again.posts), ann.mentorId]).toEqual(['m', ['a', 'b'], again.mentorId]);
  });

  test('plain data triggers no nested write, and what cannot be meant is refused', async () => {
    const db = await engine.open(BLOG);
    const posts = create([{ title: 'a' }]);
    const circle: Record<string, unknown> = { name: 'x' };
    circle.mentor = create(circle);
    const refusals: [unknown, string][] = [
      [{ name: 'a', posts: JSON.parse(JSON.stringify(posts)) }, 'is a relation'],
      [{ name: 'a', posts: [posts, { title: 'b' }] }, 'only create and linkTo'],
      [{ name: 'a', mentor: linkTo([1, 2]) }, 'exactly one'],
      [{ name: 'a', mentor: linkTo(undefined) }, 'undefined'],
      [{ name: 'a', mentorId: 7, mentor: linkTo(8) }, 'another value'],
      [{ name: 'a', posts: create({ title: 'b', authorId: 77 }) }, 'another value'],
      [Object.assign(new User(), { name: 'a', posts }), 'not in the relations of an instance'],
      [{ name: 'a', posts: create({ title: 'b', liks: 1 }) }, 'liks'],
      [circle, 'deeper than 8'],
    ];
    for (const [data, message] of refusals) {
      await fails(db.insert(User, data as never), 'QueryError', message);
    }
    await fails(db.update(Object.assign(new User(), { id: 1, posts: posts as never })), 'QueryError', 'of an instance');
    await fails(db.upsert(User, { name: 'a', posts } as never, { on: 'name' }), 'QueryError', 'takes no create');
    await fails(db.insertMany(User, [{ name: 'a', posts }], { onConflict: 'ignore' }), 'QueryError', 'onConflict');
    await fails(db.updateMany(User, { id: 1 }, { posts } as never), 'QueryError', 'is a relation');
    expect(await db.count(User)).toBe(0);
  });

  test('create, linkTo and increment of another copy of the package are recognised', async () => {
    const copyOf = (path: string) => import(/* @vite-ignore */ `../../src/query/write/${path}.ts?copy`);
    const [nested, { increment }] = [await copyOf('relations/nested'), await copyOf('increment')];
    expect(nested.create).not.toBe(create);
    const db = await engine.open(BLOG);
    await db.insert(User, { name: 'ann', age: 1, posts: nested.create({ title: 'a' }) });
    const patch = { age: increment(1), mentor: nested.linkTo(1) };
    expect([await db.update(User, 1, patch), await db.count(Post)]).toMatchObject([{ age: 2, mentorId: 1 }, 1]);
  });
});

eachEngineAndMemory((engine) => {
  test('nested rows run their rules and hooks, and may point at a unique column', async () => {
    const events: string[] = [];
    @Entity()
    class Order {
      @PrimaryKey('integer') id!: Auto<number>;
      @Column('text', { unique: true }) code!: string;
      @OneToMany(() => Line, 'order') lines?: Line[];
      @BeforeInsert() shout() {
        this.code = this.code.toUpperCase();
      }
    }
    @Entity()
    class Line {
      @PrimaryKey('integer') id!: Auto<number>;
      @Column('text') orderCode!: string;
      @Column('integer', { rules: { min: 1 } }) quantity!: number;
      @ManyToOne(() => Order, 'orderCode', { references: 'code' }) order?: Ref<Order>;
      @AfterInsert() async inserted(db: Database) {
        events.push(`line of ${this.orderCode}, ${await db.count(Order)} orders`);
      }
      @BeforeUpdate() moved() {
        events.push(`moved to ${this.orderCode}`);
      }
    }
    const db = await engine.open([Order, Line]);
    await fails(
      db.insert(Order, { code: 'a', lines: create([{ quantity: 0 }]) }),
      'ValidationError',
      'lines[0].quantity',
    );
    const first = await db.insert(Order, { code: 'a', lines: create([{ quantity: 1 }]) });
    const line = await db.insert(Line, { quantity: 2, order: linkTo(first.id) });
    await db.insert(Order, { code: 'b', lines: linkTo(line) });
    expect([events, line.orderCode]).toEqual([['line of A, 1 orders', 'line of A, 1 orders', 'moved to B'], 'B']);
  });
});
