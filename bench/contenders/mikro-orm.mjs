import { EntitySchema, raw, Type } from '@mikro-orm/core';
import { PRAGMAS } from './drivers.mjs';
import { isPostgres } from './list.mjs';

class User {}
class Signup {}
class Post {}
class Comment {}
class Order {}

class IsoDate extends Type {
  convertToDatabaseValue(value) {
    return value instanceof Date ? value.toISOString() : value;
  }

  convertToJSValue(text) {
    return new Date(text);
  }
}

/** MikroORM writes into these definitions, so no two properties share one. */
function entitiesFor(postgres) {
  const id = () => ({ type: 'number', primary: true });
  const text = () => ({ type: 'string' });
  const datetime = () => ({ type: postgres ? 'Date' : new IsoDate() });
  const many = (entity, mappedBy) => ({ kind: '1:m', entity: () => entity, mappedBy });
  const one = (entity) => ({ kind: 'm:1', entity: () => entity });
  const person = () => ({
    id: id(),
    name: text(),
    email: text(),
    age: { type: 'number' },
    score: { type: 'double' },
    active: { type: 'boolean' },
    createdAt: datetime(),
    bio: { type: 'string', nullable: true },
  });
  const amount = { type: 'decimal', precision: 10, scale: 2 };
  return [
    { class: User, tableName: 'users', properties: { ...person(), posts: many(Post, 'user') } },
    { class: Signup, tableName: 'signups', properties: person() },
    {
      class: Post,
      tableName: 'posts',
      properties: { id: id(), title: text(), user: one(User), comments: many(Comment, 'post') },
    },
    { class: Comment, tableName: 'comments', properties: { id: id(), body: text(), post: one(Post) } },
    {
      class: Order,
      tableName: 'orders',
      properties: { id: id(), user: one(User), amount, note: text(), placedAt: datetime() },
    },
  ].map((options) => new EntitySchema(options));
}

export async function open(url) {
  const postgres = isPostgres(url);
  const { MikroORM } = await import(postgres ? '@mikro-orm/postgresql' : '@mikro-orm/sqlite');
  const address = postgres ? { clientUrl: url } : { dbName: url };
  const orm = await MikroORM.init({ entities: entitiesFor(postgres), ...address });
  const exec = (text) => orm.em.getConnection().execute(text, [], text.startsWith('select') ? 'all' : 'run');
  for (const pragma of postgres ? [] : PRAGMAS) {
    await exec(`pragma ${pragma}`);
  }
  // A fresh identity map for each call, as each request has one.
  const em = () => orm.em.fork();

  // A query for each parent reads three rows from the index. A limit on the relation would number all the children.
  async function newest(first, last) {
    const manager = em();
    const users = await manager.find(User, { id: { $gte: first, $lte: last } });
    const withOrders = users.map(async (user) => {
      user.orders = await manager.find(Order, { user }, { orderBy: { placedAt: 'desc' }, limit: 3 });
      return user;
    });
    return Promise.all(withOrders);
  }

  return {
    exec,
    find: (id) => em().findOne(User, id),
    page: (age) => em().find(User, { age, active: true }, { orderBy: { id: 'asc' }, limit: 20 }),
    all: () => em().findAll(User),
    parent: (id) => em().findOne(Post, id, { populate: ['user'] }),
    tree: (id) => em().findOne(User, id, { populate: ['posts.comments'] }),
    trees: (first, last) => em().find(User, { id: { $gte: first, $lte: last } }, { populate: ['posts.comments'] }),
    insert: async (person) => ({ id: Number(await em().insert(Signup, { ...person })) }),
    insertMany(people) {
      const copies = people.map((person) => ({ ...person }));
      return em().insertMany(Signup, copies);
    },
    async update(id, score) {
      const manager = em();
      await manager.nativeUpdate(User, id, { score });
      return manager.findOne(User, id);
    },
    blindUpdate: (id, score) => em().nativeUpdate(User, id, { score }),
    newest,
    cheapest: () => em().findAll(Order, { orderBy: { amount: 'asc' }, limit: 20 }),
    sum: async () => (await em().createQueryBuilder(Order).select(raw('sum(amount) as total')).execute('get')).total,
    search: (text) => em().find(Order, { note: { $like: `%${text}%` } }),
  };
}
