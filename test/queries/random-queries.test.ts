import fc from 'fast-check';
import {
  and,
  contains,
  endsWith,
  every,
  gt,
  gte,
  has,
  lt,
  lte,
  ne,
  none,
  noneOf,
  not,
  oneOf,
  or,
  some,
  startsWith,
} from 'mirrorm';
import { expect, test } from 'vitest';
import { collect, eachEngine } from '../support/engines.js';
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
/** A filter, and the same in plain JavaScript. */
type Both<T> = { filter: unknown; holds(subject: T): boolean };

const anyOf = (type: string) => fc.constantFrom(...ASCENDING[type]!);
const rows: Row[] = fc
  .sample(
    fc.record({
      ...Object.fromEntries(TYPES.map((type) => [type, fc.option(anyOf(type), { freq: 4 })])),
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
  return fc.oneof(
    leaf,
    leaf,
    parts.map((all) => ({
      filter: and(...all.map((part) => part.filter)),
      holds: (it: T) => all.every((part) => part.holds(it)),
    })),
    parts.map((all) => ({
      filter: or(...all.map((part) => part.filter)),
      holds: (it: T) => all.some((part) => part.holds(it)),
    })),
    combined(leaf, depth - 1).map((part) => ({ filter: not(part.filter), holds: (it: T) => !part.holds(it) })),
  );
}

function columnTest(type: string): fc.Arbitrary<Both<unknown>> {
  const rank = (value: unknown) => (value === null ? Number.NaN : ASCENDING[type]!.indexOf(value));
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
        holds: (it: unknown) => it !== null && fold(it)[method](fold(text)),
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
    ...(type === 'text' ? [matching, matching, matching] : []),
  );
}

const onColumn = fc.oneof(
  ...TYPES.map((type) =>
    combined(columnTest(type), 1).map(({ filter, holds }) => ({
      filter: { [type]: filter },
      holds: (row: Row) => holds(row[type]),
    })),
  ),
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
const ordering = fc.uniqueArray(fc.tuple(fc.constantFrom(...TYPES), fc.constantFrom('asc', 'desc')), {
  maxLength: 3,
  selector: ([type]) => type,
});

function sorted(list: Row[], order: [string, string][]) {
  const rank = (row: Row, type: string) =>
    type === 'id' ? (row.id as number) : row[type] === null ? 99 : ASCENDING[type]!.indexOf(row[type]);
  const terms = [...order, ['id', order.at(-1)?.[1] ?? 'asc']] as [string, string][];
  return list.toSorted(
    (a, b) => terms.map(([type, way]) => (rank(a, type) - rank(b, type)) * (way === 'asc' ? 1 : -1)).find(Boolean) ?? 0,
  );
}

eachEngine((engine) => {
  test('random filters, orderings and page walks agree with plain JavaScript', async () => {
    const db = await engine.open([Item]);
    await db.insertMany(Item, rows);
    const ids = (list: Row[]) => list.map((row) => row.id);
    let telling = 0;
    const agrees = fc.asyncProperty(
      combined(fc.oneof(onColumn, onColumn, onRelation), 2),
      ordering,
      fc.integer({ min: 1, max: 15 }),
      async ({ filter, holds }, order, limit) => {
        const options = { where: filter as never, orderBy: Object.fromEntries(order) as never };
        const expected = sorted(rows.filter(holds), order);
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
    await fc.assert(agrees, { seed: 3, numRuns: 400 });
    expect(telling).toBeGreaterThan(200);
  });
});
