import { initTRPC } from '@trpc/server';
import fc from 'fast-check';
import {
  type Auto,
  Column,
  CreatedAt,
  describe,
  Embedded,
  Entity,
  PrimaryKey,
  parse,
  schemaOf,
  serialize,
  Version,
  validate,
} from 'mirrorm';
import { expect, test } from 'vitest';
import { AllTypes, anyRow } from '../support/all-types.js';
import { Post } from '../support/blog.js';
import { fails } from '../support/engines.js';

class Address {
  @Column('text') city!: string;
  @Column('text', { nullable: true }) zipCode!: string | null;
}
class Visit {
  @Column('datetime') at!: Date;
  @Column('text', { hidden: true, default: '' }) note!: Auto<string>;
}
@Entity()
class Member {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column('text', { rules: { min: 2 } }) fullName!: string;
  @Column('text') role: Auto<string> = 'guest';
  @Column('boolean', { default: false }) active!: Auto<boolean>;
  @Column('text', { hidden: true }) password!: string;
  @Embedded(() => Address, { nullable: true }) homeAddress!: Address | null;
  @Column('json', { of: () => Visit, default: [] }) visits!: Auto<Visit[]>;
  @CreatedAt() createdAt!: Auto<Date>;
  @Version() version!: Auto<number>;
}

const issuesOf = async (work: () => unknown) =>
  ((await fails(work, 'ValidationError')).issues as { path: string; rule: string }[]).map(
    ({ path, rule }) => `${path} ${rule}`,
  );

test('parse(serialize(x)) equals x for every column type', () => {
  const pick = describe(AllTypes).fields.map((field) => field.property) as never;
  const survives = fc.property(
    anyRow,
    fc.maxSafeInteger(),
    fc.constantFrom(undefined, 'CONSTANT_CASE' as const),
    (row, id, naming) => {
      row.id = id;
      expect(parse(AllTypes, JSON.parse(JSON.stringify(serialize(row, { naming }))), { pick, naming })).toStrictEqual(
        row,
      );
    },
  );
  fc.assert(survives, { seed: 6, numRuns: 500 });
});

test('input becomes instances, with nested classes, Dates and defaults', () => {
  const member = parse(Member, {
    fullName: 'Ab',
    homeAddress: { city: 'Oslo' },
    visits: [{ at: '2021-01-02T03:04:05+01:00' }],
  });
  expect(member).toEqual({
    fullName: 'Ab',
    role: 'guest',
    active: false,
    homeAddress: { city: 'Oslo', zipCode: null },
    visits: [{ at: new Date('2021-01-02T02:04:05Z') }],
  });
  expect([member, member.homeAddress, member.visits[0]].map((part) => part!.constructor)).toEqual([
    Member,
    Address,
    Visit,
  ]);
});

test('all issues come at once, with their paths', async () => {
  const input = { fullName: 'A', role: null, active: 'true', homeAddress: {}, visits: [{ at: '2021-02-30' }, 5] };
  expect(await issuesOf(() => parse(Member, input))).toEqual([
    'fullName min',
    'role required',
    'active type',
    'homeAddress.city required',
    'visits[0].at type',
    'visits[1] type',
  ]);
  for (const root of [null, undefined, 'text', [], new Date()]) {
    expect(await issuesOf(() => parse(Member, root))).toEqual([' type']);
  }
  expect(
    await issuesOf(() =>
      parse(AllTypes, { bigint: 2 ** 53, blob: 'not base64!', date: '2021-01-02T00:00:00Z', decimal: 0.1 }),
    ),
  ).toEqual(['bigint type', 'decimal type', 'date type', 'blob type']);
});

test('generated, version and hidden fields and relations are set only when picked', async () => {
  const input = {
    id: 9,
    fullName: 'Ab',
    password: 'p',
    createdAt: '2001-01-01',
    version: 7,
    visits: [{ at: '2001-01-01', note: 'n' }],
  };
  const member = parse(Member, input);
  expect([member.id, member.password, member.createdAt, member.version, member.visits[0]!.note]).toEqual(
    Array(5).fill(undefined),
  );
  expect(parse(Member, input, { pick: ['id', 'password', 'version'], partial: true })).toStrictEqual({
    id: 9,
    password: 'p',
    version: 7,
  });
  expect(await issuesOf(() => parse(Member, { ...input, typo: 1 }, { unknown: 'reject' }))).toEqual(
    ['visits[0].note', 'id', 'password', 'createdAt', 'version', 'typo'].map((path) => `${path} unknown`),
  );
  const post = { title: 't', authorId: 1, tags: [{ name: 'x' }] };
  expect([parse(Post, post).tags, parse(Post, post, { pick: ['tags'] }).tags]).toEqual([undefined, [{ name: 'x' }]]);
});

