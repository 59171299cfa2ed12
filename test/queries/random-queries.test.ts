import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import {
  and,
  at,
  contains,
  countOf,
  endsWith,
  every,
  existsIn,
  gt,
  gte,
  has,
  includes,
  includesAny,
  lt,
  lte,
  ne,
  none,
  noneOf,
  not,
  oneOf,
  or,
  raw,
  skip,
  some,
  sql,
  startsWith,
} from 'mirrorm';
import { expect, test } from 'vitest';
import { collect, eachEngine, sized } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';

// Few values for each column, in ascending order, so that ties are common and the order needs no code to be known.
const ASCENDING: Record<string, unknown[]> = {
  text: ['', '%', 'A', 'Ab', 'a', 'a_', 'ab', 'É', 'é', '\uffff', '😀'],
  integer: [-(2 ** 53 - 1), -1, 0, 2, 10],
  real: [-1.5, 0, 0.1 + 0.2, 1e21],
  bigint: [-(2n ** 63n), 0n, 2n ** 53n, 2n ** 53n + 1n],
  decimal: ['-10.5', '-9.55', '-9.5', '0', '0.10', '9.5', '10.5'],
  boolean: [false, true],
  datetime: [new Date('0099-01-01T00:00:00Z'), new Date(-1), new Date(0), new Date(1), new Date('2030-01-01Z')],
  date: ['1969-12-31', '2000-02-29', '2000-10-01'],
  uuid: [
    '00000000-0000-0000-0000-000000000009',
    'a0000000-0000-0000-0000-000000000000',
    'ffffffff-0000-0000-0000-000000000000',
  ],
  blob: [Uint8Array.of(), Uint8Array.of(0), Uint8Array.of(0, 1), Uint8Array.of(255)],
};
const TYPES = Object.keys(ASCENDING);

const Item: Loose = entity(
  'item',
  {
    ...Object.fromEntries(TYPES.map((type) => [type, { type: type as never, nullable: true }])),
    json: { type: 'json', nullable: true },
    list: { type: 'json', nullable: true },
    parentId: { type: 'integer', nullable: true },
  },
  {
    relations: {
      parent: { kind: 'manyToOne', target: () => Item, key: 'parentId' },
      children: { kind: 'oneToMany', target: () => Item, inverse: 'parent' },
    },
  },
);

type Row = Record<string, unknown>;
/** A filter, and the same in plain JavaScript. One of only skips holds everywhere. */
type Both<T> = { filter: unknown; holds(subject: T): boolean; skipped?: boolean };

const skipped = (filter: unknown) => ({ filter, holds: () => true, skipped: true });
const JSON_VALUES = [null, false, 0, '', 'a', 0.1 + 0.2, [0], [], { x: 1 }, { y: [2], x: 1 }];
const jsonValue = fc.constantFrom<unknown>(...JSON_VALUES);

const anyOf = (type: string) => fc.constantFrom(...ASCENDING[type]!);
const rows: Row[] = fc
  .sample(
    fc.record({
      ...Object.fromEntries(TYPES.map((type) => [type, fc.option(anyOf(type), { freq: 4 })])),
      json: fc.option(
        fc.record(
          { a: fc.tuple(fc.oneof(anyOf('text'), anyOf('real'), jsonValue)) },
          { requiredKeys: [], noNullPrototype: true },
        ),
      ),
      list: fc.option(fc.array(jsonValue, { maxLength: 5 })),
      parent: fc.nat(25),
    }),
    { seed: 2, numRuns: 60 },
  )
  .map(({ parent, ...row }, at) => ({ ...row, id: at + 1, parentId: parent > 0 && parent <= at ? parent : null }));

function combined<T>(leaf: fc.Arbitrary<Both<T>>, depth: number): fc.Arbitrary<Both<T>> {
  if (depth === 0) {
    return leaf;
  }
  const parts = fc.array(combined(leaf, depth - 1), { maxLength: 3 });
  const grouped = (operator: typeof and, method: 'every' | 'some') => (all: Both<T>[]) => {
    const filter = operator(...all.map((part) => part.filter));
    const kept = all.filter((part) => !part.skipped);
    return all.length > 0 && kept.length === 0
      ? skipped(filter)
      : { filter, holds: (it: T) => kept[method]((part) => part.holds(it)) };
  };
  return fc.oneof(
    leaf,
    leaf,
    parts.map(grouped(and, 'every')),
    parts.map(grouped(or, 'some')),
    combined(leaf, depth - 1).map((part) =>
      part.skipped ? skipped(not(part.filter)) : { filter: not(part.filter), holds: (it: T) => !part.holds(it) },
    ),
  );
}

