// The entities as mirrorm declares them. The hand-written code fills the same classes.
import { defineEntity } from '../build/dist/index.js';

export class User {}
/** The same columns as User, in a table that the inserts fill. */
export class Signup {}
export class Post {}
export class Comment {}
/** The large table. */
export class Order {}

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
  relations: {
    posts: { kind: 'oneToMany', target: () => Post, inverse: 'user' },
    orders: { kind: 'oneToMany', target: () => Order, inverse: 'user' },
  },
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
defineEntity(Order, {
  table: 'orders',
  columns: {
    id,
    userId: 'integer',
    amount: { type: 'decimal', precision: 10, scale: 2, index: true },
    note: 'text',
    placedAt: 'datetime',
  },
  indexes: [{ properties: ['userId', 'placedAt'] }],
  relations: { user: { kind: 'manyToOne', target: () => User, key: 'userId' } },
});

export const ENTITIES = [User, Signup, Post, Comment, Order];
