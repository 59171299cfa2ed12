import { and, eq, gt, lte, relations, sql } from 'drizzle-orm';
import { drizzle as onSqlite } from 'drizzle-orm/better-sqlite3';
import { drizzle as onPostgres } from 'drizzle-orm/node-postgres';
import * as pg from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import { isPostgres, openDriver } from './drivers.mjs';

function schemaFor(postgres) {
  const isoDate = lite.customType({
    dataType: () => 'text',
    toDriver: (date) => date.toISOString(),
    fromDriver: (text) => new Date(text),
  });
  const [table, text] = postgres ? [pg.pgTable, pg.text] : [lite.sqliteTable, lite.text];
  const integer = (name) => (postgres ? pg.bigint(name, { mode: 'number' }) : lite.integer(name));
  const person = () => ({
    id: integer('id').primaryKey(),
    name: text('name').notNull(),
    email: text('email').notNull(),
    age: integer('age').notNull(),
    score: (postgres ? pg.doublePrecision : lite.real)('score').notNull(),
    active: (postgres ? pg.boolean('active') : lite.integer('active', { mode: 'boolean' })).notNull(),
    createdAt: (postgres ? pg.timestamp('created_at', { withTimezone: true }) : isoDate('created_at')).notNull(),
    bio: text('bio'),
  });
  const [users, signups] = [table('users', person()), table('signups', person())];
  const posts = table('posts', { id: integer('id').primaryKey(), userId: integer('user_id'), title: text('title') });
  const comments = table('comments', {
    id: integer('id').primaryKey(),
    postId: integer('post_id'),
    body: text('body'),
  });
  return {
    users,
    signups,
    posts,
    comments,
    ofUsers: relations(users, ({ many }) => ({ posts: many(posts) })),
    ofPosts: relations(posts, ({ one, many }) => ({
      user: one(users, { fields: [posts.userId], references: [users.id] }),
      comments: many(comments),
    })),
    ofComments: relations(comments, ({ one }) => ({
      post: one(posts, { fields: [comments.postId], references: [posts.id] }),
    })),
  };
}

export function open(url, variant) {
  const { client, exec } = openDriver(url);
  const postgres = isPostgres(url);
  const schema = schemaFor(postgres);
  const { users, signups } = schema;
  const db = (postgres ? onPostgres : onSqlite)(client, { schema });
  const person = ['name', 'email', 'age', 'score', 'active', 'createdAt', 'bio'];

  /** Builds the query for each call, or once with placeholders. On SQLite it uses the synchronous methods. */
  function query(name, method, parameters, build) {
    let prepared;
    const placeholders = Object.fromEntries(parameters.map((key) => [key, sql.placeholder(key)]));
    const target = (values) => {
      if (variant !== 'prepared') {
        return build(values);
      }
      prepared ??= build(placeholders).prepare(name);
      return prepared;
    };
    if (!postgres) {
      return (values) => target(values)[method](values);
    }
    return method === 'get'
      ? async (values) => (await target(values).execute(values))[0]
      : (values) => target(values).execute(values);
  }

  const find = query('find', 'get', ['id'], ({ id }) => db.select().from(users).where(eq(users.id, id)));
  const page = query('page', 'all', ['age'], ({ age }) =>
    db
      .select()
      .from(users)
      .where(and(eq(users.age, age), eq(users.active, true)))
      .orderBy(users.id)
      .limit(20),
  );
  const include = query('include', 'execute', ['after', 'last'], ({ after, last }) =>
    db.query.users.findMany({
      where: and(gt(users.id, after), lte(users.id, last)),
      with: { posts: { with: { comments: true } } },
    }),
  );
  const add = query('add', postgres ? 'get' : 'run', person, (values) =>
    postgres ? db.insert(signups).values(values).returning({ id: signups.id }) : db.insert(signups).values(values),
  );
  const change = ({ id, score }) => db.update(users).set({ score }).where(eq(users.id, id));
  const update = query('update', 'get', ['id', 'score'], (values) => change(values).returning());
  const blindUpdate = query('blind', 'run', ['id', 'score'], change);
  const inLoop = variant === 'prepared' && !postgres;
  return {
    exec,
    find: (id) => find({ id }),
    page: (age) => page({ age }),
    all: query('all', 'all', [], () => db.select().from(users)),
    include: (after, last) => include({ after, last }),
    insert: postgres ? add : (values) => ({ id: add(values).lastInsertRowid }),
    insertMany: (people) => (inLoop ? db.transaction(() => people.map(add)) : db.insert(signups).values(people)),
    update: (id, score) => update({ id, score }),
    blindUpdate: (id, score) => blindUpdate({ id, score }),
  };
}
