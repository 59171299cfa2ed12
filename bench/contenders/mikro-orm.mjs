import { EntitySchema, MikroORM, Type } from '@mikro-orm/core';
import { PRAGMAS } from '../model.mjs';
import { isPostgres } from './drivers.mjs';

class User {}
class Signup {}
class Post {}
class Comment {}

class IsoDate extends Type {
  convertToDatabaseValue(value) {
    return value instanceof Date ? value.toISOString() : value;
  }

  convertToJSValue(text) {
    return new Date(text);
  }
}

export async function open(url) {
  const postgres = isPostgres(url);
  const id = { type: 'number', primary: true };
  const person = () => ({
    id: { ...id },
    name: { type: 'string' },
    email: { type: 'string' },
    age: { type: 'number' },
    score: { type: 'double' },
    active: { type: 'boolean' },
    createdAt: { type: postgres ? 'Date' : new IsoDate() },
    bio: { type: 'string', nullable: true },
  });
  const many = (entity, mappedBy) => ({ kind: '1:m', entity: () => entity, mappedBy });
  const one = (entity) => ({ kind: 'm:1', entity: () => entity });
  const entities = [
    { class: User, tableName: 'users', properties: { ...person(), posts: many(Post, 'user') } },
    { class: Signup, tableName: 'signups', properties: person() },
    {
      class: Post,
      tableName: 'posts',
      properties: { id: { ...id }, title: { type: 'string' }, user: one(User), comments: many(Comment, 'post') },
    },
    { class: Comment, tableName: 'comments', properties: { id: { ...id }, body: { type: 'string' }, post: one(Post) } },
  ].map((options) => new EntitySchema(options));
  const { defineConfig } = await import(postgres ? '@mikro-orm/postgresql' : '@mikro-orm/better-sqlite');
  const orm = await MikroORM.init(defineConfig({ entities, ...(postgres ? { clientUrl: url } : { dbName: url }) }));
  const exec = (text) => orm.em.getConnection().execute(text, [], text.startsWith('select') ? 'all' : 'run');
  if (!postgres) {
    for (const [name, value] of Object.entries(PRAGMAS)) {
      await exec(`pragma ${name} = ${value}`);
    }
  }
  // A fresh identity map for each call, as each request has one.
  const em = () => orm.em.fork();
  return {
    exec,
    find: (key) => em().findOne(User, key),
    page: (age) => em().find(User, { age, active: true }, { orderBy: { id: 'asc' }, limit: 20 }),
    all: () => em().findAll(User),
    include: (after, last) => em().find(User, { id: { $gt: after, $lte: last } }, { populate: ['posts.comments'] }),
    insert: async (data) => ({ id: await em().insert(Signup, { ...data }) }),
    insertMany: (people) =>
      em().insertMany(
        Signup,
        people.map((data) => ({ ...data })),
      ),
    update: (key, score) =>
      em()
        .nativeUpdate(User, key, { score })
        .then(() => em().findOne(User, key)),
    blindUpdate: (key, score) => em().nativeUpdate(User, key, { score }),
  };
}
