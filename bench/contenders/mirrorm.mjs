import { between, connect, sql } from '../build/dist/index.js';
import { ENTITIES, PRAGMAS, Signup, User } from '../model.mjs';

export async function open(url) {
  const db = await connect(url, { entities: ENTITIES, migrate: 'off', pragmas: PRAGMAS });
  return {
    exec: async (text) => (await sql.raw(text).execute(db.kysely())).rows,
    find: (id) => db.find(User, id),
    page: (age) => db.findAll(User, { where: { age, active: true }, orderBy: { id: 'asc' }, limit: 20 }),
    all: () => db.findAll(User),
    include: (after, last) =>
      db.findAll(User, {
        where: { id: between(after + 1, last) },
        include: { posts: { include: { comments: true } } },
      }),
    insert: (person) => db.insert(Signup, person),
    insertMany: (people) => db.insertMany(Signup, people),
    update: (id, score) => db.update(User, id, { score }),
    blindUpdate(id, score) {
      const user = new User();
      user.id = id;
      return db.update(user, { score });
    },
  };
}
