import { Between, DataSource, EntitySchema, Like } from 'typeorm';
import { applyPragmas } from './drivers.mjs';
import { isPostgres } from './list.mjs';

class User {}
class Signup {}
class Post {}
class Comment {}
class Order {}

const ISO_DATE = { type: 'text', transformer: { to: (date) => date?.toISOString(), from: (text) => new Date(text) } };

function entitiesWith(datetime) {
  const id = { type: 'integer', primary: true, generated: true };
  const text = { type: 'text' };
  const person = {
    id,
    name: text,
    email: text,
    age: { type: 'integer' },
    score: { type: 'double precision' },
    active: { type: 'boolean' },
    createdAt: { name: 'created_at', ...datetime },
    bio: { type: 'text', nullable: true },
  };
  const order = {
    id,
    userId: { name: 'user_id', type: 'integer' },
    amount: { type: 'decimal' },
    note: text,
    placedAt: { name: 'placed_at', ...datetime },
  };
  const many = (target, inverseSide) => ({ type: 'one-to-many', target, inverseSide });
  const one = (target, name) => ({ type: 'many-to-one', target, joinColumn: { name } });
  return [
    { target: User, tableName: 'users', columns: person, relations: { posts: many('Post', 'user') } },
    { target: Signup, tableName: 'signups', columns: person },
    {
      target: Post,
      tableName: 'posts',
      columns: { id, title: text },
      relations: { user: one('User', 'user_id'), comments: many('Comment', 'post') },
    },
    {
      target: Comment,
      tableName: 'comments',
      columns: { id, body: text },
      relations: { post: one('Post', 'post_id') },
    },
    { target: Order, tableName: 'orders', columns: order },
  ].map((options) => new EntitySchema({ name: options.target.name, ...options }));
}

export async function open(url) {
  const postgres = isPostgres(url);
  const options = postgres
    ? { type: 'postgres', url, entities: entitiesWith({ type: 'timestamptz' }) }
    : { type: 'better-sqlite3', database: url, prepareDatabase: applyPragmas, entities: entitiesWith(ISO_DATE) };
  const source = await new DataSource(options).initialize();
  const [users, signups, posts, orders] = [User, Signup, Post, Order].map((entity) => source.getRepository(entity));
  const withPosts = { posts: { comments: true } };

  // A relation takes no limit, so each parent costs a query.
  async function withNewestOrders(user) {
    user.orders = await orders.find({ where: { userId: user.id }, order: { placedAt: 'DESC' }, take: 3 });
    return user;
  }

  return {
    exec: (text) => source.query(text),
    find: (id) => users.findOneBy({ id }),
    page: (age) => users.find({ where: { age, active: true }, order: { id: 'ASC' }, take: 20 }),
    all: () => users.find(),
    // With relations, `findOne` would run a second query.
    parent: async (id) => (await posts.find({ where: { id }, relations: { user: true } }))[0],
    tree: async (id) => (await users.find({ where: { id }, relations: withPosts }))[0],
    trees: (first, last) => users.find({ where: { id: Between(first, last) }, relations: withPosts }),
    // It writes the key into what it is given.
    insert: async (person) => (await signups.insert({ ...person })).identifiers[0],
    insertMany: (people) => signups.insert(people.map((person) => ({ ...person }))),
    update: (id, score) => users.update(id, { score }).then(() => users.findOneBy({ id })),
    blindUpdate: (id, score) => users.update(id, { score }),
    async newest(first, last) {
      const parents = await users.findBy({ id: Between(first, last) });
      return Promise.all(parents.map(withNewestOrders));
    },
    cheapest: () => orders.find({ order: { amount: 'ASC' }, take: 20 }),
    sum: () => orders.sum('amount'),
    search: (text) => orders.findBy({ note: Like(`%${text}%`) }),
  };
}
