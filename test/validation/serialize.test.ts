import { type Auto, Column, clone, Embedded, Entity, OneToMany, PrimaryKey, serialize } from 'mirrorm';
import { expect, test } from 'vitest';
import { AllTypes, Corner } from '../support/all-types.js';
import { Post, Tag, User } from '../support/blog.js';
import { eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

const make = <T extends object>(target: new () => T, fields: Partial<T>) => Object.assign(new target(), fields);

test('values become JSON-safe', () => {
  const row = make(AllTypes, {
    bigint: 2n ** 60n,
    blob: Uint8Array.of(255),
    datetime: new Date(1),
    text: null,
    corner: make(Corner, { x: 1, seen: new Date(2) }),
  });
  expect(serialize([row])).toStrictEqual([
    {
      bigint: '1152921504606846976',
      blob: '/w==',
      datetime: '1970-01-01T00:00:00.001Z',
      text: null,
      corner: { x: 1, seen: '1970-01-01T00:00:00.002Z' },
    },
  ]);
  expect(serialize({ items: [{ big: 1n, at: new Date(1) }], next: null })).toEqual({
    items: [{ big: '1', at: '1970-01-01T00:00:00.001Z' }],
    next: null,
  });
});

test('JSON.stringify writes a bigint as digits, in embedded objects, json classes and behind a toJSON too', () => {
  class Tally {
    @Column() count!: bigint;
  }
  class Base {
    @Column('bigint') id!: bigint;
  }
  @Entity()
  class Meter extends Base {
    @Embedded(() => Tally) total!: Tally;
    @Column('json', { of: Tally }) days!: Tally[];
    toJSON() {
      return { ...this };
    }
  }
  const tally = make(Tally, { count: -(2n ** 63n) });
  const meter = make(Meter, { id: 2n ** 60n, total: tally, days: [tally] });
  expect(JSON.parse(JSON.stringify(meter))).toEqual(serialize(meter));
  expect(JSON.stringify(make(Base, { id: 1n }))).toBe('{"id":"1"}');
  expect('toJSON' in new User()).toBe(false);
});

test('a blob of any length is written in base64', () => {
  const blob = Uint8Array.from({ length: 300_001 }, (_, position) => position * 7);
  expect(serialize(make(AllTypes, { blob })).blob).toBe(Buffer.from(blob).toString('base64'));
});

test('omit, aliases, naming, transform and omitEmpty reach into relations', async () => {
  const user = make(User, {
    id: 1,
    name: 'a',
    age: 0,
    colour: '',
    mentorId: null,
    friends: [],
    posts: [make(Post, { title: 't', authorId: 1, likes: 3 })],
  });
  const transform = { 'posts.title': (title: string) => title.toUpperCase() };
  expect(
    serialize(user, {
      omit: ['id', 'posts.likes'],
      aliases: { name: 'login' },
      naming: 'snake_case',
      transform,
      omitEmpty: true,
    }),
  ).toEqual({ login: 'a', age: 0, posts: [{ title: 'T', author_id: 1 }] });
  await fails(() => serialize(user, { omit: ['posts.titel'] }), 'QueryError', /"posts\.titel"/);
});

test('an instance met inside itself appears without its relations, however dense the graph', async () => {
  const user = make(User, { name: 'a' });
  user.posts = [make(Post, { title: 't', author: user })];
  expect(serialize(user)).toEqual({ name: 'a', posts: [{ title: 't', author: { name: 'a' } }] });
  const [posts, tags] = [[], []] as [Post[], Tag[]];
  for (let at = 0; at < 12; at++) {
    posts.push(make(Post, { id: at, tags })) && tags.push(make(Tag, { name: `${at}`, posts }));
  }
  expect(JSON.stringify(serialize(posts)).length).toBeLessThan(20_000);
  const chain = Array(100)
    .fill(0)
    .reduce((mentor) => make(User, { mentor }), null);
  await fails(() => serialize(chain), 'ValidationError', /deeper than 64/);
});

eachEngine((engine) => {
  test('hidden columns never appear, nested, included or behind a toJSON of the class', async () => {
    class Card {
      @Column('text') holder!: string;
      @Column('text', { hidden: true }) pin!: string;
    }
    class Base {
      @Column('text', { hidden: true }) token!: string;
    }
    @Entity()
    class Account extends Base {
      @PrimaryKey('integer') id!: Auto<number>;
      @Embedded(() => Card) card!: Card;
      @Column('json', { of: Card }) spares!: Card[];
      @OneToMany(() => Login, 'account') logins?: object[];
      toJSON() {
        return { ...this, kind: 'account' };
      }
    }
    const Login = entity(
      'login',
      { accountId: 'integer', cookie: { type: 'text', hidden: true } },
      { relations: { account: { kind: 'manyToOne', target: () => Account, key: 'accountId' } } },
    );
    expect(JSON.stringify(make(Account, { token: 'SECRET' }))).toBe('{"kind":"account"}');
    const db = await engine.open([Account, Login]);
    const card = { holder: 'h', pin: 'SECRET' };
    await db.insert(Account, { token: 'SECRET', card, spares: [card] });
    await db.insert(Login, { accountId: 1, cookie: 'SECRET' });
    const login = await db.find(Login, 1, { include: { account: { include: { logins: true } } } } as never);
    expect([login.cookie, login.account.token, login.account.card.pin, login.account.spares[0].pin]).toEqual(
      Array(4).fill('SECRET'),
    );
    for (const text of [login, serialize(login), clone(login)].map((value) => JSON.stringify(value))) {
      expect(text).toContain('"spares":[{"holder":"h"}]');
      expect(text).not.toContain('SECRET');
    }
  });
});

test('clone shares nothing, and keeps classes, cycles and long chains', () => {
  const row = make(AllTypes, {
    json: { list: [1] },
    blob: Buffer.from('a'),
    datetime: new Date(1),
    corner: make(Corner, { x: 1 }),
  });
  const copy = clone(row);
  expect(copy).toStrictEqual(row);
  for (const key of ['json', 'blob', 'datetime', 'corner'] as const) {
    expect(copy[key]).not.toBe(row[key]);
  }
  copy.blob![0] = 0;
  expect(row.blob![0]).toBe(97);
  const user = make(User, { name: 'a' });
  user.posts = [make(Post, { author: user })];
  const twin = clone(user);
  expect([twin.posts![0]!.author === twin, twin === user]).toEqual([true, false]);
  expect(
    clone(
      Array(50_000)
        .fill(0)
        .reduce((mentor) => make(User, { mentor }), null),
    ).mentor,
  ).toBeInstanceOf(User);
});

test('clone rebuilds a coded value with private state', () => {
  class Money {
    #cents: number;
    constructor(cents: number) {
      this.#cents = cents;
    }
    get cents() {
      return this.#cents;
    }
  }
  class Price {
    @Column('integer', {
      codec: { encode: (money: Money) => money.cents, decode: (cents: number) => new Money(cents) },
    })
    amount!: Money;
  }
  const price = make(Price, { amount: new Money(5) });
  expect([clone(price).amount.cents, serialize(price)]).toEqual([5, { amount: 5 }]);
});

test('options apply to the items of a page', () => {
  const page = { items: [make(User, { id: 1, name: 'a' })], next: 'x', total: 2 };
  expect(serialize(page, { omit: ['name'] })).toEqual({ items: [{ id: 1 }], next: 'x', total: 2 });
});

test('clone copies into maps and sets, and keeps what has no copy', () => {
  const original = { users: new Map([[1, new Set([make(User, { name: 'a' })])]]), pending: Promise.resolve() };
  const copy = clone(original);
  expect(copy).toStrictEqual(original);
  expect([[...copy.users.get(1)!][0] === [...original.users.get(1)!][0], copy.pending === original.pending]).toEqual([
    false,
    true,
  ]);
});
