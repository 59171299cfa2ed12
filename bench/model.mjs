// The schema and the rows that every contender gets.
import { connect, defineEntity } from './build/dist/index.js';

export class User {}
/** The same columns as User, in a table that the inserts fill. */
export class Signup {}
export class Post {}
export class Comment {}

const id = { type: 'integer', primary: true };
const person = {
  id,
  name: 'text',
  email: 'text',
  age: { type: 'integer', index: true },
  score: 'real',
  active: 'boolean',
  createdAt: 'datetime',
  bio: { type: 'text', nullable: true },
};
defineEntity(User, {
  table: 'users',
  columns: person,
  relations: { posts: { kind: 'oneToMany', target: () => Post, inverse: 'user' } },
});
defineEntity(Signup, { table: 'signups', columns: { ...person, age: 'integer' } });
defineEntity(Post, {
  table: 'posts',
  columns: { id, userId: 'integer', title: 'text' },
  relations: {
    user: { kind: 'manyToOne', target: () => User, key: 'userId' },
    comments: { kind: 'oneToMany', target: () => Comment, inverse: 'post' },
  },
});
defineEntity(Comment, {
  table: 'comments',
  columns: { id, postId: 'integer', body: 'text' },
  relations: { post: { kind: 'manyToOne', target: () => Post, key: 'postId' } },
});

export const ENTITIES = [User, Signup, Post, Comment];
export const PRAGMAS = { journal_mode: 'wal', synchronous: 'normal', foreign_keys: 'on' };

export function newPerson(n) {
  const createdAt = new Date(1_700_000_000_000 + n * 60_001);
  return {
    name: `Person ${n}`,
    email: `person${n}@example.com`,
    age: n % 80,
    score: n / 8,
    active: n % 3 !== 0,
    createdAt,
    bio: n % 2 ? null : `About person ${n}`,
  };
}

/** Statements that make and fill the tables: 5 posts for each of the first 200 users, and 3 comments for each post. */
export async function setupSql(url, userCount) {
  const db = await connect(url, { entities: ENTITIES, migrate: 'off' });
  const { steps } = await db.planMigration();
  await db.close();
  const literal = (value) =>
    value instanceof Date ? `'${value.toISOString()}'` : typeof value === 'string' ? `'${value}'` : `${value}`;
  const insert = (into, count, row) =>
    Array.from({ length: Math.ceil(count / 500) }, (_, batch) => {
      const rows = Array.from(
        { length: Math.min(500, count - batch * 500) },
        (_, at) => `(${row(batch * 500 + at).map(literal)})`,
      );
      return `insert into ${into} values ${rows}`;
    });
  return [
    ...steps.flatMap(({ sql }) => sql.split(/;\n?/).filter(Boolean)),
    ...insert('users (name, email, age, score, active, created_at, bio)', userCount, (n) =>
      Object.values(newPerson(n)),
    ),
    ...insert('posts (user_id, title)', 1000, (n) => [(n % 200) + 1, `Post ${n}`]),
    ...insert('comments (post_id, body)', 3000, (n) => [(n % 1000) + 1, `Comment ${n}`]),
    ...(url.startsWith('postgres') ? ['analyze'] : []),
  ];
}

/** For the contenders that map rows by hand. */
export function toUser(row) {
  const user = new User();
  user.id = row.id;
  user.name = row.name;
  user.email = row.email;
  user.age = row.age;
  user.score = row.score;
  user.active = Boolean(row.active);
  user.createdAt = typeof row.created_at === 'string' ? new Date(row.created_at) : row.created_at;
  user.bio = row.bio;
  return user;
}
