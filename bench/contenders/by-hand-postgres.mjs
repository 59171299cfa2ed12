// Each call is one prepared statement on a pool.
import { FROM_NESTED, FROM_OBJECTS as map } from './instances.mjs';

const INSERTED = ['name', 'email', 'age', 'score', 'active', 'created_at', 'bio'];
const valuesOf = (p) => [p.name, p.email, p.age, p.score, p.active, p.createdAt, p.bio];

function insertSql(rowCount) {
  const tuple = (_, row) => `(${INSERTED.map((_, column) => `$${row * INSERTED.length + column + 1}`)})`;
  return `insert into signups (${INSERTED}) values ${Array.from({ length: rowCount }, tuple)} returning id`;
}

const USERS_WITH_POSTS = `
  select u.*, (
    select coalesce(json_agg(p), '[]') from (
      select posts.*, (select coalesce(json_agg(c), '[]') from comments c where c.post_id = posts.id) as comments
      from posts where posts.user_id = u.id
    ) p
  ) as posts
  from users u`;

const SQL = {
  find: 'select * from users where id = $1',
  page: 'select * from users where age = $1 and active order by id limit 20',
  all: 'select * from users',
  parent: 'select u.*, p.id as post_id, p.title from posts p join users u on u.id = p.user_id where p.id = $1',
  tree: `${USERS_WITH_POSTS} where u.id = $1`,
  trees: `${USERS_WITH_POSTS} where u.id between $1 and $2`,
  insert: insertSql(1),
  insertMany: insertSql(1000),
  update: 'update users set score = $1 where id = $2 returning *',
  blindUpdate: 'update users set score = $1 where id = $2',
  newest: `
    select u.*, newest.orders from users u, lateral (
      select coalesce(json_agg(o order by o.placed_at desc), '[]') as orders
      from (select * from orders where user_id = u.id order by placed_at desc limit 3) o
    ) newest
    where u.id between $1 and $2`,
  cheapest: 'select * from orders order by amount limit 20',
};

export function onPostgres(pool) {
  const run = (name, values) => pool.query({ name, text: SQL[name], values });
  const one = async (name, values, toResult) => toResult((await run(name, values)).rows[0]);
  const many = async (name, values, toResult) => (await run(name, values)).rows.map(toResult);
  return {
    find: (id) => one('find', [id], map.user),
    page: (age) => many('page', [age], map.user),
    all: () => many('all', [], map.user),
    parent: (id) => one('parent', [id], map.postWithUser),
    tree: (id) => one('tree', [id], FROM_NESTED.userWithPosts),
    trees: (first, last) => many('trees', [first, last], FROM_NESTED.userWithPosts),
    insert: (person) => one('insert', valuesOf(person), (row) => row),
    insertMany: (people) => run('insertMany', people.flatMap(valuesOf)),
    update: (id, score) => one('update', [score, id], map.user),
    blindUpdate: (id, score) => run('blindUpdate', [score, id]),
    newest: (first, last) => many('newest', [first, last], FROM_NESTED.userWithOrders),
    cheapest: () => many('cheapest', [], map.order),
  };
}
