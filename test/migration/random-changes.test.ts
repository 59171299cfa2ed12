import fc from 'fast-check';
import { expect, test } from 'vitest';
import { eachEngine, type Store, sized } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';

// The values of each type, and what each is as text. A value survives if its text does.
const VALUES: Record<string, unknown[]> = {
  text: ['1', '0', '2', 'thirty', '2021-01-02'],
  integer: [0, 1, 2, 3],
  bigint: [1n, 2n, 2n ** 60n],
  real: [1, 2, 2.5],
  decimal: ['1', '2', '2.5'],
  boolean: [true, false],
  date: ['2021-01-02', '2022-03-04'],
  datetime: [new Date('2021-01-02Z'), new Date('2021-01-02T10:00Z')],
};
const TYPES = Object.keys(VALUES);
const essence = (value: unknown) =>
  (value instanceof Date ? value.toISOString() : String(value))
    .replace('T00:00:00.000Z', '')
    .replace(/^true$/, '1')
    .replace(/^false$/, '0');

interface Field {
  /** Stays the same through renames. */
  identity: number;
  name: string;
  type: string;
  renamedFrom: string[];
  nullable?: boolean;
  default?: unknown;
  unique?: boolean;
  index?: boolean;
  length?: number;
  enum?: unknown[];
  checked?: boolean;
  /** The onDelete of a foreign key to the parent table. */
  points?: 'cascade' | 'restrict';
}
interface Release {
  table: string;
  renamedFrom: string[];
  fields: Field[];
}

function entitiesOf({ table, renamedFrom, fields }: Release): Loose[] {
  const Parent = entity('parent', {});
  const columns = fields.map(({ identity, name, checked, points, ...options }) => [name, options]);
  const keys = fields.filter((field) => field.points);
  const relations = keys.map(({ name, points }) => [
    `${name}Parent`,
    { kind: 'manyToOne', target: () => Parent, key: name, onDelete: points },
  ]);
  const checks = fields.filter((field) => field.checked).map(({ name }) => `cast(${name} as text) <> '2'`);
  const Main = entity(table, Object.fromEntries(columns), {
    renamedFrom,
    checks,
    relations: Object.fromEntries(relations),
  });
  return [
    Main,
    Parent,
    entity(
      'child',
      { mainId: 'integer' },
      { relations: { main: { kind: 'manyToOne', target: () => Main, key: 'mainId', onDelete: 'cascade' } } },
    ),
  ];
}

function change(release: Release, next: () => number, serial: number) {
  const pick = <T>(list: T[]) => list[next() % list.length]!;
  const field = pick(release.fields);
  const type = pick(TYPES);
  const edits = [
    () =>
      release.fields.push({
        identity: serial,
        name: `f${serial}`,
        type,
        renamedFrom: [],
        nullable: next() % 2 === 0,
        default: next() % 3 ? pick(VALUES[type]!) : undefined,
      }),
    () => release.fields.length > 2 && release.fields.splice(release.fields.indexOf(field), 1),
    () => Object.assign(field, { name: `f${serial}`, renamedFrom: [...field.renamedFrom, field.name] }),
    () => Object.assign(release, { table: `t${serial}`, renamedFrom: [...release.renamedFrom, release.table] }),
    ...Array(3).fill(() =>
      Object.assign(field, {
        type,
        default: field.default === undefined ? undefined : pick(VALUES[type]!),
        length: undefined,
        enum: undefined,
        points: undefined,
      }),
    ),
    () => Object.assign(field, { nullable: !field.nullable }),
    () =>
      Object.assign(field, { default: next() % 3 ? pick(field.enum ?? VALUES[field.type]!.slice(0, 2)) : undefined }),
    () => Object.assign(field, { unique: !field.unique }),
    () => Object.assign(field, { index: !field.index }),
    () => Object.assign(field, { checked: !field.checked }),
    () =>
      field.type === 'text' &&
      Object.assign(field, { length: pick([1, 30, undefined]), default: undefined, enum: undefined }),
    () =>
      ['text', 'integer'].includes(field.type) &&
      Object.assign(field, {
        enum: pick([VALUES[field.type], VALUES[field.type]!.slice(0, 3), undefined]),
        default: undefined,
        length: undefined,
      }),
    ...Array(2).fill(
      () => field.type === 'integer' && Object.assign(field, { points: pick(['cascade', 'restrict', undefined]) }),
    ),
  ];
  pick(edits)();
}

