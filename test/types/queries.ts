// Compiled, and never run.
import {
  type Auto,
  and,
  at,
  between,
  type Class,
  contains,
  countOf,
  type Database,
  every,
  everyRow,
  existsIn,
  type FindAllOptions,
  type Group,
  gt,
  gte,
  has,
  type Include,
  type InsertData,
  includes,
  includesAny,
  increment,
  type Loaded,
  ne,
  not,
  type OrderBy,
  oneOf,
  or,
  parse,
  raw,
  skip,
  some,
  sql,
  truncate,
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
  settings!: Auto<{ theme: { mode: 'dark' | 'light'; size?: number }; lines: { sku: string }[] }>;
  extra!: Auto<Record<string, unknown>>;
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
  expectTypeOf((await db.page(Post, { limit: 1, total: true })).total).toEqualTypeOf<number>();
  expectTypeOf((await db.page(Post, { limit: 1 })).total).toEqualTypeOf<number | undefined>();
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

export async function optionalAndJsonFilters(db: Database, name: string | undefined, age: number | null, path: string) {
  const search = { name: name ?? skip, age: gte(age ?? skip) };
  await db.count(User, search);
  await db.count(User, or({ name: contains(name ?? skip) }, name ? { posts: some({ title: name }) } : skip));
  await db.count(User, {
    posts: name ? some() : skip,
    role: oneOf(skip),
    age: between(skip, 5),
    name: ne(name ?? skip),
  });
  await db.count(User, { tags: and(includes('a', name ?? skip), not(includesAny('b'))) });
  await db.count(Post, { settings: and(at('theme.mode', 'dark'), at('theme.size', or(null, gt(2)))) });
  await db.count(Post, { settings: or(at('lines.0.sku', contains('x')), at('lines', includes({ sku: 'a' }))) });
  await db.count(Post, { settings: at(path, 'a'), extra: and(at('any.path', 1), at(['a.b', 0], includes(1))) });
  const annotated: Group<Where<User>> = or({ name: 'a' }, { age: 1 });
  await db.count(User, and(annotated, ...[search, search]));
  // @ts-expect-error undefined is no skip
  await db.count(User, { age: gt(undefined) });
  // @ts-expect-error skip does not hide a wrong type
  await db.count(User, { age: gte(name ?? skip) });
  // @ts-expect-error not a path
  await db.count(Post, { settings: at('theme.mod', 'dark') });
  // @ts-expect-error not a value at that path
  await db.count(Post, { settings: at('theme.mode', 'dim') });
  // @ts-expect-error not an item
  await db.count(User, { tags: includes(1) });
  // @ts-expect-error not a list
  await db.count(User, { name: includes('a') });
}

export async function rawFilters(db: Database) {
  await db.findAll(User, { where: raw((user) => sql`${user.age} > length(${user['address.city']})`) });
  await db.count(User, { posts: some(raw((post) => sql`${post.title} = 'a'`)) });
  await db.findAll(User, {
    compute: {
      n: countOf(
        'posts',
        raw((post) => sql`${post.id} > 1`),
      ),
    },
  });
  const standalone = raw((row) => sql`${row.id} > 1`);
  await db.deleteMany(User, and({ age: 1 }, standalone));
  // @ts-expect-error names agee
  await db.findAll(User, { where: and({ age: 1 }, not(raw((user) => sql`${user.agee} > 1`))) });
  // @ts-expect-error a string could hold anything
  raw(() => 'age > 1');
  // @ts-expect-error a fragment is no filter
  await db.count(User, sql`age > 1`);
}

export async function misspeltKeys(db: Database) {
  // @ts-expect-error names nmae
  await db.count(User, or({ age: 1 }, { age: 2, nmae: 'a' }));
  // @ts-expect-error names nmae
  await db.findAll(User, { where: and({ age: 1 }, not({ age: 2, nmae: 'a' })) });
  // @ts-expect-error names titel
  await db.count(User, { posts: some({ id: 1, titel: 'a' }) });
  // @ts-expect-error names postz
  await db.findAll(User, { include: { mentor: true, postz: true } });
  // @ts-expect-error names limt
  await db.findAll(User, { include: { posts: { offset: 1, limt: 1 } } });
  // @ts-expect-error names titel
  await db.findAll(User, { include: { posts: { where: { id: 1, titel: 'a' } } } });
  // @ts-expect-error names titel
  await db.findAll(User, { include: { posts: { where: or({ id: 1, titel: 'a' }) } } });
  // @ts-expect-error names titel
  await db.findAll(User, { include: { posts: { orderBy: [{ id: 'asc', titel: 'asc' }] } } });
  // @ts-expect-error names titel
  await db.findAll(User, { compute: { n: countOf('posts', { id: 1, titel: 'a' }) } });
  // @ts-expect-error names nmae
  await db.aggregate(User, { count: true, where: { age: 1, nmae: 'a' } });
  // @ts-expect-error names cont
  await db.aggregate(User, { groupBy: 'age', count: true, orderBy: { age: 'asc', cont: 'desc' } });
  // @ts-expect-error names agee
  await db.aggregate(User, { groupBy: 'age', having: { sum: { age: 1, agee: 1 } } });
}

export async function shapedResults(db: Database, user: User, signal: AbortSignal) {
  expectTypeOf(await db.findOneOrThrow(User, { where: { age: 1 }, signal })).toEqualTypeOf<User>();
  expectTypeOf(await db.findOrThrow(Post, 1, { omit: ['settings', 'extra', 'at'] })).toEqualTypeOf<{
    id: number;
    title: string;
    authorId: number;
  }>();
  const partly = await db.findOrThrow(User, 1, { omit: ['address.zip'], include: { posts: { omit: ['title'] } } });
  expectTypeOf(partly['address.city']).toEqualTypeOf<string | null>();
  expectTypeOf(partly.posts[0]!.at).toEqualTypeOf<Date>();
  // @ts-expect-error omitted
  partly.posts[0]?.title;
  // @ts-expect-error its other fields are there by their paths
  partly.address;
  // @ts-expect-error a plain object has no methods
  (await db.findOrThrow(User, 1, { omit: [] })).greet();

  const { items } = await db.page(User, {
    compute: { written: countOf('posts'), busy: existsIn('posts', { title: 'a' }) },
    orderBy: { written: 'desc', 'mentor.name': 'asc nulls first', 'mentor.mentor.address.city': 'desc' },
    include: { mentor: { compute: { n: countOf('posts') } }, posts: { orderBy: { 'author.age': 'asc' } } },
    limit: 1,
    offset: 1,
  });
  expectTypeOf(items[0]!).toExtend<User & { written: number; busy: boolean }>();
  expectTypeOf(items.map((item) => item.mentor?.n)).toEqualTypeOf<(number | undefined)[]>();
  await db.findAll(User, { compute: { n: countOf('posts', or({ id: 1 }, { title: contains('a') })) } });
  const posts = { compute: { known: existsIn('author') }, orderBy: { known: 'asc' } } as const;
  const flags = (await db.findOrThrow(User, 1, { include: { posts } })).posts.map((post) => post.known);
  expectTypeOf(flags).toEqualTypeOf<boolean[]>();
  // @ts-expect-error not a relation
  await db.findAll(User, { compute: { n: countOf('name') } });
  // @ts-expect-error not computed
  await db.findAll(User, { compute: { n: countOf('posts') }, orderBy: { m: 'asc' } });
  // @ts-expect-error a path through a to-many relation
  await db.findAll(User, { orderBy: { 'posts.title': 'asc' } });

  const loaded = await db.load(user, { posts: { include: { author: true } } });
  expectTypeOf(loaded.posts.map((post) => post.author.name)).toEqualTypeOf<string[]>();
  const again = await db.load([loaded], { posts: { select: ['id'] }, mentor: true });
  expectTypeOf(again[0]!.posts).toEqualTypeOf<{ id: number }[]>();
  // @ts-expect-error names postz
  await db.load(user, { mentor: true, postz: true });

  expectTypeOf(
    await db.aggregate(Post, {
      groupBy: ['authorId', { day: truncate('at', 'day', { timeZone: 'Europe/Oslo' }), name: 'title' }],
      countDistinct: 'title',
      having: or({ count: gt(1) }, { max: { at: gt(new Date()) } }),
      orderBy: { day: 'desc', countDistinct: { title: 'asc' } },
    }),
  ).toEqualTypeOf<{ authorId: number; day: Date; name: string; countDistinct: { title: number } }[]>();
  // @ts-expect-error a number has no days
  await db.aggregate(Post, { groupBy: { day: truncate('id', 'day') } });
  // @ts-expect-error a count is a number
  await db.aggregate(Post, { groupBy: 'id', having: { count: gt('1') } });
}

export function annotated(db: Database, options: FindAllOptions<User>, include: Include<User>, orderBy: OrderBy<User>) {
  return [
    db.findAll(User, options),
    db.findAll(User, { include, orderBy }),
    db.findAll(User, { compute: { n: countOf('posts') }, orderBy }),
    db.findAll(Post, { include: { author: { include } } }),
    db.findAll(User, { include: { mentor: { where: options.where, orderBy } } }),
  ];
}

export function generic<T extends { id: number }>(
  db: Database,
  entity: Class<T>,
  where: Where<T>,
  id: T['id'],
  data: InsertData<T>,
  options: FindAllOptions<T>,
) {
  return [
    db.findAll(entity, options),
    db.findAll(entity, { where: and(where, or(where, not(where))), orderBy: options.orderBy }),
    db.findAll(entity, { where }),
    db.findOne(entity, { where }),
    db.count(entity, where),
    db.find(entity, id),
    db.insert(entity, data),
  ];
}
