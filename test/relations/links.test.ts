import {
  type Auto,
  Column,
  CreatedAt,
  DeletedAt,
  Entity,
  Index,
  linkTo,
  ManyToMany,
  ManyToOne,
  oneOf,
  PrimaryKey,
  type Ref,
  some,
} from 'mirrorm';
import { expect, test } from 'vitest';
import { BLOG, names, User } from '../support/blog.js';
import { eachEngine, fails } from '../support/engines.js';

@Entity()
class Club {
  @PrimaryKey('integer') id!: Auto<number>;
  @ManyToMany(() => User, { through: () => Membership }) members?: User[];
}

@Entity()
@Index(['clubId', 'userId'], { unique: true })
class Membership {
  @PrimaryKey('uuid') id!: Auto<string>;
  @Column('integer') clubId!: number;
  @Column('integer') userId!: number;
  @CreatedAt() since!: Auto<Date>;
  @DeletedAt() until!: Date | null;
  @ManyToOne(() => Club, 'clubId') club?: Ref<Club>;
  @ManyToOne(() => User, 'userId') user?: Ref<User>;
}

@Entity()
class Topic {
  @PrimaryKey('integer') id!: Auto<number>;
  @DeletedAt() deletedAt!: Date | null;
  @ManyToMany(() => Topic) related?: Topic[];
}

eachEngine((engine) => {
  test('links may lead from and to soft-deleted rows, and setLinks keeps those that no include shows', async () => {
    const db = await engine.open([Topic]);
    await db.insertMany(Topic, [{}, {}, {}, {}]);
    const related = async () =>
      (await db.findOrThrow(Topic, 1, { include: { related: true } })).related.map(({ id }) => id);
    await db.deleteMany(Topic, { id: oneOf([1, 3]) });
    await db.link(Topic, 1, 'related', [2, 3]);
    await db.setLinks(Topic, 1, 'related', [4]);
    await db.restore(Topic, 1);
    await db.restore(Topic, 3);
    expect(await related()).toEqual([3, 4]);
    const error = await fails(db.link(Topic, 1, 'related', 99), 'ForeignKeyViolationError', 'link Topic.related');
    expect(error.properties).toEqual(['related']);
  });

  test('a nested write unsets the relation that the instance had loaded, unless it fails', async () => {
    const db = await engine.open([Topic]);
    const topic = await db.insert(Topic, {}, { include: { related: true } });
    await fails(db.update(topic, { related: linkTo(99) }), 'ForeignKeyViolationError');
    expect(topic.related).toEqual([]);
    await db.update(topic, { related: linkTo(1) });
    expect(topic.related).toBeUndefined();
  });

  test('link is idempotent and all or nothing, unlink counts, and links go with their rows', async () => {
    const store = await engine.store();
    const db = await store.connect(BLOG);
    const [ann, bo] = await db.insertMany(
      User,
      Array.from({ length: 1300 }, (_, at) => ({ name: `u${at + 1}` })),
    );
    const friendsOf = async (id: number) =>
      names((await db.findOrThrow(User, id, { include: { friends: true } })).friends);
    await db.link(ann!, 'friends', [bo!, 3, 3]);
    await db.link(ann!, 'friends', 2);
    await db.link(ann!, 'friends', []);
    await fails(db.link(ann!, 'friends', [4, 9999]), 'ForeignKeyViolationError');
    expect([await friendsOf(1), await friendsOf(2)]).toEqual([['u2', 'u3'], []]);
    expect([await db.unlink(ann!, 'friends', [2, 4]), await db.unlink(ann!, 'friends', [])]).toEqual([1, 0]);
    await db.delete(User, 3);
    expect(await store.rows('select user_id, friends_id from user_friends')).toEqual([]);
    const many = Array.from({ length: 1200 }, (_, at) => at + 10);
    await db.link(bo!, 'friends', many);
    expect(await db.unlink(bo!, 'friends', many)).toBe(1200);
    await fails(db.link(ann!, 'friends', [undefined as never]), 'QueryError', /undefined/);
    await fails(db.link(new User(), 'friends', 1), 'QueryError', /undefined/);
    await fails(db.link(ann!, 'posts', 1), 'QueryError', /not many-to-many/);
  });

  test('through uses an entity of your own, with its defaults and its soft delete', async () => {
    const db = await engine.open([...BLOG, Club, Membership]);
    const club = await db.insert(Club, {});
    await db.link(club, 'members', await db.insertMany(User, [{ name: 'a' }, { name: 'b' }]));
    await db.unlink(club, 'members', 1);
    const members = async () => names((await db.findOrThrow(Club, 1, { include: { members: true } })).members);
    expect([await members(), await db.exists(Club, { members: some({ name: 'a' }) })]).toEqual([['b'], false]);
    await db.link(club, 'members', 1);
    expect([await members(), await db.count(Membership, {}, { withDeleted: true })]).toEqual([['a', 'b'], 2]);
  });

  test('setLinks leaves exactly the given links, and does not touch those that stay', async () => {
    const db = await engine.open([...BLOG, Club, Membership]);
    await db.insertMany(User, [{ name: 'a' }, { name: 'b' }, { name: 'c' }]);
    const club = await db.insert(Club, {});
    const members = async () => names((await db.findOrThrow(Club, 1, { include: { members: true } })).members);
    await db.setLinks(club, 'members', [1, 2, 2]);
    const kept = await db.findOne(Membership, { where: { userId: 2 } });
    await db.setLinks(Club, 1, 'members', [2, 3]);
    expect([await members(), await db.find(Membership, kept!.id)]).toEqual([['b', 'c'], kept]);
    await fails(db.setLinks(club, 'members', [1, 99]), 'ForeignKeyViolationError');
    await fails(db.setLinks(club, 'members', undefined as never), 'QueryError', 'undefined');
    await fails(db.setLinks(Club, 99, 'members', []), 'NotFoundError');
    expect(await members()).toEqual(['b', 'c']);
    await Promise.all([1, 2, 3].map((id) => db.setLinks(club, 'members', [id])));
    expect(await members()).toHaveLength(1);
    await db.setLinks(club, 'members', []);
    expect(await members()).toEqual([]);
  });

  test('link and unlink take a class and a key, and a row whose relation was included', async () => {
    const db = await engine.open(BLOG);
    await db.insertMany(User, [{ name: 'a' }, { name: 'b' }, { name: 'c' }]);
    await db.link(User, 1, 'friends', [2, 3]);
    const user = await db.findOrThrow(User, 1, { include: { friends: true } });
    expect([await db.unlink(user, 'friends', user.friends[0]!), await db.unlink(User, 1, 'friends', [2, 3])]).toEqual([
      1, 1,
    ]);
    await fails(db.link(User, 99, 'friends', 1), 'ForeignKeyViolationError');
    await fails(db.link(User, { name: 'a' }, 'friends', 1), 'QueryError', 'findOne');
  });
});
