import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import {
  AfterLoad,
  type Auto,
  BeforeInsert,
  Column,
  Embedded,
  Entity,
  has,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryKey,
  type Ref,
} from 'mirrorm';
import { expect, test } from 'vitest';
import { eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

/** What one evaluation of an entity module gives. `edition` stands for an edit to its code. */
function load(edition: string, shortestName = 1) {
  class Address {
    @Column('text') city!: string;
  }
  @Entity('users')
  class User {
    @PrimaryKey('integer') id!: Auto<number>;
    @Column('text', { rules: { min: shortestName } }) name!: string;
    @Column('text', { default: () => edition }) madeBy!: Auto<string>;
    @Column('decimal', { scale: 2, default: '1.5' }) credit!: Auto<string>;
    @Embedded(() => Address, { nullable: true }) address!: Address | null;
    @OneToMany(() => Post, 'author') posts?: Post[];
    @ManyToMany(() => Post, { inverse: 'fans' }) liked?: Post[];
    @ManyToMany(() => Post, { inverse: 'readers' }) read?: Post[];
    loadedBy?: string;
    @AfterLoad() mark() {
      this.loadedBy = edition;
    }
  }
  @Entity('posts')
  class Post {
    @PrimaryKey('integer') id!: Auto<number>;
    @Column('text') title!: Auto<string>;
    @Column('integer') authorId!: number;
    @ManyToOne(() => User, 'authorId', { onDelete: 'cascade' }) author?: Ref<User>;
    @ManyToMany(() => User) fans?: User[];
    @ManyToMany(() => User, { through: () => Reading }) readers?: User[];
    @BeforeInsert() entitle() {
      this.title = edition;
    }
  }
  @Entity('readings')
  class Reading {
    @PrimaryKey('integer') userId!: number;
    @PrimaryKey('integer') postId!: number;
    @Column('text', { default: () => edition }) madeBy!: Auto<string>;
    @ManyToOne(() => User, 'userId') user?: Ref<User>;
    @ManyToOne(() => Post, 'postId') post?: Ref<Post>;
  }
  return { Address, User, Post, Reading, entities: [User, Post, Reading] };
}

eachEngine((engine) => {
  test('a copy of a class gets its own instances, hooks and defaults, beside the original', async () => {
    const first = load('first');
    const db = await engine.open(first.entities);
    for (const [edition, { Address, User, Post, Reading }] of [
      ['first', first],
      ['second', load('second')],
      ['third', load('third')],
      ['first', first],
    ] as const) {
      const user = await db.insert(User, { name: 'Ada', address: { city: 'Oslo' } });
      const post = await db.insert(Object.assign(new Post(), { authorId: user.id }));
      await db.link(post, 'fans', [user.id]);
      await db.link(user, 'read', [post.id]);
      const found = await db.findOrThrow(User, user.id, {
        include: { posts: { include: { author: true, fans: true } }, liked: true, read: true },
      });
      expect(found).toMatchObject({ madeBy: edition, loadedBy: edition, posts: [{ title: edition }] });
      expect(found.address).toBeInstanceOf(Address);
      const [written] = found.posts;
      expect([found, written!.author, written!.fans[0]].map((row) => row instanceof User)).toEqual([true, true, true]);
      expect([written, found.liked[0], found.read[0]].map((row) => row instanceof Post)).toEqual([true, true, true]);
      expect(await db.findAll(Reading, { where: { postId: post.id } })).toMatchObject([{ madeBy: edition }]);
      expect(await db.count(Post, { author: has({ id: user.id }) })).toBe(1);
    }
  });

  test('an instance of one copy is data for another, even where a minifier has renamed its classes', async () => {
    const first = load('first');
    const second = load('second');
    Object.defineProperty(second.Address, 'name', { value: 'e' });
    const db = await engine.open(first.entities);
    const address = Object.assign(new second.Address(), { city: 'Oslo', notAColumn: 1 });
    const user = await db.insert(first.User, Object.assign(new second.User(), { name: 'Ada', address, loadedBy: 'x' }));
    expect([user.constructor, user.address!.constructor, user.address!.city]).toEqual([
      first.User,
      first.Address,
      'Oslo',
    ]);
  });

  test('a copy is held to its own rules', async () => {
    const first = load('first');
    const db = await engine.open(first.entities);
    await fails(db.insert(load('second', 3).User, { name: 'Al' }), 'ValidationError', /at least 3/);
    expect((await db.insert(first.User, { name: 'Al' })).id).toBe(1);
  });

  test('a class with another definition is refused, and the difference is named', async () => {
    const columns = { name: 'text', big: { type: 'bigint', default: 1n } } as const;
    const db = await engine.open([entity('item', columns)]);
    expect(await db.count(entity('item', { big: columns.big, name: { type: 'text', hidden: true } }))).toBe(0);
    for (const [changed, more, difference] of [
      [{ name: 'integer' }, {}, 'the property name'],
      [{ name: { type: 'text', nullable: true } }, {}, 'the property name'],
      [{ name: { type: 'text', name: 'title' } }, {}, 'the property name'],
      [{ big: { type: 'bigint', default: 2n } }, {}, 'the property big'],
      [{ extra: 'text' }, {}, 'the property extra'],
      [{}, { indexes: [{ properties: ['name'] }] }, 'the indexes'],
      [{}, { checks: ['big > 0'] }, 'the checks'],
    ] as const) {
      const Changed = entity('item', { ...columns, ...changed }, more);
      await fails(db.count(Changed), 'EntityError', `Item differs in ${difference} from`);
    }
    await fails(db.count(entity('item', { name: 'text' })), 'EntityError', /the property big.*reuse: true/);
    const Faulty = entity('item', { ...columns, name: { type: 'text', rules: { nope: 1 } as never } });
    await fails(db.count(Faulty), 'EntityError', /"nope" is not a rule/);
  });

  test('the classes of earlier reloads can be collected', async () => {
    setFlagsFromString('--expose-gc');
    const collectGarbage = runInNewContext('gc');
    const db = await engine.open(load('first').entities);
    async function reload() {
      const { User, Post } = load('again');
      const user = await db.insert(User, { name: 'Ada' });
      await db.insert(Post, { authorId: user.id });
      await db.findAll(User, { include: { posts: true, liked: true } });
      return new WeakRef(User);
    }
    const reloaded = [];
    for (let count = 0; count < 20; count++) {
      reloaded.push(await reload());
    }
    await setImmediate();
    collectGarbage();
    // A connection may hold on to the last builder of rows that it used.
    expect(reloaded.filter((reference) => reference.deref()).length).toBeLessThanOrEqual(2);
  });
});
