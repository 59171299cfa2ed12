import { Between, DataSource, EntitySchema } from 'typeorm';
import { applyPragmas, isPostgres } from './drivers.mjs';

class User {}
class Signup {}
class Post {}
class Comment {}

export async function open(url) {
  const postgres = isPostgres(url);
  const isoDate = { type: 'text', transformer: { to: (date) => date?.toISOString(), from: (text) => new Date(text) } };
  const id = { type: 'integer', primary: true, generated: true };
  const person = {
    id,
    name: { type: 'text' },
    email: { type: 'text' },
    age: { type: 'integer' },
    score: { type: 'double precision' },
    active: { type: 'boolean' },
    createdAt: { name: 'created_at', ...(postgres ? { type: 'timestamptz' } : isoDate) },
    bio: { type: 'text', nullable: true },
  };
  const many = (target, inverseSide) => ({ type: 'one-to-many', target, inverseSide });
  const one = (target, name) => ({ type: 'many-to-one', target, joinColumn: { name } });
  const entities = [
    { target: User, tableName: 'users', columns: person, relations: { posts: many('Post', 'user') } },
    { target: Signup, tableName: 'signups', columns: person },
    {
      target: Post,
      tableName: 'posts',
      columns: { id, title: { type: 'text' } },
      relations: { user: one('User', 'user_id'), comments: many('Comment', 'post') },
    },
    {
      target: Comment,
      tableName: 'comments',
      columns: { id, body: { type: 'text' } },
      relations: { post: one('Post', 'post_id') },
    },
  ].map((options) => new EntitySchema({ name: options.target.name, ...options }));
  const connection = postgres
    ? { type: 'postgres', url }
    : { type: 'better-sqlite3', database: url, prepareDatabase: applyPragmas };
  const source = await new DataSource({ ...connection, entities }).initialize();
  const [users, signups] = [source.getRepository(User), source.getRepository(Signup)];
  return {
    exec: (text) => source.query(text),
    find: (key) => users.findOneBy({ id: key }),
    page: (age) => users.find({ where: { age, active: true }, order: { id: 'ASC' }, take: 20 }),
    all: () => users.find(),
    include: (after, last) =>
      users.find({ where: { id: Between(after + 1, last) }, relations: { posts: { comments: true } } }),
    // It writes the key into what it is given.
    insert: async (data) => (await signups.insert({ ...data })).identifiers[0],
    insertMany: (people) => signups.insert(people.map((data) => ({ ...data }))),
    update: (key, score) => users.update(key, { score }).then(() => users.findOneBy({ id: key })),
    blindUpdate: (key, score) => users.update(key, { score }),
  };
}