function columnTest(type: string): fc.Arbitrary<Both<unknown>> {
  const rank = (value: unknown) => (ASCENDING[type]!.includes(value) ? ASCENDING[type]!.indexOf(value) : Number.NaN);
  const comparisons = [
    [gt, (d: number) => d > 0],
    [gte, (d: number) => d >= 0],
    [lt, (d: number) => d < 0],
    [lte, (d: number) => d <= 0],
  ] as const;
  const matches = [
    [contains, 'includes'],
    [startsWith, 'startsWith'],
    [endsWith, 'endsWith'],
  ] as const;
  const [value, list] = [fc.option(anyOf(type)), fc.array(fc.option(anyOf(type)), { maxLength: 3 })];
  const matching = fc
    .tuple(fc.constantFrom(...matches), anyOf('text'), fc.boolean())
    .map(([[operator, method], text, ignoreCase]) => {
      const fold = (it: unknown) => (ignoreCase ? (it as string).toLowerCase() : (it as string));
      return {
        filter: operator(text as string, { ignoreCase }),
        holds: (it: unknown) => typeof it === 'string' && fold(it)[method](fold(text)),
      };
    });
  return fc.oneof(
    value.map((v) => ({ filter: v, holds: (it: unknown) => it === v })),
    value.map((v) => ({ filter: ne(v), holds: (it: unknown) => it !== v })),
    list.map((all) => ({ filter: oneOf(all), holds: (it: unknown) => all.includes(it) })),
    list.map((all) => ({ filter: noneOf(all), holds: (it: unknown) => !all.includes(it) })),
    fc.tuple(fc.constantFrom(...comparisons), anyOf(type)).map(([[operator, holds], v]) => ({
      filter: operator(v as never),
      holds: (it: unknown) => holds(rank(it) - rank(v)),
    })),
    fc.constantFrom(skip, gt(skip), ne(skip)).map(skipped),
    ...(type === 'text' ? [matching, matching, matching] : []),
  );
}

const onProperty = (property: string, tests: fc.Arbitrary<Both<unknown>>) =>
  combined(tests, 1).map(
    (both): Both<Row> => ({ ...both, filter: { [property]: both.filter }, holds: (row) => both.holds(row[property]) }),
  );

const atPath = fc
  .oneof(
    columnTest('text'),
    columnTest('real'),
    jsonValue.map((value) => ({ filter: value, holds: (it: unknown) => isDeepStrictEqual(it, value) })),
  )
  .map((both) => ({
    ...both,
    filter: at('a.0', both.filter),
    holds: (json: unknown) => both.holds((json as { a?: unknown[] } | null)?.a?.[0] ?? null),
  }));

const membership = fc.tuple(fc.boolean(), fc.array(jsonValue, { maxLength: 2 })).map(([all, items]) => ({
  filter: all ? includes(...items) : includesAny(...items),
  holds: (list: unknown) =>
    items[all ? 'every' : 'some']((item) => (list as unknown[] | null)?.some((it) => isDeepStrictEqual(it, item))),
}));

const inSql = fc.nat(12).map((least) => ({
  filter: raw((item) => sql`${item.id} - ${item.parentId} > ${least}`),
  holds: (row: Row) => row.parentId !== null && (row.id as number) - (row.parentId as number) > least,
}));

