import { type Auto, Column, clone, Embedded, Entity, PrimaryKey, plain, serialize } from 'mirrorm';
import { expect, test } from 'vitest';
import { markComputed } from '../../src/mapping/rows/instantiate.js';
import { BLOG, Post, User } from '../support/blog.js';
import { eachEngine } from '../support/engines.js';

class Card {
  @Column('text') holder!: string;
  @Column('text', { hidden: true }) pin!: string;
}
class Money {
  #cents: number;
  constructor(cents: number) {
    this.#cents = cents;
  }
  get cents() {
    return this.#cents;
  }
}
const asUrl = { encode: (url: URL) => url.href, decode: (text: string) => new URL(text) };
const asMoney = { encode: (money: Money) => money.cents, decode: (cents: number) => new Money(cents) };

@Entity()
class Account {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column('text', { hidden: true }) token!: string;
  @Column('datetime') at!: Date;
  @Column('bigint') big!: bigint;
  @Column('blob', { of: Buffer }) bytes!: Buffer;
  @Column('text', { codec: asUrl }) site!: URL;
  @Column('integer', { codec: asMoney }) balance!: Money;
  @Embedded(() => Card) card!: Card;
  @Column('json', { of: Card }) spares!: Card[];
  greet = () => 'hello';
}

const card = { holder: 'h', pin: 'SECRET' };
const data = {
  token: 'SECRET',
  at: new Date(1),
  big: 2n ** 60n,
  bytes: Buffer.of(1),
  site: new URL('https://example.com/'),
  balance: new Money(5),
  card,
  spares: [card],
};
const expected = {
  at: new Date(1),
  big: 2n ** 60n,
  bytes: Uint8Array.of(1),
  site: 'https://example.com/',
  balance: { cents: 5 },
  card: { holder: 'h' },
  spares: [{ holder: 'h' }],
};

eachEngine((engine) => {
  test('a row becomes plain at every depth, without hidden columns, and keeps its Dates', async () => {
    const db = await engine.open([Account]);
    await db.insert(Account, data);
    const row = await db.findOrThrow(Account, 1);
    expect(plain(row)).toStrictEqual({ id: 1, ...expected });
    expect(structuredClone(plain([row]))).toStrictEqual([{ id: 1, ...expected }]);
    expect(plain(row).at).not.toBe(row.at);
    expect(plain(await db.find(Account, 2))).toBeNull();
  });

  test('pages and included relations become plain, and relations that were not included are absent', async () => {
    const db = await engine.open(BLOG);
    await db.insert(User, { name: 'a' });
    await db.insert(Post, { title: 't', authorId: 1 });
    const page = plain(await db.page(Post, { limit: 1, include: { author: true } }));
    const author = { id: 1, name: 'a', age: null, colour: null, mentorId: null };
    expect(page.items).toStrictEqual([{ id: 1, title: 't', likes: null, authorId: 1, deletedAt: null, author }]);
  });
});

test('hidden columns stay out of literals that were assigned to an instance', () => {
  expect(plain(Object.assign(new Account(), data))).toStrictEqual(expected);
});

test('cycles, long chains and a key named __proto__ survive', () => {
  const user = Object.assign(new User(), { name: 'a' });
  user.posts = [Object.assign(new Post(), { author: user })];
  const copy = plain(user);
  expect(copy.posts![0]!.author).toBe(copy);
  const chain = Array(50_000)
    .fill(0)
    .reduce((mentor) => Object.assign(new User(), { mentor }), null);
  expect(plain(chain).mentor.constructor).toBe(Object);
  expect(Object.keys(plain(JSON.parse('{"__proto__":{"a":1}}')))).toEqual(['__proto__']);
});

test('computed values are kept by plain, clone and serialize, which leaves other stray properties out', () => {
  const post = Object.assign(new Post(), { title: 't', fanCount: 2, scratch: 1 });
  markComputed(post, ['fanCount']);
  expect(plain(post).fanCount).toBe(2);
  expect(serialize(clone(post), { naming: 'snake_case' })).toEqual({ title: 't', fan_count: 2 });
  expect(serialize(post, { omit: ['fanCount'] })).toEqual({ title: 't' });
});
