// Compiled, and never run.
import {
  type Auto,
  between,
  type Class,
  contains,
  type Database,
  every,
  everyRow,
  gt,
  has,
  type InsertData,
  increment,
  type Loaded,
  ne,
  not,
  oneOf,
  or,
  parse,
  some,
  type Where,
} from 'mirrorm';
import { expectTypeOf } from 'vitest';

class Address {
  city!: string;
  zip!: Auto<string>;
}
class User {
  #secret = 0;
  id!: Auto<number>;
  name!: string;
  role!: Auto<'admin' | 'guest'>;
  age!: number | null;
  balance!: Auto<string>;
  tags!: Auto<string[]>;
  address!: Address | null;
  posts?: Post[];
  mentor?: User | null;
  get label() {
    return this.name + this.#secret;
  }
  greet() {}
}
class Post {
  id!: Auto<number>;
  title!: string;
  authorId!: number;
  at!: Auto<Date>;
  author?: User;
}

export async function writes(db: Database, user: User) {
  expectTypeOf(await db.insert(User, { name: 'a', address: { city: 'x' } })).toEqualTypeOf<User>();
  expectTypeOf(await db.insert(user)).toEqualTypeOf<User>();
  expectTypeOf(await db.insertMany(User, [user, { id: 1, name: 'b', role: 'admin', tags: ['x'] }])).toEqualTypeOf<
    User[]
  >();
  expectTypeOf(await db.upsert(User, [{ name: 'a' }], { on: 'name' })).toEqualTypeOf<User[]>();
  expectTypeOf(
    await db.update(User, user.id, { age: increment(1), balance: increment('0.5'), 'address.city': 'y' }),
  ).toEqualTypeOf<User>();
  await db.update(user, parse(User, {}, { partial: true }));
  await db.deleteMany(User, everyRow);
  await db.link(user, 'posts', [1, new Post()]);
  user.id = 5;
  user.role = 'guest';
  // @ts-expect-error a required field is missing
  await db.insert(User, { age: 1 });
  // @ts-expect-error an unknown field
  await db.insert(User, { name: 'a', agee: 1 });
  // @ts-expect-error not a member of the union
  await db.insert(User, { name: 'a', role: 'root' });
  // @ts-expect-error a class is no instance
  await db.insert(User);
  // @ts-expect-error null in a required field
  await db.update(user, { name: null });
  // @ts-expect-error an increment of the wrong type
  await db.update(user, { age: increment(1n) });
  // @ts-expect-error a relation is no column
  await db.update(user, { posts: [] });
  // @ts-expect-error a filter is required
  await db.deleteMany(User);
  // @ts-expect-error not a relation
  await db.link(user, 'name', 1);
}

export async function filters(db: Database) {
  const reusable: Where<User> = or({ role: 'admin' }, not({ age: null }));
  await db.count(User, reusable);
  await db.count(User, {
    role: oneOf(['admin']),
    age: or(null, between(1, 2)),
    name: contains('a'),
    'address.city': ne(null),
    address: null,
    tags: ne(['a']),
  });
  await db.count(User, { posts: every({ at: gt(new Date()), author: has({ posts: some() }) }), mentor: not(has()) });
  // @ts-expect-error a key of the wrong type
  await db.find(User, '1');
  // @ts-expect-error an unknown property
  await db.count(User, { nmae: 'a' });
  // @ts-expect-error a method
  await db.count(User, { greet: 'a' });
  // @ts-expect-error an operand of the wrong type
  await db.count(User, { age: gt('1') });
  // @ts-expect-error the same inside a group
  await db.count(User, or({ name: 'a' }, { age: '1' }));
  // @ts-expect-error an unknown property inside a relation filter
  await db.count(User, { posts: some({ titel: 'a' }) });
  // @ts-expect-error text matching on a number
  await db.count(User, { age: contains('1') });
  // @ts-expect-error an object is no operator
  await db.count(User, { age: { test: '>', operand: 1 } });
  // @ts-expect-error NULL has no order
  await db.count(User, { age: gt(null) });
  // @ts-expect-error has is for to-one
  await db.count(User, { posts: has() });
  // @ts-expect-error not a direction
  await db.findAll(User, { orderBy: { name: 'up' } });
}

export async function results(db: Database, maybe: boolean) {
  expectTypeOf(await db.find(User, 1)).toEqualTypeOf<User | null>();
  expectTypeOf(await db.findAll(User, { select: ['id', 'address.city'] })).toEqualTypeOf<
    { id: number; 'address.city': string | null }[]
  >();
  const user = await db.findOrThrow(User, 1, {
    include: { mentor: true, posts: { include: { author: true }, limit: 1 } },
  });
  expectTypeOf(user).toExtend<User>();
  expectTypeOf(user).toExtend<Loaded<User, never, { posts: true }>>();
  expectTypeOf(user.posts.map((post) => post.author.name)).toEqualTypeOf<string[]>();
  for (const post of user.posts) {
    expectTypeOf(post.author.name).toEqualTypeOf<string>();
  }
  const slim = await db.findOrThrow(User, 1, { include: { posts: { select: ['title'] } } });
  expectTypeOf(slim.posts).toEqualTypeOf<{ title: string }[]>();
  for await (const post of db.stream(Post, { include: { author: true } })) {
    expectTypeOf(post.author.name).toEqualTypeOf<string>();
  }
  expectTypeOf((await db.page(Post, { limit: 1, select: ['at'] })).items).toEqualTypeOf<{ at: Date }[]>();
  expectTypeOf(
    await db.aggregate(User, { groupBy: 'role', count: true, sum: ['age', 'balance'], max: 'name' }),
  ).toEqualTypeOf<
    { role: 'admin' | 'guest'; count: number; sum: { age: number; balance: string }; max: { name: string | null } }[]
  >();
  // @ts-expect-error not loaded
  (await db.findOrThrow(User, 1)).posts.length;
  // @ts-expect-error not loaded at this depth
  user.posts[0]?.author.posts.length;
  // @ts-expect-error loaded, but there may be none
  user.mentor.name;
  // @ts-expect-error perhaps not loaded
  (await db.findOrThrow(User, 1, { include: { posts: maybe } })).posts.length;
  // @ts-expect-error the filter may leave it out
  (await db.findOrThrow(Post, 1, { include: { author: { where: { age: 1 } } } })).author.name;
  // @ts-expect-error not selected
  slim.posts[0]?.authorId;
  // @ts-expect-error an unknown relation beside a known one
  await db.findAll(User, { include: { posts: true, postz: true } });
  // @ts-expect-error the same further down
  await db.findAll(User, { include: { posts: { limit: 1, include: { author: true, title: true } } } });
  // @ts-expect-error an unknown option
  await db.findAll(User, { limt: 1 });
  // @ts-expect-error a date has no sum
  await db.aggregate(Post, { sum: 'at' });
}

export function generic<T extends { id: number }>(
  db: Database,
  entity: Class<T>,
  where: Where<T>,
  id: T['id'],
  data: InsertData<T>,
) {
  return [
    db.findAll(entity, { where }),
    db.findOne(entity, { where }),
    db.count(entity, where),
    db.find(entity, id),
    db.insert(entity, data),
  ];
}
