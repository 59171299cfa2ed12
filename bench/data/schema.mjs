import { connect } from '../build/dist/index.js';
import { ENTITIES } from './entities.mjs';

/** Lets mirrorm make its own tables, so that it alone pays for the checks and indexes that it adds. */
export async function createMirrormSchema(url) {
  const db = await connect(url, { entities: ENTITIES });
  await db.close();
}

/** The same tables, keys and declared indexes as one would write them by hand, with an engine's `types`. */
export function plainSchemaSql({ key, integer, datetime }) {
  const person = `id ${key}, name text not null, email text not null, age ${integer} not null,
    score double precision not null, active boolean not null, created_at ${datetime} not null, bio text`;
  return `
    create table users (${person});
    create table signups (${person});
    create table posts (id ${key}, user_id ${integer} not null references users, title text not null);
    create table comments (id ${key}, post_id ${integer} not null references posts, body text not null);
    create table orders (id ${key}, user_id ${integer} not null references users, amount numeric(10, 2) not null,
      note text not null, placed_at ${datetime} not null);
    create index users_age on users (age);
    create index posts_user on posts (user_id);
    create index comments_post on comments (post_id);
    create index orders_amount on orders (amount);
    create index orders_user_placed on orders (user_id, placed_at);`;
}
