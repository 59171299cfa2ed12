import { Kysely, PostgresDialect, SqliteDialect } from 'kysely';
import * as postgresHelpers from 'kysely/helpers/postgres';
import * as sqliteHelpers from 'kysely/helpers/sqlite';
import { toUser } from '../model.mjs';
import { isPostgres, openDriver } from './drivers.mjs';

const parsePosts = (text) =>
  JSON.parse(text).map((post) => Object.assign(post, { comments: JSON.parse(post.comments) }));

export function open(url) {
  const { client, exec } = openDriver(url);
  const postgres = isPostgres(url);
  const db = new Kysely({
    dialect: postgres ? new PostgresDialect({ pool: client }) : new SqliteDialect({ database: client }),
  });
  const { jsonArrayFrom } = postgres ? postgresHelpers : sqliteHelpers;
  const flag = (value) => (postgres ? value : Number(value));
  const toRow = (p) => ({
    name: p.name,
    email: p.email,
    age: p.age,
    score: p.score,
    active: flag(p.active),
    created_at: p.createdAt.toISOString(),
    bio: p.bio,
  });
  const comments = (eb) =>
    jsonArrayFrom(eb.selectFrom('comments').select(['id', 'body']).whereRef('comments.post_id', '=', 'posts.id')).as(
      'comments',
    );
  const posts = (eb) =>
    jsonArrayFrom(
      eb.selectFrom('posts').select(['id', 'title']).select(comments).whereRef('posts.user_id', '=', 'users.id'),
    ).as('posts');
  const users = () => db.selectFrom('users').selectAll();
  const update = (id, score) => db.updateTable('users').set({ score }).where('id', '=', id);
  return {
    exec,
    find: async (id) => toUser(await users().where('id', '=', id).executeTakeFirst()),
    page: async (age) =>
      (await users().where('age', '=', age).where('active', '=', flag(true)).orderBy('id').limit(20).execute()).map(
        toUser,
      ),
    all: async () => (await users().execute()).map(toUser),
    async include(after, last) {
      const rows = await users().select(posts).where('id', '>', after).where('id', '<=', last).execute();
      return rows.map((row) => Object.assign(toUser(row), { posts: postgres ? row.posts : parsePosts(row.posts) }));
    },
    insert: (person) => db.insertInto('signups').values(toRow(person)).returning('id').executeTakeFirst(),
    insertMany: (people) => db.insertInto('signups').values(people.map(toRow)).execute(),
    update: async (id, score) => toUser(await update(id, score).returningAll().executeTakeFirst()),
    blindUpdate: (id, score) => update(id, score).execute(),
  };
}
