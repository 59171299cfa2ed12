import { Kysely, PostgresDialect, SqliteDialect } from 'kysely';
import * as postgresHelpers from 'kysely/helpers/postgres';
import * as sqliteHelpers from 'kysely/helpers/sqlite';
import { openDriver } from './drivers.mjs';
import { FROM_NESTED, FROM_OBJECTS as map } from './instances.mjs';
import { isPostgres } from './list.mjs';

const one = async (query, toResult) => toResult(await query.executeTakeFirst());
const many = async (query, toResult) => (await query.execute()).map(toResult);

/** Subqueries that give a row's children as JSON. */
function childrenWith({ jsonArrayFrom }) {
  function comments(eb) {
    const query = eb.selectFrom('comments').select(['id', 'post_id', 'body']).whereRef('post_id', '=', 'posts.id');
    return jsonArrayFrom(query).as('comments');
  }
  function posts(eb) {
    const query = eb.selectFrom('posts').select(['id', 'user_id', 'title']).select(comments);
    return jsonArrayFrom(query.whereRef('user_id', '=', 'users.id')).as('posts');
  }
  function newestOrders(eb) {
    const query = eb.selectFrom('orders').select(['id', 'user_id', 'amount', 'note', 'placed_at']);
    return jsonArrayFrom(query.whereRef('user_id', '=', 'users.id').orderBy('placed_at', 'desc').limit(3)).as('orders');
  }
  return { posts, newestOrders };
}

export function open(url) {
  const { client, exec } = openDriver(url);
  const postgres = isPostgres(url);
  const db = new Kysely({
    dialect: postgres ? new PostgresDialect({ pool: client }) : new SqliteDialect({ database: client }),
  });
  const { posts, newestOrders } = childrenWith(postgres ? postgresHelpers : sqliteHelpers);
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
  const users = () => db.selectFrom('users').selectAll('users');
  const orders = () => db.selectFrom('orders').selectAll();
  const range = (first, last) => users().where('id', '>=', first).where('id', '<=', last);
  const joined = () => users().innerJoin('posts', 'posts.user_id', 'users.id').select(['posts.id as post_id', 'title']);
  const total = () => db.selectFrom('orders').select(db.fn.sum('amount').as('total'));
  const update = (id, score) => db.updateTable('users').set({ score }).where('id', '=', id);
  return {
    exec,
    find: (id) => one(users().where('id', '=', id), map.user),
    page: (age) =>
      many(users().where('age', '=', age).where('active', '=', flag(true)).orderBy('id').limit(20), map.user),
    all: () => many(users(), map.user),
    parent: (id) => one(joined().where('posts.id', '=', id), map.postWithUser),
    tree: (id) => one(users().select(posts).where('id', '=', id), FROM_NESTED.userWithPosts),
    trees: (first, last) => many(range(first, last).select(posts), FROM_NESTED.userWithPosts),
    insert: (person) => db.insertInto('signups').values(toRow(person)).returning('id').executeTakeFirst(),
    insertMany: (people) => db.insertInto('signups').values(people.map(toRow)).execute(),
    update: (id, score) => one(update(id, score).returningAll(), map.user),
    blindUpdate: (id, score) => update(id, score).execute(),
    newest: (first, last) => many(range(first, last).select(newestOrders), FROM_NESTED.userWithOrders),
    cheapest: () => many(orders().orderBy('amount').limit(20), map.order),
    sum: () => one(total(), (row) => row.total),
    search: (text) => many(orders().where('note', 'like', `%${text}%`), map.order),
  };
}
