import { Ajv } from 'ajv';
import { Ajv2020 } from 'ajv/dist/2020.js';
import Draft4 from 'ajv-draft-04';
import formats from 'ajv-formats';
import fc from 'fast-check';
import { type Auto, Column, CreatedAt, Embedded, PrimaryKey, parse, schemaOf, serialize } from 'mirrorm';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { AllTypes, anyRow } from '../support/all-types.js';
import { Post } from '../support/blog.js';
import { fails } from '../support/engines.js';
import type { Loose } from '../support/entity.js';

/** The schemas of OpenAPI 3.0 are those of draft 4 with `nullable`, which Ajv knows. */
const VALIDATORS = { 'draft-2020-12': Ajv2020, 'draft-07': Ajv, 'openapi-3.0': Draft4.default };

class Branch {
  @Column('text') label!: string;
  @Column('text', { hidden: true, default: '' }) note!: Auto<string>;
  @Column('json', { of: () => Branch, default: [] }) branches!: Auto<Branch[]>;
  @Column('json', { of: () => Branch, nullable: true }) graft!: Branch | null;
}
class Address {
  @Column('text') city!: string;
  @Column('text', { nullable: true, length: 4 }) zipCode!: string | null;
}
const Menu = z.object({
  title: z.string(),
  get items() {
    return z.array(Menu).optional();
  },
});
class Member {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column('text', { length: 6, rules: { min: 2, max: 40, alpha: true, pattern: /^[A-ZØ]/ } }) fullName!: string;
  @Column('text', { nullable: true, rules: { email: true } }) email!: string | null;
  @Column('text', { nullable: true, rules: { url: true } }) site!: string | null;
  @Column('text', { nullable: true, rules: { pattern: /^a$/i } }) letter!: string | null;
  @Column('text', { enum: ['a', 'b'], nullable: true, default: 'a' }) grade!: Auto<'a' | 'b' | null>;
  @Column('text') role: Auto<string> = 'guest';
  @Column('integer', { nullable: true, rules: { gt: 17, min: 0, lte: 99 } }) age!: number | null;
  @Column('real', { nullable: true, rules: { gte: 0, gt: -5, lt: 1 } }) share!: number | null;
  @Column('decimal', { nullable: true, precision: 4, scale: 2 }) fee!: string | null;
  @Column('decimal', { nullable: true, precision: 2, scale: 2 }) rate!: string | null;
  @Column('decimal', { nullable: true, precision: 2 }) seats!: string | null;
  @Column('bigint', { default: 1n }) points!: Auto<bigint>;
  @Column('json', { default: [], rules: { max: 2 } }) tags!: Auto<string[]>;
  @Column('json', { list: true, nullable: true, rules: { required: true } }) scores!: number[] | null;
  @Column('json', { nullable: true, schema: Menu }) menu!: z.infer<typeof Menu> | null;
  @Column('json', { of: Branch, nullable: true, list: false }) tree!: Branch | null;
  @Column('text', { hidden: true }) password!: string;
  @Embedded(() => Address, { nullable: true }) homeAddress!: Address | null;
  @CreatedAt() createdAt!: Auto<Date>;
}

const CANDIDATES: Record<string, unknown[]> = {
  id: [1, 'x'],
  fullName: ['Ada', 'Øy', 'A', 'Abcdefg', 'ada', 'A1', 5, null],
  email: ['a@example.com', 'a', '', null],
  site: ['https://example.com/a', 'HTTP://example.com', 'ftp://example.com', 'example', null],
  letter: ['a', 'A'],
  grade: ['a', 'c', null],
  role: ['admin', null],
  age: [17, 18, 99, 100, 18.5, '18', null],
  share: [0, -0.1, 0.5, 1],
  fee: ['12.34', '-0.5', '.5', '7.', '012.340', '123', '1.234', '', '.', 1.5],
  rate: ['0.25', '.2', '1.2', '0'],
  seats: ['12', '12.00', '1.5', '123'],
  points: ['12', '-9007199254740993', 12, 2 ** 53, '1.5', null],
  scores: [[1], [], {}, null],
  menu: [{ title: 'a', items: [{ title: 'b' }] }, { title: 'a', items: [{ title: 1 }] }, {}, null],
  tree: [
    { label: 'a', branches: [{ label: 'b', graft: { label: 'c', graft: null } }] },
    { label: 'a', branches: [{ label: 'b', branches: [{}] }] },
    { label: 'a', note: 'hidden' },
    [],
    null,
  ],
  password: ['secret', 1],
  homeAddress: [{ city: 'Oslo' }, { city: 'Oslo', zipCode: '12345' }, { city: 'Oslo', x: 1 }, {}, 'Oslo', null],
  stranger: [1],
};

