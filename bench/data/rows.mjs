// The rows that every contender gets. The database makes them itself, which takes seconds at any size.
export const USERS = 10_000;
/** The first users have 5 posts each, and each post has 3 comments. */
export const AUTHORS = 200;
export const POSTS = AUTHORS * 5;
/** The first users share the orders evenly. */
const BUYERS = 100;

export function newPerson(n) {
  return {
    name: `Person ${n}`,
    email: `person${n}@example.com`,
    age: n % 80,
    score: n / 8,
    active: n % 3 !== 0,
    createdAt: new Date(1_700_000_000_000 + n * 60_001),
    bio: n % 2 ? null : `About person ${n}`,
  };
}

function insert(into, count, values) {
  const numbers = `with recursive numbers (n) as (select cast(0 as bigint) union all select n + 1 from numbers where n + 1 < ${count})`;
  return `${numbers} insert into ${into} select ${values.join(', ')} from numbers where n < ${count}`;
}

/** Statements that fill the tables. An engine's `spelling` turns SQL for seconds into a datetime, and for cents into a decimal. */
export function fillSql(spelling, orders) {
  const moment = spelling.datetime('1700000000 + n * 60.125');
  // The modulus is a prime above the number of orders, so the amounts are shuffled and no two are equal.
  const amount = spelling.decimal('(n * 7919 % 1000003)');
  return [
    insert('users (name, email, age, score, active, created_at, bio)', USERS, [
      "'Person ' || n",
      "'person' || n || '@example.com'",
      'n % 80',
      'n / 8.0',
      'n % 3 <> 0',
      moment,
      "case when n % 2 = 0 then 'About person ' || n end",
    ]),
    insert('posts (user_id, title)', POSTS, [`n % ${AUTHORS} + 1`, "'Post ' || n"]),
    insert('comments (post_id, body)', POSTS * 3, [`n % ${POSTS} + 1`, "'Comment ' || n"]),
    insert('orders (user_id, amount, note, placed_at)', orders, [
      `n % ${BUYERS} + 1`,
      amount,
      "'Parcel ' || n || ' for the front desk'",
      moment,
    ]),
  ];
}
