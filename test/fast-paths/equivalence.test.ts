import fc from 'fast-check';
import { clone, connect, type Database, defineEntity, describe, gt } from 'mirrorm';
import { expect, onTestFinished, test } from 'vitest';
import { openEngine } from '../../src/engine/open-engine.js';
import type { EntityMeta } from '../../src/entity/metadata.js';
import { columnsOf } from '../../src/entity/metadata.js';
import { isoText, parseInstant } from '../../src/mapping/instant.js';
import { generatedBinder, plainBinder } from '../../src/mapping/rows/binder.js';
import { copier } from '../../src/mapping/rows/copier.js';
import { generatedHydrator, plainHydrator } from '../../src/mapping/rows/hydrator.js';
import { AllTypes, anyRow, VALUES } from '../support/all-types.js';
import { createStore, eachEngine, sized } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { runNode, worker } from '../support/processes.js';

const meta = describe(AllTypes) as EntityMeta;
const asGiven = () => undefined;
const junk = fc.constantFrom<unknown>(null, undefined, 'x', 1.5, 2n ** 63n, {});

function outcome(work: () => unknown) {
  try {
    return work();
  } catch (error) {
    return `${error}`;
  }
}

test('generated binders and hydrators equal the plain ones, errors included', () => {
  const selection = fc.option(fc.shuffledSubarray([...meta.fields, meta.field('corner.x')!], { minLength: 1 }), {
    nil: undefined,
  });
  const damage = fc.option(fc.tuple(fc.nat(), junk));
  const agree = fc.property(anyRow, selection, damage, (row, select, damaged) => {
    const instance: Record<string, unknown> = { ...row, id: 1 };
    const columns = columnsOf(select ?? meta.fields);
    const bound = (make: typeof generatedBinder, from: typeof instance) => {
      const values: unknown[] = [];
      return outcome(() => make(meta, columns, asGiven)!(from, values)) ?? values;
    };
    const stored = bound(plainBinder, instance) as unknown[];
    if (damaged) {
      instance[meta.fields[damaged[0] % meta.fields.length]!.key] = damaged[1];
      stored[damaged[0] % stored.length] = damaged[1] ?? null;
    }
    expect(bound(generatedBinder, instance)).toStrictEqual(bound(plainBinder, instance));
    const [fast, plain] = [generatedHydrator, plainHydrator].map((make) =>
      outcome(() => make({ entity: meta, select })!(...clone(stored))),
    );
    expect(fast).toStrictEqual(plain);
    if (typeof plain === 'object') {
      expect(Object.keys(fast as object)).toEqual(Object.keys(plain as object));
    }
  });
  fc.assert(agree, { seed: 7, numRuns: 500 });
});

test('the copier equals assigning the defined properties, or declines', () => {
  const keys = fc.constantFrom('text', 'integer', 'json', 'id', 'corner', 'unknown');
  const agree = fc.property(fc.dictionary(keys, junk, { maxKeys: 3, noNullPrototype: true }), (data) => {
    const defined = Object.fromEntries(Object.entries(data).filter(([, value]) => value !== undefined));
    expect(copier(meta)!(data)).toStrictEqual(
      'corner' in data || 'unknown' in data ? undefined : Object.assign(new AllTypes(), defined),
    );
  });
  fc.assert(agree, { seed: 8, numRuns: 300 });
});

test("dates are written and read as the runtime's own are", () => {
  const agree = fc.property(fc.noBias(VALUES.datetime), (date) => {
    const text = date.toISOString();
    const short = text.replace(/\.?0*Z$/, '').padEnd(19, '0');
    expect(isoText(date)).toBe(text);
    for (const spelling of [text, short, `${short.replace('T', ' ')}+00`, `${short}+00:00`]) {
      expect(parseInstant(spelling)).toBe(+date);
    }
  });
  fc.assert(agree, { seed: 9, numRuns: 3000 });
  const wrong = [];
  for (let year = 1; year <= 9999; year++) {
    for (const day of ['01-01', '03-01']) {
      const start = Date.parse(`${`${year}`.padStart(4, '0')}-${day}T00:00:00Z`);
      wrong.push(
        ...[start, year > 1 ? start - 1 : start]
          .map((time) => new Date(time))
          .filter((date) => isoText(date) !== date.toISOString() || parseInstant(isoText(date)) !== +date),
      );
    }
  }
  expect(wrong).toEqual([]);
});