/** The mapped schema as the engine itself reports it, without the names of constraints and the order of columns. */
async function structure(store: Store, sqlite: boolean, { table, fields }: Release) {
  const mapped = (line: string) =>
    (line.match(/\bf\d+\b/g) ?? []).every((name) => fields.some((field) => field.name === name));
  if (!sqlite) {
    return (await store.schema())
      .map((line) => line.replace(/INDEX \S+ ON/, 'INDEX ON').replace(/ \S+ (CHECK|FOREIGN KEY)/, ' $1'))
      .filter(mapped)
      .sort();
  }
  const [[sql]] = (await store.rows(`select sql from sqlite_schema where name = '${table}'`)) as [[string]];
  const described = await store.rows(`
    select name || ' ' || type || ' ' || "notnull" || ' ' || ifnull(dflt_value, '') || pk from pragma_table_info('${table}')
    union all select "unique" || ' ' || (select group_concat(name) from pragma_index_info(i.name)) from pragma_index_list('${table}') i
      where i.name not like 'mirrorm%'
    union all select t.name || ' ' || "from" || ' ' || "table" || on_delete from sqlite_schema t, pragma_foreign_key_list(t.name)`);
  return [
    ...(described.flat() as string[]),
    ...(sql
      .replace(/CHECK \(\((.*?)\) IS NOT FALSE\)/g, 'CHECK ($1)')
      .match(/CHECK \(.*?('2'|\d'?\)|y'\))\)|AUTOINCREMENT/g) ?? []),
  ]
    .filter(mapped)
    .sort();
}

eachEngine((engine) => {
  test.each(sized([2], [2, 4, 5, 7]))(
    'random changes are refused whole, or keep every value and end in the fresh schema (seed %i)',
    async (seed) => {
      const numbers = fc.sample(fc.noBias(fc.nat(1e6)), { seed, numRuns: 2000 });
      const next = () => numbers.pop()!;
      const store = await engine.store();
      const fields = ['text', 'text', 'integer', 'integer', TYPES[seed % 8]!].map((type, at) => ({
        identity: at,
        name: `f${at}`,
        type,
        renamedFrom: [],
        nullable: at % 2 === 0,
      }));
      let release: Release = { table: 't0', renamedFrom: [], fields };
      const [Main, Parent, Child] = entitiesOf(release) as [Loose, Loose, Loose];
      const first = await store.connect([Main, Parent, Child]);
      await first.insertMany(Parent, [{ id: 0 }, { id: 1 }, { id: 2 }]);
      const rowOf = (at: number) =>
        Object.fromEntries(
          fields.map(({ name, type, nullable }) => [
            name,
            nullable && next() % 4 === 0
              ? null
              : VALUES[type]![(at + (next() % 2) * (seed % 3)) % VALUES[type]!.length],
          ]),
        );
      const rows = await first.insertMany(Main, [0, 1, 2].map(rowOf));
      await first.insertMany(
        Child,
        rows.map(({ id }) => ({ mainId: id })),
      );
      await first.close();
      const known = new Map(fields.map(({ identity, name }) => [identity, rows.map((row) => essence(row[name]))]));
      const kept = new Map<string, unknown>();
      const outcomes = { applied: 0, refused: 0 };

      for (let step = 1; step <= sized(15, 30); step++) {
        const candidate = structuredClone(release);
        for (let edit = next() % 3; edit >= 0; edit--) {
          change(candidate, next, step * 10 + edit);
        }
        const entities = entitiesOf(candidate);
        const before = await store.dump();
        const removed = release.fields.filter(
          ({ identity }) => !candidate.fields.some((field) => field.identity === identity),
        );
        const removedValues = await Promise.all(
          removed.map(({ name }) => store.rows(`select ${name} from ${release.table} order by id`)),
        );
        const db = await store.connect(entities).catch((error) => error as Error);
        if (db instanceof Error) {
          expect(db.name, db.stack).toBe('MigrationError');
          expect(db.message).toMatch(/\d of 3 rows/);
          expect(await store.dump()).toEqual(before);
          outcomes.refused++;
          continue;
        }
        release = candidate;
        outcomes.applied++;
        const now = await db.findAll(entities[0]!, { orderBy: { id: 'asc' } });
        for (const field of release.fields) {
          if (!known.has(field.identity)) {
            known.set(field.identity, Array(3).fill(essence(field.default ?? null)));
          }
          expect(now.map((row) => essence(row[field.name]))).toEqual(known.get(field.identity));
        }
        for (const [at, { name }] of removed.entries()) {
          kept.set(name, removedValues[at]);
        }
        for (const [name, values] of kept) {
          expect(await store.rows(`select ${name} from ${release.table} order by id`)).toEqual(values);
        }
        expect(await db.count(entities[2]!)).toBe(3);
        expect(await db.planMigration()).toMatchObject({ steps: [], blockers: [] });
        await db.close();
        const fresh = await engine.store();
        await (await fresh.connect(entities)).close();
        expect(await structure(store, engine.name === 'sqlite', release)).toEqual(
          await structure(fresh, engine.name === 'sqlite', release),
        );
      }
      expect(Math.min(outcomes.applied, outcomes.refused)).toBeGreaterThan(2);
    },
  );
});
