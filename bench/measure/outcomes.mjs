// What must be equal between contenders, in a form that does not depend on the classes that each one returns.
import { isPostgres } from '../contenders/list.mjs';

const byId = (rows) => [...rows].sort((a, b) => a.id - b.id);
/** Decimals come as exact text from some contenders, and as floating point from others. */
const cents = (decimal) => Number(decimal).toFixed(2);

const person = (u) => [u.id, u.name, u.email, u.age, u.score, u.active, u.createdAt.getTime(), u.bio];
const order = ({ id, amount, note, placedAt }) => [id, cents(amount), note, placedAt.getTime()];
const comment = ({ id, body }) => [id, body];
const post = ({ id, title, comments }) => [id, title, byId(comments).map(comment)];
const tree = (user) => [person(user), byId(user.posts).map(post)];
const buyer = (user) => [person(user), [...user.orders].map(order)];

/** The stored people by key, each as the text of its other columns. */
async function storedPeople(exec, table) {
  const columns = ['name', 'email', 'age', 'score', 'active', 'created_at', 'bio'];
  const content = columns.map((column) => `coalesce(cast(${column} as text), 'null')`).join(" || ' ' || ");
  const rows = await exec(`select id, ${content} as content from ${table} order by id`);
  return new Map(rows.map((row) => [Number(row.id), row.content]));
}

const storedRows = async (exec, table) => [...(await storedPeople(exec, table)).values()];

/** Concurrent inserts get their keys in any order, so each key is replaced by the row that it leads to. */
async function insertedRows(results, exec) {
  const stored = await storedPeople(exec, 'signups');
  return [stored.size, results.map(({ id }) => stored.get(id))];
}

const each = (describe) => (results) => results.map(describe);

/** For each call, a function of the results of several such calls, and of the contender's way to run SQL. */
export const OUTCOMES = {
  find: each(person),
  page: each((users) => users.map(person)),
  all: each((users) => byId(users).map(person)),
  parent: each(({ id, title, user }) => [id, title, person(user)]),
  tree: each(tree),
  trees: each((users) => byId(users).map(tree)),
  insert: insertedRows,
  insertMany: (_, exec) => storedRows(exec, 'signups'),
  update: each(person),
  blindUpdate: (_, exec) => storedRows(exec, 'users'),
  newest: each((users) => byId(users).map(buyer)),
  cheapest: each((orders) => orders.map(order)),
  sum: each(cents),
  search: each((orders) => byId(orders).map(order)),
};

/** The settings that decide what a commit costs, as the contender's own connection has them. */
export async function durability(url, exec) {
  const query = isPostgres(url)
    ? "select current_setting('fsync') as fsync, current_setting('synchronous_commit') as waits"
    : 'select * from pragma_journal_mode, pragma_synchronous, pragma_foreign_keys';
  const [settings] = await exec(query);
  return Object.values(settings).map(String);
}