eachEngine((engine) => {
  test("the engine's fast reads equal its plain ones, order included, and build each row once", async () => {
    const store = await engine.store();
    await (await store.connect([AllTypes])).insertMany(AllTypes, fc.sample(anyRow, { seed: 10, numRuns: 80 }));
    const opened = await openEngine(store.url, { entities: [], joins: new Map() }, {});
    onTestFinished(() => opened.close());
    // SQLite repeats the first read that runs outside a transaction, as it starts to watch the schema.
    const warmUp = { sql: 'select id from all_types' };
    for (let run = 0; run < 2; run++) {
      await opened.use('primary', (connection) => connection.read(warmUp, [], Number));
    }
    const names = ['id', 'text', 'real', 'boolean', 'datetime', 'blob', 'decimal'];
    const order = fc.array(fc.tuple(fc.constantFrom(...names), fc.constantFrom('asc', 'desc')), { maxLength: 2 });
    const agree = fc.asyncProperty(
      fc.shuffledSubarray(names, { minLength: 1 }),
      order,
      fc.option(fc.nat(90)),
      fc.nat(5),
      async (selected, terms, limit, offset) => {
        const sorted = [...terms, ['id', 'desc']].map(([name, way]) => `"${name}" ${way}`);
        const sql = `select ${selected.map((name, at) => `"${name}" as c${at}`)} from all_types where id > ${offset} order by ${sorted}${limit === null ? '' : ` limit ${limit} offset ${offset}`}`;
        const { rows } = await opened.use('primary', (connection) => connection.raw(sql));
        const statement = { sql, width: selected.length };
        for (let run = 0; run < 2; run++) {
          let built = 0;
          expect(
            await opened.use('primary', (connection) => connection.read(statement, [], (...row) => ++built && row)),
          ).toEqual(rows);
          expect(built).toBe(rows.length);
        }
      },
    );
    await fc.assert(agree, { seed: 11, numRuns: sized(50, 300) });
  });

  test('a quick update equals the plain one, errors included', async () => {
    const columns = {
      text: { type: 'text', length: 9 },
      integer: { type: 'integer', nullable: true },
      datetime: 'datetime',
      json: 'json',
    } as const;
    // An @UpdatedAt column makes an entity take the plain way.
    const [Quick, Plain] = [entity('quick', columns), entity('plain', { ...columns, at: { role: 'updatedAt' } })];
    const db = await engine.open([Quick, Plain]);
    const instances = await Promise.all(
      [Quick, Plain].map((each) => db.insert(each, { text: '', datetime: new Date(0), json: 0 })),
    );
    const patches = fc.record(
      Object.fromEntries(
        Object.keys(columns).map((key) => [key, fc.oneof(VALUES[key as 'text'], VALUES[key as 'text'], junk)]),
      ),
      { requiredKeys: [], noNullPrototype: true },
    );
    const agree = fc.asyncProperty(patches, fc.constantFrom(1, 1, 1, 2), fc.boolean(), async (patch, id, byKey) => {
      const [quick, plain] = await Promise.all(
        [Quick, Plain].map(async (each, at) => {
          const instance = Object.assign(instances[at], { id });
          const result = await (byKey ? db.update(each, id, patch) : db.update(instance, patch)).catch((error) => ({
            name: error.name,
            issues: error.issues,
          }));
          return [result, instance, await db.find(each, 1)].map((row) => ({ ...row, at: undefined }));
        }),
      );
      expect(quick).toEqual(plain);
    });
    await fc.assert(agree, { seed: 12, numRuns: sized(100, 400) });
  });

  test('a constructor may throw, or call the database, while rows are being built', async () => {
    const inner: Promise<number>[] = [];
    let state: { db?: Database; fail?: boolean } = {};
    const Base = entity('nosy', { at: 'datetime' }, { table: false });
    class Nosy extends (Base as new () => object) {
      constructor() {
        super();
        if (state.fail) {
          throw new TypeError('from the constructor');
        }
        if (state.db) {
          inner.push(state.db.count(Nosy, { at: gt(new Date(0)) }));
        }
      }
    }
    defineEntity(Nosy, { columns: {} });
    const databases = [await engine.open([Nosy]), await connect(':memory:', { entities: [Nosy] })];
    for (const db of databases) {
      state = {};
      await db.insertMany(Nosy, [{ at: new Date(0) }, { at: new Date(1) }]);
      state = { db };
      expect(await db.findAll(Nosy)).toHaveLength(2);
      await db.transaction(() => db.findAll(Nosy));
      expect(await Promise.all(inner.splice(0))).toEqual([1, 1, 1, 1]);
      state = { fail: true };
      await expect(db.findAll(Nosy)).rejects.toThrow(new TypeError('from the constructor'));
      expect(await db.count(Nosy)).toBe(2);
      await db.close();
    }
  });

  test('the results are the same where code cannot be generated', async () => {
    const run = async (...flags: string[]) => runNode([...flags, worker('round-trip'), (await engine.store()).url]);
    const [fast, plain] = [await run(), await run('--disallow-code-generation-from-strings')];
    expect(fast).toMatchObject({ code: 0, stdout: expect.stringContaining("place: Place { city: 'Bergen' }") });
    expect(plain).toEqual(fast);
  });
});

test('sqlite: a stamped start equals a full comparison, whatever changes in between', async () => {
  const store = await createStore('sqlite');
  const column = fc.record(
    { type: fc.constantFrom('text', 'integer', 'bigint'), nullable: fc.boolean(), index: fc.boolean() },
    { noNullPrototype: true },
  );
  const release = fc.dictionary(fc.constantFrom('a', 'b'), column, { noNullPrototype: true });
  const byHand = fc.constantFrom(
    'select 1',
    'drop index if exists item_a_idx',
    'drop table if exists item',
    'delete from mirrorm_tables',
  );
  await store.connect([entity('item', {})]);
  let stamped = 0;
  const agree = fc.asyncProperty(release, byHand, async (columns, statement) => {
    for (const before of ['select 1', statement]) {
      await store.exec(before);
      const planner = await store.connect([entity('item', columns)], { migrate: 'off' });
      const expected = await planner.planMigration({ revert: true });
      const statements = await store.statementsOf(async () =>
        expect(await planner.migrate({ revert: true })).toEqual(expected),
      );
      if (!statements.some((sql) => sql.includes('pragma_table_list'))) {
        stamped++;
      }
      await planner.close();
    }
  });
  await fc.assert(agree, { seed: 13, numRuns: sized(20, 100) });
  expect(stamped).toBeGreaterThan(sized(3, 15));
});
