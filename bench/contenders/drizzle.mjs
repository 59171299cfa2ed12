import { and, between, desc, eq, like, sql, sum } from 'drizzle-orm';
import { drizzle as onSqlite } from 'drizzle-orm/better-sqlite3';
import { drizzle as onPg } from 'drizzle-orm/node-postgres';
import { drizzle as onPostgresJs } from 'drizzle-orm/postgres-js';
import connectPostgresJs from 'postgres';
import { openDriver } from './drivers.mjs';
import { POSTGRES_TYPES, SQLITE_TYPES, schemaWith } from './drizzle-schema.mjs';
import { isPostgres } from './list.mjs';

const PERSON = ['name', 'email', 'age', 'score', 'active', 'createdAt', 'bio'];
const PLACEHOLDERS = Object.fromEntries(
  [...PERSON, 'id', 'first', 'last', 'pattern'].map((name) => [name, sql.placeholder(name)]),
);

function connect(url, schema, postgresJs) {
  if (postgresJs) {
    const client = connectPostgresJs(url);
    return { db: onPostgresJs(client, { schema }), exec: (text) => client.unsafe(text) };
  }
  const { client, exec } = openDriver(url);
  const drizzle = isPostgres(url) ? onPg : onSqlite;
  return { db: drizzle(client, { schema }), exec };
}

/** Each query as a function of its values, or of placeholders for them. */
function queriesOf(db, { users, signups, posts, orders }, postgres) {
  const change = ({ id, score }) => db.update(users).set({ score }).where(eq(users.id, id));
  const add = ({ name, email, age, score, active, createdAt, bio }) =>
    db.insert(signups).values({ name, email, age, score, active, createdAt, bio });
  const withPosts = { posts: { with: { comments: true } } };
  return {
    find: ({ id }) => db.select().from(users).where(eq(users.id, id)),
    page: ({ age }) =>
      db
        .select()
        .from(users)
        .where(and(eq(users.age, age), eq(users.active, true)))
        .orderBy(users.id)
        .limit(20),
    all: () => db.select().from(users),
    parent: ({ id }) => db.query.posts.findMany({ where: eq(posts.id, id), with: { user: true } }),
    tree: ({ id }) => db.query.users.findMany({ where: eq(users.id, id), with: withPosts }),
    trees: ({ first, last }) => db.query.users.findMany({ where: between(users.id, first, last), with: withPosts }),
    insert: postgres ? (person) => add(person).returning({ id: signups.id }) : add,
    update: (values) => change(values).returning(),
    blindUpdate: change,
    newest: ({ first, last }) =>
      db.query.users.findMany({
        where: between(users.id, first, last),
        with: { orders: { orderBy: desc(orders.placedAt), limit: 3 } },
      }),
    cheapest: () => db.select().from(orders).orderBy(orders.amount).limit(20),
    sum: () => db.select({ total: sum(orders.amount) }).from(orders),
    search: ({ pattern }) => db.select().from(orders).where(like(orders.note, pattern)),
  };
}

function prepareAll(queries) {
  const entries = Object.entries(queries).map(([name, build]) => {
    const statement = build(PLACEHOLDERS).prepare(name);
    return [name, () => statement];
  });
  return Object.fromEntries(entries);
}

function postgresRunners() {
  const many = (query, values) => query(values).execute(values);
  const one = async (query, values) => (await many(query, values))[0];
  return { many, one, oneRelated: one, manyRelated: many, run: many, insert: one, update: one };
}

/** These use Drizzle's synchronous methods. */
function sqliteRunners(prepared) {
  const many = (query, values) => query(values).all(values);
  const run = (query, values) => query(values).run(values);
  const manyRelated = prepared ? many : (query, values) => query(values).sync();
  return {
    many,
    one: (query, values) => query(values).get(values),
    oneRelated: (query, values) => manyRelated(query, values)[0],
    manyRelated,
    run,
    insert: (query, values) => ({ id: run(query, values).lastInsertRowid }),
    // With `get`, SQLite would never checkpoint its write-ahead log.
    update: (query, values) => many(query, values)[0],
  };
}

export function open(url, { prepared, postgresJs }) {
  const postgres = isPostgres(url);
  const schema = schemaWith(postgres ? POSTGRES_TYPES : SQLITE_TYPES);
  const { db, exec } = connect(url, schema, postgresJs);
  const builders = queriesOf(db, schema, postgres);
  const queries = prepared ? prepareAll(builders) : builders;
  const runners = postgres ? postgresRunners() : sqliteRunners(prepared);
  const { many, one, oneRelated, manyRelated, run, insert, update } = runners;
  const insertInLoop = (people) => db.transaction(() => people.map((person) => run(queries.insert, person)));
  const insertAtOnce = (people) => db.insert(schema.signups).values(people);
  return {
    exec,
    find: (id) => one(queries.find, { id }),
    page: (age) => many(queries.page, { age }),
    all: () => many(queries.all),
    parent: (id) => oneRelated(queries.parent, { id }),
    tree: (id) => oneRelated(queries.tree, { id }),
    trees: (first, last) => manyRelated(queries.trees, { first, last }),
    insert: (person) => insert(queries.insert, person),
    insertMany: prepared && !postgres ? insertInLoop : insertAtOnce,
    update: (id, score) => update(queries.update, { id, score }),
    blindUpdate: (id, score) => run(queries.blindUpdate, { id, score }),
    newest: (first, last) => manyRelated(queries.newest, { first, last }),
    cheapest: () => many(queries.cheapest),
    sum: () => one(queries.sum).total,
    search: (text) => many(queries.search, { pattern: `%${text}%` }),
  };
}