const onColumn = fc.oneof(
  ...TYPES.map((type) => onProperty(type, columnTest(type))),
  { arbitrary: onProperty('json', atPath), weight: 3 },
  { arbitrary: onProperty('list', membership), weight: 2 },
  inSql,
);
const childrenOf = (row: Row) => rows.filter((other) => other.parentId === row.id);
const onRelation = fc.tuple(fc.nat(3), combined(onColumn, 1)).map(
  ([kind, { filter, holds }]): Both<Row> =>
    [
      {
        filter: { parent: has(filter) },
        holds: (row: Row) => rows.some((other) => other.id === row.parentId && holds(other)),
      },
      { filter: { children: some(filter) }, holds: (row: Row) => childrenOf(row).some(holds) },
      { filter: { children: none(filter) }, holds: (row: Row) => !childrenOf(row).some(holds) },
      { filter: { children: every(filter) }, holds: (row: Row) => childrenOf(row).every(holds) },
    ][kind]!,
);
const SORTED = [...TYPES, ...TYPES.map((type) => `parent.${type}`), 'parent.parent.text'];
const DIRECTIONS = ['asc', 'desc', 'asc nulls first', 'asc nulls last', 'desc nulls first', 'desc nulls last'];
const ordering = fc.uniqueArray(
  fc.tuple(
    fc.oneof(fc.constantFrom(...TYPES), fc.constantFrom(...SORTED), fc.constantFrom('matching', 'anyMatching')),
    fc.constantFrom(...DIRECTIONS),
  ),
  { maxLength: 3, selector: ([name]) => name },
);

/** A number that sorts as the value at a path does, or null. */
function rankAt(row: Row | undefined, path: string): number | null {
  if (row && path.startsWith('parent.')) {
    return rankAt(rows[(row.parentId as number) - 1], path.slice('parent.'.length));
  }
  const value = row?.[path] ?? null;
  if (value === null) {
    return null;
  }
  return ASCENDING[path]?.indexOf(value) ?? Number(value);
}

function sorted(list: Row[], order: [string, string][]) {
  const rank = (row: Row, path: string, direction: string) => {
    const nullsFirst = direction === 'desc' || direction.endsWith('first');
    const value = rankAt(row, path);
    if (value === null) {
      return nullsFirst ? -999 : 999;
    }
    return direction.startsWith('desc') ? -value : value;
  };
  const terms = [...order, ['id', order.at(-1)?.[1] ?? 'asc']] as [string, string][];
  return list.toSorted((a, b) => terms.map((term) => rank(a, ...term) - rank(b, ...term)).find(Boolean) ?? 0);
}

eachEngine((engine) => {
  test('random filters, computed values, orderings and page walks agree with plain JavaScript', async () => {
    const db = await engine.open([Item]);
    await db.insertMany(Item, rows);
    const ids = (list: Row[]) => list.map((row) => row.id);
    const runs = sized(50, 400);
    let telling = 0;
    const agrees = fc.asyncProperty(
      combined(fc.oneof(onColumn, onColumn, onRelation), 2),
      onColumn,
      ordering,
      fc.integer({ min: 1, max: 15 }),
      async ({ filter, holds }, counted, order, limit) => {
        const compute = {
          matching: countOf('children', counted.filter),
          anyMatching: existsIn('children', counted.filter),
        };
        const options = {
          where: filter as never,
          compute: compute as never,
          orderBy: Object.fromEntries(order) as never,
        };
        const withComputed = (row: Row) => {
          const matching = childrenOf(row).filter(counted.holds).length;
          return { ...row, matching, anyMatching: matching > 0 };
        };
        const expected = sorted(rows.filter(holds).map(withComputed), order);
        if (expected.length > 0 && expected.length < rows.length) {
          telling++;
        }
        expect(await db.findAll(Item, { ...options, limit: 100 })).toEqual(expected);
        expect(await db.count(Item, options.where)).toBe(expected.length);
        expect(ids(await collect(db.stream(Item, { ...options, limit, offset: 2 })))).toEqual(
          ids(expected.slice(2, 2 + limit)),
        );
        const walked = [];
        for (let after: string | null = null, first = true; first || after; first = false) {
          const page: { items: Row[]; next: string | null } = await db.page(Item, { ...options, limit, after });
          walked.push(...page.items);
          after = page.next;
        }
        expect(ids(walked)).toEqual(ids(expected));
        const parents = await db.findAll(Item, {
          where: { id: lte(8) },
          include: { children: { ...options, limit: 2 } },
        } as never);
        for (const parent of parents) {
          expect(ids(parent.children)).toEqual(ids(expected.filter((row) => row.parentId === parent.id).slice(0, 2)));
        }
      },
    );
    await fc.assert(agrees, { seed: 3, numRuns: runs });
    expect(telling).toBeGreaterThan(runs / 2);
  });
});
