import { between, connect, contains, sql } from '../build/dist/index.js';
import { ENTITIES, Order, Post, Signup, User } from '../data/entities.mjs';

export async function open(url) {
  const db = await connect(url, { entities: ENTITIES });
  return {
    exec: async (text) => (await sql.raw(text).execute(db.kysely())).rows,
    find: (id) => db.find(User, id),
    page: (age) => db.findAll(User, { where: { age, active: true }, orderBy: { id: 'asc' }, limit: 20 }),
    all: () => db.findAll(User),
    parent: (id) => db.find(Post, id, { include: { user: true } }),
    tree: (id) => db.find(User, id, { include: { posts: { include: { comments: true } } } }),
    trees: (first, last) =>
      db.findAll(User, { where: { id: between(first, last) }, include: { posts: { include: { comments: true } } } }),
    insert: (person) => db.insert(Signup, person),
    insertMany: (people) => db.insertMany(Signup, people),
    update: (id, score) => db.update(User, id, { score }),
    blindUpdate(id, score) {
      const user = new User();
      user.id = id;
      return db.update(user, { score });
    },
    newest: (first, last) =>
      db.findAll(User, {
        where: { id: between(first, last) },
        include: { orders: { orderBy: { placedAt: 'desc' }, limit: 3 } },
      }),
    cheapest: () => db.findAll(Order, { orderBy: { amount: 'asc' }, limit: 20 }),
    sum: async () => (await db.aggregate(Order, { sum: 'amount' })).sum.amount,
    search: (text) => db.findAll(Order, { where: { note: contains(text, { ignoreCase: true }) } }),
  };
}
