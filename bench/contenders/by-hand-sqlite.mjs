// A statement costs no round trip here, so each level of related rows comes from an indexed query of its own.
import { FROM_ARRAYS, FROM_OBJECTS } from './instances.mjs';

const idsOf = (rows) => JSON.stringify(rows.map((row) => row.id));

function attach(parents, property, children, key) {
  const lists = new Map();
  for (const parent of parents) {
    parent[property] = [];
    lists.set(parent.id, parent[property]);
  }
  for (const child of children) {
    lists.get(child[key]).push(child);
  }
}

function prepareAll(handle, raw) {
  const query = (text) => handle.prepare(text).raw(raw);
  return {
    find: query('select * from users where id = ?'),
    page: query('select * from users where age = ? and active = 1 order by id limit 20'),
    all: query('select * from users'),
    range: query('select * from users where id between ? and ?'),
    post: query('select * from posts where id = ?'),
    posts: query('select * from posts where user_id in (select value from json_each(?))'),
    comments: query('select * from comments where post_id in (select value from json_each(?))'),
    newest: query(`
      select o.* from users u
      join orders o on o.id in (select id from orders where user_id = u.id order by placed_at desc limit 3)
      where u.id between ? and ? order by o.placed_at desc`),
    cheapest: query('select * from orders order by amount limit 20'),
    search: query('select * from orders where note like ?'),
    sum: handle.prepare('select sum(amount) from orders').pluck(),
    insert: handle.prepare(
      'insert into signups (name, email, age, score, active, created_at, bio) values (?, ?, ?, ?, ?, ?, ?)',
    ),
    update: query('update users set score = ? where id = ? returning *'),
    blindUpdate: handle.prepare('update users set score = ? where id = ?'),
  };
}

export function onSqlite(handle, raw) {
  const map = raw ? FROM_ARRAYS : FROM_OBJECTS;
  const statements = prepareAll(handle, raw);
  const find = (id) => map.user(statements.find.get(id));
  const range = (first, last) => statements.range.all(first, last).map(map.user);

  function withPosts(users) {
    const posts = statements.posts.all(idsOf(users)).map(map.post);
    const comments = statements.comments.all(idsOf(posts)).map(map.comment);
    attach(posts, 'comments', comments, 'postId');
    attach(users, 'posts', posts, 'userId');
    return users;
  }

  function parent(id) {
    const post = map.post(statements.post.get(id));
    post.user = find(post.userId);
    return post;
  }

  function newest(first, last) {
    const users = range(first, last);
    attach(users, 'orders', statements.newest.all(first, last).map(map.order), 'userId');
    return users;
  }

  function insert({ name, email, age, score, active, createdAt, bio }) {
    const result = statements.insert.run(name, email, age, score, active ? 1 : 0, createdAt.toISOString(), bio);
    return { id: result.lastInsertRowid };
  }

  return {
    find,
    page: (age) => statements.page.all(age).map(map.user),
    all: () => statements.all.all().map(map.user),
    parent,
    tree: (id) => withPosts([find(id)])[0],
    trees: (first, last) => withPosts(range(first, last)),
    insert,
    insertMany: handle.transaction((people) => people.map(insert)),
    // A write that is read with `get` never checkpoints the write-ahead log, which then grows and slows each commit.
    update: (id, score) => map.user(statements.update.all(score, id)[0]),
    blindUpdate: (id, score) => statements.blindUpdate.run(score, id),
    newest,
    cheapest: () => statements.cheapest.all().map(map.order),
    sum: () => statements.sum.get(),
    search: (text) => statements.search.all(`%${text}%`).map(map.order),
  };
}