describe.each(Object.entries(VALIDATORS))('%s', (target, Validator) => {
  function compile(entity: Loose, direction: 'input' | 'output', options?: object) {
    const ajv = new Validator({ strict: true, strictTypes: false });
    formats.default(ajv);
    const schema = schemaOf(entity, options)['~standard'].jsonSchema[direction]({ target });
    expect(JSON.parse(JSON.stringify(schema))).toStrictEqual(schema);
    return ajv.compile(schema);
  }

  test.each([
    {},
    { unknown: 'reject' },
    { partial: true },
    { partial: true, omit: ['homeAddress.zipCode'], unknown: 'reject' },
    { pick: ['id', 'fullName', 'password', 'tree', 'tree.note'] },
    { omit: ['fullName', 'tree.label'] },
  ])('the input schema takes what parse takes, and the output schema its result, with %j', (options) => {
    const takes = compile(Member, 'input', options);
    const gives = compile(Member, 'output', options);
    const { validate } = schemaOf(Member as Loose, options as object)['~standard'];
    const inputs = Object.entries(CANDIDATES).flatMap(([key, values]) =>
      values.map((value) => ({ fullName: 'Ada', password: 'p', [key]: value })),
    );
    let accepted = 0;
    for (const input of [{}, [], null, ...inputs, ...inputs.map(({ password: _, ...rest }) => rest)]) {
      const result = validate(input);
      expect(takes(input), JSON.stringify(input)).toBe('value' in result);
      if ('value' in result) {
        accepted++;
        expect(gives(serialize(result.value)), JSON.stringify([input, gives.errors])).toBe(true);
      }
    }
    expect(accepted).toBeGreaterThan(20);
  });

  test('whatever serialize writes of any column type fits both schemas', () => {
    const takes = compile(AllTypes, 'input');
    const gives = compile(AllTypes, 'output');
    const fits = fc.property(anyRow, (row) => {
      const json = serialize(Object.assign(row, { id: 1 }));
      expect([takes(json), gives(json)]).toEqual([true, true]);
    });
    fc.assert(fits, { seed: 3, numRuns: 150 });
    for (const input of [{ uuid: 'a' }, { date: '2021-02-30' }, { datetime: 'x' }, { blob: '!' }, { decimal: 'a' }]) {
      expect(takes(input), JSON.stringify(input)).toBe(false);
    }
    const whole = serialize(parse(AllTypes, {}));
    expect([gives(whole), gives({ ...whole, bigint: 1 }), gives({ ...whole, text: undefined })]).toEqual([
      true,
      false,
      false,
    ]);
  });

  test('keys follow naming and aliases, and picked relations and converters are described', () => {
    const named = compile(Member, 'input', { naming: 'snake_case', aliases: { 'homeAddress.city': 'town' } });
    expect([named({ full_name: 'Ada', home_address: { town: 'Oslo' } }), named({ fullName: 'Ada' })]).toEqual([
      true,
      false,
    ]);
    const post = compile(Post, 'input', { pick: ['tags', 'author', 'likes'], converters: { integer: Number } });
    const inputs = [
      { tags: [{ name: 'a' }], author: null, likes: '1' },
      { tags: [{}] },
      { tags: null },
      { author: [] },
    ];
    expect(inputs.map((input) => post(input))).toEqual([true, false, false, false]);
  });
});

test('a schema reads as a person would write it, and shows no hidden column', () => {
  class Note {
    @PrimaryKey('uuid') id!: Auto<string>;
    @Column('text', { length: 80, rules: { required: true } }) title!: string;
    @Column('text', { enum: ['draft', 'sent'], default: 'draft' }) state!: Auto<'draft' | 'sent'>;
    @Column('datetime', { nullable: true }) dueAt!: Date | null;
    @Column('text', { hidden: true }) token!: string;
  }
  const { input, output } = schemaOf(Note)['~standard'].jsonSchema;
  const title = { type: 'string', minLength: 1, maxLength: 80 };
  const state = { type: 'string', enum: ['draft', 'sent'] };
  expect(input({ target: 'draft-2020-12' })).toStrictEqual({
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    type: 'object',
    properties: {
      title,
      state: { ...state, default: 'draft' },
      dueAt: { type: ['string', 'null'], format: 'date-time' },
    },
    required: ['title'],
  });
  expect(output({ target: 'openapi-3.0' })).toStrictEqual({
    type: 'object',
    properties: {
      id: { type: 'string', format: 'uuid' },
      title,
      state,
      dueAt: { type: 'string', format: 'date-time', nullable: true },
    },
    required: ['title', 'state', 'dueAt'],
  });
});

test('an unknown target is refused', async () => {
  const { input } = schemaOf(Member)['~standard'].jsonSchema;
  await fails(() => input({ target: 'draft-03' }), 'QueryError', /target must be one of 'draft-2020-12'/);
  await fails(() => input(undefined as never), 'QueryError', /target must be one of/);
});
