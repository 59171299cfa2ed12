import type { ColumnDefinition } from 'mirrorm';
import { expect, test } from 'vitest';
import { BLOG } from '../support/blog.js';
import { eachEngine, fails } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';

const optional = (type: string, more = {}) => ({ type, nullable: true, ...more }) as ColumnDefinition;

eachEngine((engine) => {
  /** A database that an earlier release filled. */
  async function filled(Old: Loose, rows: object[]) {
    const store = await engine.store();
    await (await store.connect([Old])).insertMany(Old, rows);
    /** Starts a release, checks that a second start has nothing to do, and gives its rows. */
    const upgrade = async (New: Loose, ...others: Loose[]) => {
      const db = await store.connect([New, ...others]);
      expect(await db.planMigration()).toMatchObject({ steps: [], blockers: [] });
      return db.findAll(New, { orderBy: { id: 'asc' } });
    };
    return { store, upgrade };
  }

  test('a plan shows each step with its SQL, and only auto writes', async () => {
    const store = await engine.store();
    const plan = await (await store.connect(BLOG, { migrate: 'off' })).planMigration();
    expect(plan.steps).toContainEqual({
      description: 'create table post_tags',
      sql: expect.stringMatching(/^CREATE TABLE "post_tags"/),
    });
    expect(await store.refusal(BLOG, { migrate: 'check' })).toMatch(/needs: create table user/);
    expect(await store.tables()).toEqual([]);
    expect((await store.connect(BLOG)).startup).toEqual(plan);
    await store.connect(BLOG, { migrate: 'check' });
  });

  test('awkward defaults and checks cause no DDL on a second start, and edits to them are noticed', async () => {
    const defaults = [
      ['text', 'it\'s "x" \\ ;\r\n-- mirrorm:down\n(?) $1 $$'],
      ['text', ''],
      ['text', 'NULL'],
      ['integer', -5],
      ['integer', 2 ** 40],
      ['real', -1.5e-7],
      ['real', 1e21],
      ['bigint', -(2n ** 63n)],
      ['decimal', '-0.10'],
      ['boolean', false],
      ['datetime', new Date(1)],
      ['date', '2000-02-29'],
      ['uuid', 'a0000000-0000-0000-0000-000000000000'],
      ['json', { b: "'", a: [1, null] }],
      ['json', 'text'],
      ['blob', Uint8Array.of(0, 39, 92)],
    ] as const;
    const columns = Object.fromEntries(defaults.map(([type, value], at) => [`c${at}`, { type, default: value }]));
    const release = (limit: number, c3 = -5) =>
      entity(
        'row',
        {
          ...columns,
          c3: { type: 'integer', default: c3 },
          at: { type: 'datetime', default: 'now' },
          day: { type: 'date', default: 'now' },
          code: { type: 'text', length: 9, enum: ['a', "b'"], default: "b'" },
          money: { type: 'decimal', precision: 5, scale: 2, default: '1' },
        },
        {
          checks: [`c3 BETWEEN -9 AND ${limit} -- a comment`, "code <> 'x' or c1 like '%)'"],
          indexes: [{ properties: ['c3'], where: `c3 > ${limit} and code in ('a')` }],
        },
      );
    const { store, upgrade } = await filled(entity('row', {}), [{}]);
    const [backfilled] = await upgrade(release(5));
    expect(defaults.map((_, at) => backfilled[`c${at}`])).toEqual(defaults.map(([, value]) => value));
    expect(backfilled).toMatchObject({ at: expect.any(Date), money: '1.00' });
    expect(
      (await store.statementsOf(() => store.connect([release(5)]))).filter((sql) =>
        /^(create|alter|drop|insert|update|delete)/i.test(sql),
      ),
    ).toEqual([]);
    const { steps } = (await store.connect([release(6, -4)])).startup;
    expect(steps.map((step) => step.description.replace(/ row_\w+ .*/, '')).sort()).toEqual([
      'add check',
      'add index',
      'drop check',
      'drop index',
      'set the default of row.c3',
    ]);
    await store.exec('insert into "row" default values');
    expect((await upgrade(release(6, -4))).map((row) => row.c3)).toEqual([-5, -4]);
  });

  test('what the rows cannot satisfy is refused with counts and keys', async () => {
    const base = { n: optional('integer'), state: { type: 'text', enum: ['a', 'b'] } } as const;
    const { store } = await filled(entity('row', base), [
      { n: 7, state: 'a' },
      { n: 7, state: 'b' },
      { state: 'a' },
      { state: 'a' },
    ]);
    const Parent = entity('parent', {});
    const cases: [Loose, RegExp][] = [
      [
        entity('row', { ...base, extra: 'text' }),
        /add column row\.extra: 4 of 4 rows would have no value .*Give it a default/,
      ],
      [entity('row', { ...base, extra: { type: 'text', default: () => 'x' } }), /4 of 4 rows would have no value/],
      [
        entity('row', { ...base, extra: { type: 'text', default: 'x', unique: true } }),
        /4 of 4 rows share their value/,
      ],
      [entity('row', { ...base, n: 'integer' }), /make row\.n required: 2 of 4 rows hold NULL \(id 3, 4\)/],
      [
        entity('row', { ...base, n: optional('integer', { unique: true }) }),
        /2 of 4 rows share their value with another \(id 1, 2\)/,
      ],
      [entity('row', base, { checks: ['n > 7'] }), /2 of 4 rows fail n > 7 \(id 1, 2\)/],
      [entity('row', base, { checks: ['nope > 7'] }), /nope/],
      [
        entity('row', { ...base, state: { type: 'text', enum: ['a'] } }),
        /1 of 4 rows fail "state" IN \('a'\) \(id 2\)/,
      ],
      [
        entity('row', base, { relations: { parent: { kind: 'manyToOne', target: () => Parent, key: 'n' } } }),
        /2 of 4 rows point at no row of parent/,
      ],
      [
        entity('row', { state: { type: 'text', primary: true } }),
        /cannot change the primary key of row from \(id\) to \(state\)/,
      ],
      [entity('row', { ...base, id: { type: 'text', primary: true } }), /whether the key row\.id counts up/],
    ];
    for (const [New, message] of cases) {
      expect(await store.refusal([New, Parent])).toMatch(message);
    }
  });

  test('what they can satisfy is added in place, and dropped again once it is removed', async () => {
    const Parent = entity('parent', {});
    const Old = entity('row', { n: optional('integer'), state: { type: 'text', enum: ['a'] } });
    const { store, upgrade } = await filled(Old, [{ n: 1, state: 'a' }]);
    const columns = {
      n: { type: 'integer', unique: true },
      state: { type: 'text', enum: ['a', 'new'] },
      parentId: optional('integer'),
    } as const;
    const New = entity('row', columns, {
      checks: { positive: 'n > 0' },
      relations: { parent: { kind: 'manyToOne', target: () => Parent, key: 'parentId' } },
    });
    const db = await store.connect([New, Parent]);
    expect(db.startup.steps.map((step) => step.sql).join()).not.toContain('mirrorm_rebuilt');
    await fails(db.insert(New, { n: 1, state: 'new' }), 'UniqueViolationError');
    await fails(db.insert(New, { n: 0, state: 'new' }), 'CheckViolationError');
    await fails(db.insert(New, { n: 2, state: 'new', parentId: 9 }), 'ForeignKeyViolationError');
    await upgrade(entity('row', { n: optional('integer'), state: 'text', parentId: optional('integer') }), Parent);
    await store.exec(`insert into "row" (n, state, parent_id) values (1, 'x', 9), (0, 'y', 9), (null, 'z', 9)`);
    expect((await store.schema()).join()).not.toMatch(/row_n_key|positive|_fkey|_idx|_enum/);
  });

  test('a new check lets rows with NULL pass', async () => {
    const { upgrade } = await filled(entity('row', { n: optional('integer') }), [{}]);
    expect(await upgrade(entity('row', { n: optional('integer', { enum: [1] }) }, { checks: ['n > 0'] }))).toEqual([
      { id: 1, n: null },
    ]);
  });

  test('an enum gains a member that is its default in the same release', async () => {
    const { store, upgrade } = await filled(entity('row', { state: { type: 'text', enum: ['a'], default: 'a' } }), [
      {},
    ]);
    const New = entity('row', { state: { type: 'text', enum: ['a', 'b'], default: 'b' } });
    await upgrade(New);
    await store.exec('insert into "row" default values');
    expect((await upgrade(New)).map((row) => row.state)).toEqual(['a', 'b']);
  });

  test.each([
    ['text', 'integer', ['12', '-3'], [12, -3], ['thirty', '007', '1.0', ' 1', '', '9007199254740993']],
    ['text', 'bigint', ['9007199254740993'], [9007199254740993n], ['9223372036854775808']],
    ['text', 'real', ['0.1'], [0.1], ['0.1000000000000000000001']],
    ['text', 'boolean', ['true', '0'], [true, false], ['maybe']],
    [
      'text',
      'datetime',
      ['2021-01-02 03:04:05', '2021-01-02T03:04:05.5+01:00'],
      [new Date('2021-01-02T03:04:05Z'), new Date('2021-01-02T02:04:05.5Z')],
      ['03/04/2026', '2021-01-02 03:04:05.1234'],
    ],
    ['text', 'uuid', ['a0000000-0000-0000-0000-000000000000'], ['a0000000-0000-0000-0000-000000000000'], ['x']],
    ['text', 'json', ['{"a":[1]}'], [{ a: [1] }], ['{a}', 'null', '12345678901234567890123', '{"a":1,"a":2}']],
    ['text', 'blob', ['é\\x'], [Uint8Array.of(195, 169, 92, 120)], []],
    [{ type: 'text', length: 80 }, { type: 'text', length: 4 }, ['😀😀😀😀'], ['😀😀😀😀'], ['abcd ']],
    ['integer', 'text', [5], ['5'], []],
    ['integer', 'real', [2 ** 53 - 1], [2 ** 53 - 1], []],
    ['integer', 'boolean', [0, 1], [false, true], [2]],
    ['real', 'integer', [3], [3], [3.5, 1e300]],
    ['real', 'bigint', [3], [3n], [2 ** 62]],
    ['real', 'decimal', [0.1 + 0.2], ['0.30000000000000004'], []],
    ['real', { type: 'decimal', precision: 5, scale: 2 }, [1.5], ['1.50'], [1.005, 1000]],
    ['bigint', 'integer', [5n], [5], [2n ** 53n]],
    ['bigint', 'real', [5n], [5], [2n ** 53n + 1n]],
    [{ type: 'decimal', scale: 4 }, { type: 'decimal', scale: 2 }, ['1.5'], ['1.50'], ['1.005']],
    ['decimal', 'integer', ['2.00'], [2], ['2.5']],
    ['boolean', 'integer', [true], [1], []],
    ['boolean', 'text', [true], ['true'], []],
    ['datetime', 'date', [new Date('2021-01-02Z')], ['2021-01-02'], [new Date('2021-01-02T00:00:01Z')]],
    ['datetime', 'text', [new Date(1)], ['1970-01-01T00:00:00.001Z'], []],
    ['datetime', { type: 'datetime', format: 'unix' }, [new Date(1500)], [new Date(1500)], []],
    ['date', 'datetime', ['2021-01-02'], [new Date('2021-01-02Z')], []],
    ['date', 'integer', [], [], ['2021-01-02']],
    ['blob', 'text', [Uint8Array.of(97)], ['a'], [Uint8Array.of(255), Uint8Array.of(0)]],
    ['uuid', 'integer', [], [], ['a0000000-0000-0000-0000-000000000000']],
  ] as [unknown, unknown, unknown[], unknown[], unknown[]][])(
    '%j becomes %j only if every value survives',
    async (from, to, fitting, converted, unfit) => {
      const [Old, New] = [from, to].map((type) =>
        entity('row', {
          value: { ...(typeof type === 'string' ? { type } : (type as object)), nullable: true } as never,
        }),
      ) as [Loose, Loose];
      const { store, upgrade } = await filled(
        Old,
        [...unfit, ...fitting, null].map((value) => ({ value })),
      );
      if (unfit.length > 0) {
        expect(await store.refusal([New])).toMatch(
          new RegExp(
            `cannot change row.value from .*: ${unfit.length} of ${unfit.length + fitting.length + 1} rows hold a value .*\\(id 1`,
          ),
        );
        await store.exec(`delete from "row" where id <= ${unfit.length}`);
      }
      expect((await upgrade(New)).map((row) => row.value)).toEqual([...converted, null]);
      if (converted.length > 0) {
        expect(await (await store.connect([New])).count(New, { value: converted[0] })).toBe(1);
      }
    },
  );

  test('a key and the foreign keys to it change their type together', async () => {
    const release = (type: 'text' | 'uuid') => {
      const Parent = entity('parent', { id: { type, primary: true } });
      return [
        entity(
          'child',
          { parentId: type },
          { relations: { parent: { kind: 'manyToOne', target: () => Parent, key: 'parentId', onDelete: 'cascade' } } },
        ),
        Parent,
      ] as [Loose, Loose];
    };
    const [store, id] = [await engine.store(), 'a0000000-0000-0000-0000-000000000000'];
    await store.connect(release('text'));
    await store.exec(`insert into parent values ('${id}'); insert into child (parent_id) values ('${id}')`);
    const [Child, Parent] = release('uuid');
    const db = await store.connect([Child, Parent]);
    expect(await db.findAll(Child)).toEqual([{ id: 1, parentId: id }]);
    await db.delete(Parent, id);
    expect(await db.count(Child)).toBe(0);
  });

  test('a new required field of a nullable embedded object is filled only where the object is', async () => {
    const release = (more: object) => {
      const Address = entity('address', {}, { table: false, columns: { city: 'text', ...more } });
      return entity('row', { address: { embedded: () => Address, nullable: true } });
    };
    const { store, upgrade } = await filled(release({}), [{ address: { city: 'Oslo' } }, {}]);
    expect(await store.refusal([release({ zip: 'text' })])).toMatch(/1 of 2 rows would have no value/);
    expect((await upgrade(release({ zip: { type: 'text', default: '?' } }))).map((row) => row.address)).toEqual([
      { city: 'Oslo', zip: '?' },
      null,
    ]);
  });

  test('generated names past 63 bytes, or alike by chance, are distinct and stable', async () => {
    const long = 'ü'.repeat(30);
    const columns = Object.fromEntries(
      ['a', 'b'].map((end) => [long + end, { type: 'text', unique: true, enum: ['x'] } as const]),
    );
    const release = () => [
      entity(long, columns),
      entity('a_b', { c: { type: 'text', index: true } }),
      entity('a', { b_c: { type: 'text', index: true } }),
    ];
    const [first, second] = [await engine.store(), await engine.store()];
    await Promise.all([first.connect(release()), second.connect(release())]);
    expect(
      (await first.schema()).filter(
        (line) => /INDEX.*_(key|idx|idx_2|[\da-f]{8})"? ON/.test(line) && !line.includes('pkey'),
      ),
    ).toHaveLength(4);
    expect(await first.schema()).toEqual(await second.schema());
    expect((await first.connect(release())).startup.steps).toEqual([]);
  });
});