test('__proto__ and constructor are inert', () => {
  const attack = '"__proto__":{"polluted":1},"constructor":{"prototype":{"polluted":1}}';
  const member = parse(Member, JSON.parse(`{"fullName":"Ab",${attack},"homeAddress":{"city":"x",${attack}}}`));
  const { json } = parse(AllTypes, JSON.parse(`{"json":{${attack}}}`));
  expect([member, member.homeAddress, json, {}].map((part) => 'polluted' in (part as object))).toEqual([
    false,
    false,
    false,
    false,
  ]);
  expect([member.constructor, Object.keys(json as object)]).toEqual([Member, ['__proto__', 'constructor']]);
});

test('partial gives only what the input has, and omit, aliases and naming choose the keys', async () => {
  expect(parse(Member, { active: true, homeAddress: null }, { partial: true })).toStrictEqual({
    active: true,
    homeAddress: null,
  });
  expect(parse(Member, { fullName: 'Ab', role: 'admin' }, { omit: ['role'] }).role).toBe('guest');
  const options = { naming: 'snake_case', aliases: { fullName: 'Name', 'homeAddress.city': 'town' } } as const;
  expect(parse(Member, { Name: 'Ab', home_address: { town: 'Oslo', zip_code: '1' } }, options)).toMatchObject({
    fullName: 'Ab',
    homeAddress: { city: 'Oslo', zipCode: '1' },
  });
  await fails(() => parse(Member, {}, { omit: ['rolle' as never] }), 'QueryError', /"rolle", which is not a property/);
  await fails(() => parse(Member, {}, { parital: true } as never), 'QueryError', /not a known option/);
  await fails(() => parse(class Bare {}, {}), 'EntityError', /has no columns/);
});

test('circular, deep and huge input gets a bounded answer', async () => {
  class Tree {
    @Column('json', { of: () => Tree }) children!: Tree[];
  }
  const circular: Tree = new Tree();
  circular.children = [circular, circular];
  const deep = JSON.parse(`${'['.repeat(5000)}${']'.repeat(5000)}`);
  for (const work of [
    () => parse(Tree, circular),
    () => parse(Tree, { children: deep }),
    () => parse(AllTypes, { json: circular }),
    () => parse(AllTypes, { json: deep }),
  ]) {
    expect((await issuesOf(work))[0]).toMatch(/ depth$/);
  }
  expect(validate(circular)[0]!.rule).toBe('depth');
  expect(await issuesOf(() => parse(Member, { fullName: 'Ab', visits: Array(1e6).fill({}) }))).toHaveLength(100);
});

test('schemaOf is a Standard Schema that tRPC takes as it is', async () => {
  const t = initTRPC.create();
  const caller = t.createCallerFactory(
    t.router({ greet: t.procedure.input(schemaOf(Member)).query(({ input }) => input.fullName.toUpperCase()) }),
  )({});
  expect(await caller.greet({ fullName: 'Ab' })).toBe('AB');
  await expect(caller.greet({ fullName: 'Ab', visits: [{}] })).rejects.toMatchObject({
    code: 'BAD_REQUEST',
    cause: { issues: [{ path: ['visits', 0, 'at'], message: 'is required' }] },
  });
});

test('a patch never erases the fields of an embedded object that input may not set', async () => {
  class Login {
    @Column('text') handle!: string;
    @Column('text', { hidden: true, nullable: true }) hash!: string | null;
  }
  class Account {
    @Embedded(() => Login, { nullable: true }) login!: Login | null;
  }
  expect(parse(Account, { login: { handle: 'a', hash: 'x' } }, { partial: true })).toStrictEqual({
    'login.handle': 'a',
  });
  expect(await issuesOf(() => parse(Account, { login: null }, { partial: true }))).toEqual(['login required']);
  expect(parse(Member, { homeAddress: { city: 'Oslo' } }, { partial: true, pick: ['homeAddress.city'] })).toStrictEqual(
    { 'homeAddress.city': 'Oslo' },
  );
});

test('input cannot swap a list for an object, or crash a rule', async () => {
  class Trip {
    @Column('json', { of: Visit }) one!: Visit;
    @Column('json', { of: Visit }) many!: Visit[];
    @Column('json', { list: true }) declared!: unknown;
    @Column('json', { rules: { max: 3 } }) sized!: unknown;
  }
  const input = { one: [], many: { at: '2021-01-01' }, declared: {}, sized: { toString: 0, valueOf: 0 } };
  expect(await issuesOf(() => parse(Trip, input))).toEqual(['one type', 'many type', 'declared type', 'sized max']);
  expect(await issuesOf(() => parse(Member, { fullName: 'Ab', visits: {} }))).toEqual(['visits type']);
  await fails(() => parse(Member, {}, { converters: { fulName: String } }), 'QueryError', /"fulName"/);
});
