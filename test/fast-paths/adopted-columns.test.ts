import type Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import { type ColumnDefinition, connect, gt, gte, lt, lte, not, oneOf } from 'mirrorm';
import { expect, onTestFinished, test } from 'vitest';
import { sized } from '../support/engines.js';
import { entity } from '../support/entity.js';

interface Kind {
  declared: string;
  column: ColumnDefinition;
  /** Stored values as SQL: first those in the column's own spelling, then odd ones. */
  usual: string[];
  odd: string[];
  bounds: unknown[];
}

const times = (...fractions: string[]) => fractions.map((fraction) => `'2020-01-02 03:04:05${fraction}'`);
const DATES = {
  odd: ["'2020-01-02T03:04:05.5Z'", "'2020-01-02 04:04:05+01:00'", "'2020-01-02'"],
  bounds: [0, 1, 499, 500, 501].map((ms) => new Date(Date.UTC(2020, 0, 2, 3, 4, 5, ms))),
};
const NUMBERS = {
  usual: [
    '0',
    '0.3',
    '-0.3',
    '0.31',
    '7',
    '-7.5',
    '123456789012.5',
    '9007199254740993',
    '9007199254740992',
    '1e20',
    '-9223372036854775808',
  ],
  odd: ['0.1 + 0.2', '-0.1 - 0.2', '0.305', '0.7 - 0.4'],
  bounds: [
    '0',
    '0.3',
    '-0.30',
    '0.30000000000000004',
    '0.3000000000000000001',
    '7',
    '9007199254740993',
    '1e20',
    '1e400',
  ],
};
const BOOLEANS = { column: { type: 'boolean' }, odd: ["'T'", "'false'", '1', "'0'"], bounds: [true, false] } as const;

const KINDS = {
  'numeric with a scale': { declared: 'numeric(30, 2)', column: { type: 'decimal', scale: 2 }, ...NUMBERS },
  'numeric without one': { declared: 'decimal', column: { type: 'decimal' }, ...NUMBERS },
  real: { declared: 'real', column: { type: 'decimal', scale: 2 }, ...NUMBERS },
  words: { declared: 'boolean', usual: ["'t'", "'f'"], ...BOOLEANS },
  numbers: { declared: 'bool', usual: ['1', '0'], ...BOOLEANS },
  'digits in text': { declared: 'text', usual: ['1', '0'], ...BOOLEANS },
  seconds: { declared: 'datetime', column: { type: 'datetime' }, usual: times('', '.001', '.500'), ...DATES },
  microseconds: {
    declared: 'datetime',
    column: { type: 'datetime' },
    usual: times('.000001', '', '.000999', '.499999', '.500000', '.500400'),
    ...DATES,
  },
  'stated microseconds': {
    declared: 'text',
    column: { type: 'datetime', format: 'sqlus' },
    usual: times('.000000', '.000999', '.500000', '.500400'),
    ...DATES,
  },
} as unknown as Record<string, Kind>;

/** A whole number that sorts as the value does. */
function rank(value: unknown) {
  if (typeof value !== 'string') {
    return BigInt(Number(value));
  }
  const [digits, exponent = '0'] = value.split('e');
  const [whole, fraction = ''] = digits!.split('.');
  return BigInt(whole + fraction.padEnd(20, '0')) * 10n ** BigInt(exponent);
}

const TESTS = [
  [(bound) => bound, (a, b) => a === b],
  [(bound) => oneOf([bound]), (a, b) => a === b],
  [gt, (a, b) => a > b],
  [gte, (a, b) => a >= b],
  [lt, (a, b) => a < b],
  [lte, (a, b) => a <= b],
  [(bound) => not(gt(bound as string)), (a, b) => a <= b],
] as [(bound: unknown) => unknown, (a: bigint, b: bigint) => boolean][];

const cases = Object.keys(KINDS).flatMap((name) => [false, true].map((helped) => [name, helped] as const));

test.each(cases)(
  'an adopted column of %s is compared, sorted and summed as read (helped: %s)',
  async (name, helped) => {
    const { declared, column, usual, odd, bounds } = KINDS[name]!;
    const Row = entity('item', { value: column }, { helperIndexes: helped });
    const onConnect = (handle: unknown) =>
      void (handle as Sqlite.Database).exec(`create table item (id integer primary key, value ${declared} not null);
        create index by_value on item (value); insert into item (value) values ${usual.map((sql) => `(${sql})`)}`);
    const db = await connect(':memory:', { entities: [Row], onConnect });
    onTestFinished(() => db.close());
    await db.count(Row, { value: bounds[0] });

    const some = (list: string[], minLength: number) => fc.array(fc.constantFrom(...list), { minLength, maxLength: 6 });
    const agrees = fc.asyncProperty(some(usual, 1), some(odd, 0), fc.boolean(), async (usuals, odds, hasOdd) => {
      const values = [...usuals, ...(hasOdd ? odds : [])].map((sql) => `(${sql})`);
      await db.query(Row, 'delete from item returning *');
      await db.query(Row, `insert into item (value) values ${values} returning *`);
      const ranks = (await db.findAll(Row)).map(({ value }) => rank(value)).sort((a, b) => Number(a - b));
      for (const bound of bounds) {
        for (const [position, [operator, holds]] of TESTS.entries()) {
          const expected = ranks.filter((each) => holds(each, rank(bound))).length;
          expect(await db.count(Row, { value: operator(bound) }), `#${position} of ${bound}`).toBe(expected);
        }
      }
      for (const direction of ['asc', 'desc'] as const) {
        const options = { orderBy: { value: direction }, limit: 2 };
        let page = await db.page(Row, options);
        const walked = [...page.items];
        while (page.next && walked.length <= ranks.length) {
          page = await db.page(Row, { ...options, after: page.next });
          walked.push(...page.items);
        }
        expect(walked).toEqual(await db.findAll(Row, { orderBy: options.orderBy }));
        expect(walked.map(({ value }) => rank(value))).toEqual(direction === 'asc' ? ranks : ranks.toReversed());
      }
      const measure = async (kind: string) =>
        rank(Reflect.get<object, string>(await db.aggregate(Row, { [kind]: 'value' } as never), kind).value);
      if (typeof bounds[0] !== 'boolean') {
        expect([await measure('min'), await measure('max')]).toEqual([ranks[0], ranks.at(-1)]);
      }
      if (typeof bounds[0] === 'string') {
        expect(await measure('sum')).toBe(ranks.reduce((a, b) => a + b));
      }
    });
    await fc.assert(agrees, { seed: 16, numRuns: sized(12, 200) });
  },
);
