import { Comment, Post, toUser, User } from '../model.mjs';
import { isPostgres, openDriver } from './drivers.mjs';

const COLUMNS = 'name, email, age, score, active, created_at, bio';

const FROM_OBJECTS = {
  user: toUser,
  post: (row) => newPost(row.id, row.user_id, row.title),
  comment: (row) => newComment(row.id, row.post_id, row.body),
};

const FROM_ARRAYS = {
  user(row) {
    const user = new User();
    user.id = row[0];
    user.name = row[1];
    user.email = row[2];
    user.age = row[3];
    user.score = row[4];
    user.active = row[5] === 1;
    user.createdAt = new Date(row[6]);
    user.bio = row[7];
    return user;
  },
  post: (row) => newPost(row[0], row[1], row[2]),
  comment: (row) => newComment(row[0], row[1], row[2]),
};

function newPost(id, userId, title) {
  const post = new Post();
  post.id = id;
  post.userId = userId;
  post.title = title;
  return post;
}

function newComment(id, postId, body) {
  const comment = new Comment();
  comment.id = id;
  comment.postId = postId;
  comment.body = body;
  return comment;
}

function attach(parents, property, children, key) {
  const lists = new Map();
  for (const parent of parents) {
    parent[property] = [];
    lists.set(parent.id, parent[property]);
  }
  for (const child of children) {
    lists.get(child[key]).push(child);
  }
  return parents;
}

const idsOf = (rows) => rows.map((row) => row.id);

export function open(url, variant) {
  const { client, exec } = openDriver(url);
  return { exec, ...(isPostgres(url) ? onPostgres(client) : onSqlite(client, variant === 'raw')) };
}

function onSqlite(handle, raw) {
  const map = raw ? FROM_ARRAYS : FROM_OBJECTS;
  const prepared = (text) => {
    let statement;
    return () => {
      if (statement) {
        return statement;
      }
      statement = handle.prepare(text);
      return statement.reader ? statement.raw(raw) : statement;
    };
  };
  const find = prepared('select * from users where id = ?');
  const page = prepared('select * from users where age = ? and active = 1 order by id limit 20');
  const all = prepared('select * from users');
  const range = prepared('select * from users where id > ? and id <= ?');
  const posts = prepared('select * from posts where user_id in (select value from json_each(?))');
  const comments = prepared('select * from comments where post_id in (select value from json_each(?))');
  const add = prepared(`insert into signups (${COLUMNS}) values (?, ?, ?, ?, ?, ?, ?)`);
  const update = prepared('update users set score = ? where id = ? returning *');
  const blindUpdate = prepared('update users set score = ? where id = ?');
  const insert = (p) => ({
    id: add().run(p.name, p.email, p.age, p.score, p.active ? 1 : 0, p.createdAt.toISOString(), p.bio).lastInsertRowid,
  });
  return {
    find: (id) => map.user(find().get(id)),
    page: (age) => page().all(age).map(map.user),
    all: () => all().all().map(map.user),
    include(after, last) {
      const users = range().all(after, last).map(map.user);
      const theirs = posts()
        .all(JSON.stringify(idsOf(users)))
        .map(map.post);
      attach(
        theirs,
        'comments',
        comments()
          .all(JSON.stringify(idsOf(theirs)))
          .map(map.comment),
        'postId',
      );
      return attach(users, 'posts', theirs, 'userId');
    },
    insert,
    insertMany: handle.transaction((people) => people.map(insert)),
    update: (id, score) => map.user(update().get(score, id)),
    blindUpdate: (id, score) => blindUpdate().run(score, id),
  };
}

function onPostgres(pool) {
  const map = FROM_OBJECTS;
  const run = async (name, text, ...values) => (await pool.query({ name, text, values })).rows;
  const valuesOf = (p) => [p.name, p.email, p.age, p.score, p.active, p.createdAt, p.bio];
  const tuples = (count) =>
    Array.from({ length: count }, (_, row) => `(${[1, 2, 3, 4, 5, 6, 7].map((at) => `$${row * 7 + at}`)})`);
  const [one, thousand] = [1, 1000].map(
    (count) => `insert into signups (${COLUMNS}) values ${tuples(count)} returning id`,
  );
  return {
    find: async (id) => map.user((await run('find', 'select * from users where id = $1', id))[0]),
    page: async (age) =>
      (await run('page', 'select * from users where age = $1 and active order by id limit 20', age)).map(map.user),
    all: async () => (await run('all', 'select * from users')).map(map.user),
    async include(after, last) {
      const users = (await run('range', 'select * from users where id > $1 and id <= $2', after, last)).map(map.user);
      const theirs = (await run('posts', 'select * from posts where user_id = any($1)', idsOf(users))).map(map.post);
      const comments = await run('comments', 'select * from comments where post_id = any($1)', idsOf(theirs));
      attach(theirs, 'comments', comments.map(map.comment), 'postId');
      return attach(users, 'posts', theirs, 'userId');
    },
    insert: async (person) => (await run('one', one, ...valuesOf(person)))[0],
    insertMany: (people) => run('thousand', thousand, ...people.flatMap(valuesOf)),
    update: async (id, score) =>
      map.user((await run('update', 'update users set score = $1 where id = $2 returning *', score, id))[0]),
    blindUpdate: (id, score) => run('blind', 'update users set score = $1 where id = $2', score, id),
  };
}
