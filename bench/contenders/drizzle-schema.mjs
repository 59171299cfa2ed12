import { relations } from 'drizzle-orm';
import * as pg from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';

export const POSTGRES_TYPES = {
  table: pg.pgTable,
  text: pg.text,
  integer: (name) => pg.bigint(name, { mode: 'number' }),
  real: pg.doublePrecision,
  decimal: pg.numeric,
  boolean: pg.boolean,
  datetime: (name) => pg.timestamp(name, { withTimezone: true }),
};

export const SQLITE_TYPES = {
  table: lite.sqliteTable,
  text: lite.text,
  integer: lite.integer,
  real: lite.real,
  decimal: lite.numeric,
  boolean: (name) => lite.integer(name, { mode: 'boolean' }),
  datetime: lite.customType({
    dataType: () => 'text',
    toDriver: (date) => date.toISOString(),
    fromDriver: (text) => new Date(text),
  }),
};

export function schemaWith({ table, text, integer, real, decimal, boolean, datetime }) {
  const key = () => integer('id').primaryKey();
  const person = () => ({
    id: key(),
    name: text('name').notNull(),
    email: text('email').notNull(),
    age: integer('age').notNull(),
    score: real('score').notNull(),
    active: boolean('active').notNull(),
    createdAt: datetime('created_at').notNull(),
    bio: text('bio'),
  });
  const users = table('users', person());
  const posts = table('posts', { id: key(), userId: integer('user_id'), title: text('title') });
  const comments = table('comments', { id: key(), postId: integer('post_id'), body: text('body') });
  const orders = table('orders', {
    id: key(),
    userId: integer('user_id'),
    amount: decimal('amount'),
    note: text('note'),
    placedAt: datetime('placed_at'),
  });
  return {
    users,
    signups: table('signups', person()),
    posts,
    comments,
    orders,
    ofUsers: relations(users, ({ many }) => ({ posts: many(posts), orders: many(orders) })),
    ofPosts: relations(posts, ({ one, many }) => ({
      user: one(users, { fields: [posts.userId], references: [users.id] }),
      comments: many(comments),
    })),
    ofComments: relations(comments, ({ one }) => ({
      post: one(posts, { fields: [comments.postId], references: [posts.id] }),
    })),
    ofOrders: relations(orders, ({ one }) => ({
      user: one(users, { fields: [orders.userId], references: [users.id] }),
    })),
  };
}
