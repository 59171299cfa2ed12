import { createHash } from 'node:crypto';
import fc from 'fast-check';
import {
  type Auto,
  BeforeInsert,
  Column,
  connect,
  defineEntity,
  describe,
  Embedded,
  Entity,
  Index,
  ManyToOne,
  PrimaryKey,
  parse,
  type Ref,
} from 'mirrorm';
import { expect, test } from 'vitest';
import { uniqueKeys } from '../../src/entity/resolve-joins.js';
import { eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

const problemsOf = async (...entities: unknown[]) =>
  (await fails(connect(':memory:', { entities: entities as never }), 'EntityError')).problems as string[];

test('names derive in snake_case', () => {
  @Entity()
  class HTTPLog {
    @PrimaryKey() userID!: number;
    @Column() größeInCm!: number;
    @Column({ name: 'Kept As Is' }) other!: string;
  }
  expect(describe(HTTPLog).table).toBe('http_log');
  expect(describe(HTTPLog).columns.map((column) => column.name)).toEqual(['user_id', 'größe_in_cm', 'Kept As Is']);
});

test('a derived name past 63 bytes is cut, and ends in the SHA-256 of the whole', () => {
  const characters = fc.constantFrom('a', '_', '%', 'ö', '語', '😀');
  const isCut = fc.property(fc.string({ unit: characters, minLength: 64, maxLength: 200, size: 'max' }), (property) => {
    const { name } = describe(entity('sample', { [property]: 'text' })).columns[1]!;
    const head = name.slice(0, -9);
    expect(name.slice(-9)).toBe(`_${createHash('sha256').update(property).digest('hex').slice(0, 8)}`);
    const withNext = [...property].slice(0, [...head].length + 1).join('');
    expect([property.startsWith(head), Buffer.byteLength(head) <= 54, Buffer.byteLength(withNext) > 54]).toEqual([
      true,
      true,
      true,
    ]);
  });
  fc.assert(isCut, { seed: 2, numRuns: 200 });
});

test('describe tells whether a table is named after its class', () => {
  @Entity()
  class Derived {}
  @Entity('named')
  class Named {}
  expect([Derived, Named, class Form {}].map((each) => describe(each).hasDerivedTable)).toEqual([true, false, false]);
});

test('an index has directions, expressions and a method, and one with an expression is no unique key', () => {
  @Entity()
  @Index(['email', { expression: 'desc' }], { unique: true })
  @Index(['id', { expression: 'lower(email)', order: 'desc' }], { unique: true, using: 'BTREE' })
  class Login {
    @PrimaryKey('integer') id!: number;
    @Column('text') email!: string;
    @Column('text') expression!: string;
  }
  const meta = describe(Login);
  const [id, email, expression] = meta.columns;
  expect(meta.indexes).toEqual([
    {
      unique: true,
      columns: [email, expression],
      parts: [
        { column: email, descending: false },
        { column: expression, descending: true },
      ],
    },
    {
      unique: true,
      using: 'btree',
      columns: [id],
      parts: [
        { column: id, descending: false },
        { expression: 'lower(email)', descending: true },
      ],
    },
  ]);
  expect(uniqueKeys(meta as never)).toEqual([[id], [email, expression]]);
});

test('decorators work as the 2018 draft calls them, with one descriptor', () => {
  class Visit {
    prepare() {}
  }
  const decorate = (decorator: unknown, parts: object) => {
    const descriptor = { [Symbol.toStringTag]: 'Descriptor', ...parts };
    const { finisher, ...returned } = (decorator as (given: object) => { finisher(target: object): unknown })(
      descriptor,
    );
    expect([returned, finisher(Visit)]).toEqual([descriptor, undefined]);
  };
  decorate(PrimaryKey('integer'), { kind: 'field', key: 'id', placement: 'own' });
  decorate(Column('text', { hidden: true }), { kind: 'field', key: 'token', placement: 'own' });
  decorate(BeforeInsert(), { kind: 'method', key: 'prepare', placement: 'prototype' });
  decorate(Index('token'), { kind: 'class', elements: [] });
  decorate(Entity('visits'), { kind: 'class', elements: [] });
  expect(describe(Visit)).toMatchObject({
    table: 'visits',
    columns: [{ name: 'id', primary: true }, { name: 'token' }],
    indexes: [{ columns: [{ name: 'token' }] }],
    hooks: { beforeInsert: ['prepare'] },
  });
  expect(JSON.stringify(Object.assign(new Visit(), { id: 1, token: 'SECRET' }))).toBe('{"id":1}');
});

test('types are reflected, and a number is an integer where it is a key', () => {
  @Entity()
  class Sample {
    @PrimaryKey() id!: number;
    @Column() text!: string;
    @Column() real!: number;
    @Column() flag!: boolean;
    @Column() at!: Date;
    @Column() big!: bigint;
    @Column() bytes!: Uint8Array;
    @Column() buffer!: Buffer;
    @Column() parentId!: number;
    @ManyToOne(() => Sample, 'parentId') parent?: Ref<Sample>;
  }
  expect(
    describe(Sample)
      .columns.map((column) => column.type)
      .join(' '),
  ).toBe('integer text real boolean datetime bigint blob blob integer');
});

test('a type that does not reflect is an error that shows the line to write', async () => {
  @Entity()
  class Vague {
    @PrimaryKey() id!: Auto<number>;
    @Column() either!: string | number;
  }
  const problems = await problemsOf(Vague);
  expect(problems[0]).toMatch(/Vague\.id: .*@PrimaryKey\('integer'\) id/);
  expect(problems[1]).toMatch(/Vague\.either: .*@Column\('text'\) either/);
});

test('a subclass inherits and overrides without touching its base or siblings', () => {
  abstract class Base {
    @PrimaryKey('integer') id!: number;
    @Column('text') label!: string;
  }
  @Entity()
  class Left extends Base {
    @Column('text', { length: 5 }) override label = '';
    @Column('real') weight!: number;
  }
  @Entity()
  class Right extends Base {}
  const summary = (target: typeof Base) =>
    describe(target).columns.map((c) => `${c.property}:${c.length}:${c.declaredBy.name}`);
  expect(summary(Left)).toEqual(['id:undefined:Base', 'label:5:Left', 'weight:undefined:Left']);
  expect(summary(Right)).toEqual(['id:undefined:Base', 'label:undefined:Base']);
  expect(summary(Base)).toEqual(summary(Right));
  expect(describe(Base).table).toBeUndefined();
});

test('describe gives frozen fields, flat and nested, by property and by column', () => {
  class Point {
    @Column('real') lat!: number;
  }
  class Address {
    @Column('text', { rules: { min: 2 } }) city!: string;
    @Embedded(() => Point, { prefix: 'geo_' }) point!: Point;
  }
  @Entity('shops')
  @Index(['address.city', 'id'], { unique: true })
  class Shop {
    @PrimaryKey('uuid') id!: string;
    @Embedded(() => Address, { nullable: true }) address!: Address | null;
  }
  const meta = describe(Shop);
  expect(meta.columns.map((column) => [column.property, column.name, column.storesNull])).toEqual([
    ['id', 'id', false],
    ['address.city', 'address_city', true],
    ['address.point.lat', 'address_geo_lat', true],
  ]);
  expect(meta.fields[1]).toMatchObject({
    kind: 'embedded',
    class: Address,
    fields: [{ key: 'city' }, { class: Point }],
  });
  expect(meta.column('address_city')).toBe(meta.field('address.city'));
  expect(meta.column('address_city')).toMatchObject({ declaredBy: Address, rules: { min: 2 }, type: 'text' });
  expect(meta.indexes[0]!.columns.map((column) => column.name)).toEqual(['address_city', 'id']);
  expect(
    [meta, meta.columns, meta.columns[1], meta.columns[1]!.rules, meta.fields, meta.indexes[0]].every(Object.isFrozen),
  ).toBe(true);
  expect(describe(Shop)).toBe(meta);
});

test('connect lists every problem at once', async () => {
  const secret = Symbol('secret');
  @Entity('things')
  class First {
    @Column('text') static shared: string;
    @Column('text') [secret]!: string;
    @Column('text') fooBar!: string;
    @Column('text', { name: 'FOO_BAR' }) other!: string;
  }
  class Plain {}
  const problems = await problemsOf(First, entity('Things', {}), Plain, undefined);
  for (const expected of [
    /First\.shared: a static member/,
    /Symbol\(secret\): a symbol member/,
    /First has no primary key/,
    /First\.fooBar and First\.other both have the column/,
    /First and Things both have the table/,
    /Plain is not an entity/,
    /entities\[3\] is not a class/,
  ]) {
    expect(problems).toContainEqual(expect.stringMatching(expected));
  }
});

test.each([
  [{ type: 'varchar' }, /"varchar" is not a column type/],
  [{ type: 'text', nulable: true }, /"nulable" is not a column option/],
  [{ type: 'integer', length: 3 }, /length applies to text/],
  [{ type: 'decimal', precision: 2, scale: 3 }, /scale must be/],
  [{ type: 'text', enum: [] }, /enum must list text values/],
  [{ type: 'text', enum: ['a'], default: 'b' }, /the default must be one of a/],
  [{ type: 'integer', default: '1' }, /the default must be a whole number/],
  [{ type: 'text', default: null }, /the default is null/],
  [{ type: 'text', name: 'x'.repeat(64) }, /longer than 63 bytes/],
  [{ type: 'text', codec: {} }, /encode and decode/],
  [{ type: 'text', primary: true, nullable: true }, /cannot be nullable/],
  [{ role: 'modifiedAt' }, /"modifiedAt" is not a role/],
])('a bad column is refused: %j', async (column, message) => {
  expect((await problemsOf(entity('sample', { value: column as never }))).join()).toMatch(message);
});

test('an index over an unknown property, a reserved table and a self-embedding class are refused', async () => {
  class Loop {}
  defineEntity(Loop, { table: false, columns: { inner: { embedded: () => Loop } } });
  const problems = await problemsOf(
    entity('mirrorm_x', { loop: { embedded: () => Loop } }, { indexes: [{ properties: ['nope'] }] }),
  );
  expect(problems.join('\n')).toMatch(/cannot contain itself[\s\S]*@Index\(nope\)[\s\S]*reserved/);
});

test.each(['a', 'Xt', '$e', 'aBc', '_', ''])('the minified class name "%s" cannot name a table', async (name) => {
  const minified = (table?: string) =>
    defineEntity(Object.defineProperty(class {}, 'name', { value: name }), {
      table,
      columns: { id: { type: 'integer', primary: true } },
    });
  expect((await problemsOf(minified()))[0]).toMatch(/looks minified/);
  expect(describe(minified('users')).table).toBe('users');
  expect(parse(minified(), { id: 1 }, { pick: ['id'] } as never)).toEqual({ id: 1 });
});

eachEngine((engine) => {
  test('a class that connect was not given is refused with the likely cause', async () => {
    const db = await engine.open([entity('user', {})]);
    await fails(db.findAll(entity('user', { age: 'integer' })), 'EntityError', /module was reloaded/);
    await fails(db.findAll(entity('other', {})), 'EntityError', /not among the entities/);
    await fails(db.insert({ name: 'x' }), 'EntityError', /not a plain object/);
  });

  test('constructors, private fields and getters work, and construct: false skips the constructor', async () => {
    @Entity()
    class Counter {
      #calls = 41;
      @PrimaryKey('integer') id!: Auto<number>;
      @Column('text') role: Auto<string> = 'guest';
      get next() {
        return ++this.#calls;
      }
    }
    @Entity({ construct: false })
    class Strict {
      @PrimaryKey('integer') id!: Auto<number>;
      @Column('text') name: string;
      constructor(name: string) {
        this.name = name.trim();
      }
    }
    const db = await engine.open([Counter, Strict]);
    await db.insert(Counter, {});
    const counter = await db.findOrThrow(Counter, 1);
    expect([counter.role, counter.next]).toEqual(['guest', 42]);
    await db.insert(new Strict(' a '));
    await db.insert(Strict, { name: 'b' });
    const all = await db.findAll(Strict, { orderBy: { id: 'asc' } });
    expect(all.map((row) => [row instanceof Strict, row.name])).toEqual([
      [true, 'a'],
      [true, 'b'],
    ]);
  });

  test('names that are keywords, hold quotes or are not ASCII work everywhere', async () => {
    const names = [
      'order',
      'group',
      'my "x"',
      'größe',
      "it's",
      'a.b',
      'x as y',
      'true',
      '?',
      '$1',
      '`{1}`\\',
      '[z]',
      '__proto__',
    ];
    const Odd = entity(
      'my "order"; --',
      Object.fromEntries(names.map((name, at) => [`p${at} "'\\`, { type: 'text', name, unique: true } as const])),
    );
    const data = Object.fromEntries(names.map((name, at) => [`p${at} "'\\`, name]));
    const store = await engine.store();
    const db = await store.connect([Odd]);
    await db.insert(Odd, data);
    await db.upsert(Odd, data, { on: Object.keys(data)[2]! });
    expect(await db.updateMany(Odd, data, data)).toBe(1);
    const orderBy = Object.fromEntries(Object.keys(data).map((key) => [key, 'desc'] as const));
    expect((await db.page(Odd, { where: data, orderBy, limit: 5 })).items).toEqual([{ id: 1, ...data }]);
    expect((await db.planMigration()).steps).toEqual([]);
  });
});

test('an embedded object refuses options that it does not have', async () => {
  const Inner = entity('inner', {}, { table: false, columns: { n: 'integer' } });
  expect(await problemsOf(entity('outer', { inner: { embedded: () => Inner, hidden: true } as never }))).toEqual([
    expect.stringMatching(/Outer\.inner: "hidden" is not an option/),
  ]);
});

test('a rule for text is refused on an array, whose every value it would fail', async () => {
  const Item = entity('item', { mails: { type: 'text', array: true, rules: { email: true, max: 3 } } } as never);
  expect(await problemsOf(Item)).toEqual([expect.stringMatching(/the rule email does not work on an array/)]);
});
