import { connect } from 'mirrorm';
import { expect, test } from 'vitest';
import { createStore, eachEngine } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { project } from '../support/project.js';

const mood = (...members: string[]) => ({ type: 'text', enum: members, native: 'mood', default: 'ok' }) as const;

/** Migrates, and gives the reasons why that breaks the release before. */
async function breaking(store: Awaited<ReturnType<typeof createStore>>, next: ReturnType<typeof entity>) {
  const { startup } = await store.connect([next]);
  return startup.steps.flatMap((step) => step.breaksEarlierRelease ?? []).join('; ');
}

eachEngine((engine) => {
  test('enum types, arrays, native types and expressions are created, once', async () => {
    const columns = {
      mood: mood('sad', 'ok'),
      moods: { type: 'text', array: true, enum: ['sad', 'ok'], native: 'mood', default: ['ok'] },
      tags: { type: 'text', array: true, default: ['a "b"'] },
      small: { type: 'integer', native: 'smallint', default: 2 },
      level: { type: 'integer', generated: 'byDefault', sql: '1 + 2' },
      twice: { type: 'integer', generated: 'always', sql: 'small * 2' },
    };
    const store = await engine.store();
    const Item = entity('item', columns as never);
    const db = await store.connect([Item]);
    await store.exec('insert into item (id) values (1)');
    expect(await db.findAll(Item)).toEqual([
      { id: 1, mood: 'ok', moods: ['ok'], tags: ['a "b"'], small: 2, level: 3, twice: 4 },
    ]);
    const before = await store.dump();
    expect([(await store.connect([Item])).startup, await store.dump()]).toEqual([
      { steps: [], notices: [], blockers: [] },
      before,
    ]);

    const more = { mood: mood('sad', 'meh', 'ok'), thrice: { type: 'integer', generated: 'always', sql: 'small * 3' } };
    const Grown = entity('item', { ...columns, ...more } as never);
    expect(await (await store.connect([Grown])).update(Grown, 1, { mood: 'meh' })).toMatchObject({
      mood: 'meh',
      thrice: 6,
    });
  });

  test.each([{ native: 'mood' }, { native: 'mood', array: true }, { array: true }])(
    'an enum (%o) gains a value, and the release before starts until a row holds it',
    async (options) => {
      const store = await engine.store();
      const release = (...members: string[]) => entity('item', { mood: { type: 'text', enum: members, ...options } });
      const as = (member: string) => ({ mood: 'array' in options ? [member] : member });
      await store.connect([release('ok')]);
      const Later = release('ok', 'sad');
      const db = await store.connect([Later]);
      await db.insert(Later, as('ok'));
      expect((await store.connect([release('ok')])).startup.notices).toEqual([expect.stringMatching(/later release/)]);
      await db.insert(Later, as('sad'));
      expect(await store.refusal([release('ok')])).toMatch(/it cannot read item: 1 of 2 rows/);
    },
  );

  test.each([{ native: 'mood' }, { native: 'mood', array: true }, { array: true }])(
    'an enum (%o) loses a value only where no row holds it, and each change breaks the release before',
    async (options) => {
      const store = await engine.store();
      const release = (...members: string[]) => entity('item', { mood: { type: 'text', enum: members, ...options } });
      const Both = release('ok', 'sad');
      await (await store.connect([Both])).insert(Both, { mood: 'array' in options ? ['sad'] : 'sad' });
      expect(await store.refusal([release('ok')])).toMatch(/item.*: 1 of 1 rows? .*\(id 1\)/);
      expect(await breaking(store, release('sad'))).toMatch(/may write values of item\.mood that are no longer/);
      expect(await breaking(store, release('sad', 'meh'))).toMatch(/cannot read rows that hold a new value/);
      expect((await store.connect([release('sad', 'meh')])).startup.steps).toEqual([]);
      expect(await breaking(store, release('ok', 'sad', 'meh'))).toMatch(/cannot read rows that hold a new value/);
    },
  );

  test('a new type of items breaks the release before, which starts until it meets such an item', async () => {
    const store = await engine.store();
    const [Before, After] = ['integer', 'bigint'].map((type) =>
      entity('item', { list: { type, array: true } } as never),
    );
    await store.connect([Before!]);
    expect(await breaking(store, After!)).toBe('the release before reads and writes item.list as integer[]');
    await store.connect([Before!]);
    await (await store.connect([After!])).insert(After!, { list: [2n ** 60n] });
    expect(await store.refusal([Before!])).toMatch(/it cannot read item: 1 of 1 row/);
  });

  test.each(engine.name === 'sqlite' ? (['text', 'json'] as const) : (['text'] as const))(
    'an array that becomes %s breaks the release before',
    async (type) => {
      const store = await engine.store();
      await store.connect([entity('item', { list: { type: 'text', array: true } })]);
      expect(await breaking(store, entity('item', { list: type }))).toContain('item.list as text[]');
    },
  );

  test('a formula that changes gets a notice', async () => {
    const store = await engine.store();
    const release = (sql: string) =>
      entity('item', { n: 'integer', more: { type: 'integer', generated: 'always', sql } });
    await store.connect([release('n * 2')]);
    const { startup } = await store.connect([release('n * 3')]);
    expect(startup).toMatchObject({ steps: [], notices: [expect.stringMatching(/^item\.more keeps the formula/)] });
  });

  test('a formula for a column that holds stored values is refused', async () => {
    const store = await engine.store();
    await store.connect([entity('item', { n: 'integer', more: { type: 'integer', default: 0 } })]);
    const Computed = entity('item', { n: 'integer', more: { type: 'integer', generated: 'always', sql: 'n * 2' } });
    expect(await store.refusal([Computed])).toMatch(/^item\.more has a formula in the entity, but holds stored values/);
  });
});

test("postgres: converting a column that a trigger's function uses gets a notice", async () => {
  const store = await createStore('postgres');
  await store.connect([entity('item', { code: 'text' })]);
  await store.exec(`create function tidy() returns trigger language plpgsql as 'begin new.code = lower(new.code); return new; end';
    create trigger tidy before insert on item for each row execute function tidy()`);
  const { notices } = (await store.connect([entity('item', { code: 'integer' })])).startup;
  expect(notices).toEqual([expect.stringMatching(/^the trigger tidy uses a column whose type changes/)]);
});

test('postgres: a server that quotes all names changes no plan', async () => {
  const url = `${(await createStore('postgres')).url}&options=-c%20quote_all_identifiers%3Don`;
  await using db = await connect(url, { entities: [entity('item', { code: { type: 'text', index: true } })] });
  expect((await db.planMigration()).steps).toEqual([]);
});

test('postgres: an enum type gains values in their places, and goes down with its file', async () => {
  const { store, release, ok } = await project('postgres');
  const labels = async () =>
    (
      await store.rows("select enumlabel from pg_enum where enumtypid = to_regtype('mood') order by enumsortorder")
    ).flat();
  release({ mood: mood('sad', 'ok') });
  await ok('migrate', 'generate', 'first').then(() => ok('migrate', 'up'));
  await ok('migrate', 'down');
  expect(await labels()).toEqual([]);
  await ok('migrate', 'up');
  const { steps } = (await store.connect([entity('item', { mood: mood('awful', 'sad', 'meh', 'ok', 'fine') })]))
    .startup;
  expect([await labels(), steps[0]!.breaksEarlierRelease]).toEqual([
    ['awful', 'sad', 'meh', 'ok', 'fine'],
    expect.stringMatching(/new value of item\.mood/),
  ]);
});

test('postgres: naming the type of an adopted column changes nothing, and no column is converted to one', async () => {
  const store = await createStore('postgres');
  await store.exec(`create type mood as enum ('ok'); create table item (id integer primary key, mood mood not null, tags text[] not null, name text not null);
    insert into item values (1, 'ok', '{a}', 'n')`);
  await store.connect([entity('item', { mood: 'text', tags: 'text', name: 'text' })]);
  const typed = {
    mood: { type: 'text', enum: ['ok'], native: 'mood' },
    tags: { type: 'text', array: true },
    name: 'text',
  };
  expect((await store.connect([entity('item', typed as never)], { migrate: 'check' })).startup.steps).toEqual([]);
  for (const name of [
    { type: 'text', native: 'inet' },
    { type: 'text', array: true },
  ]) {
    expect(await store.refusal([entity('item', { ...typed, name } as never)])).toMatch(
      /item\.name from text to .*Change it by hand/,
    );
  }
  const Wider = entity('item', { ...typed, mood: { type: 'text', enum: ['ok', 'new'] } } as never);
  const { notices } = await (await store.connect([Wider], { migrate: 'off' })).planMigration();
  expect(notices).toEqual([expect.stringMatching(/its type mood, which mirrorm did not make, does not list new/)]);
});

eachEngine((engine) => {
  const arrayOf = (type: string, more = {}) => entity('item', { list: { type, array: true, ...more } } as never);

  test.each([
    ['text', {}, ['abc'], 'integer', {}],
    ['integer', {}, [1], 'text', {}],
    ['text', {}, ['abc'], 'text', { length: 2 }],
    ['text', { enum: ['a', 'b'] }, ['b'], 'text', { enum: ['a'] }],
    ['decimal', { scale: 2 }, ['1.50'], 'decimal', { scale: 3 }],
  ])('an array of %s %j that holds %j does not become one of %s %j', async (from, before, list, to, after) => {
    const store = await engine.store();
    const Before = arrayOf(from, before);
    const db = await store.connect([Before]);
    await db.insert(Before, { list });
    expect(await store.refusal([arrayOf(to, after)])).toMatch(/cannot change .*item\.list/);
    expect(await db.findAll(Before)).toEqual([{ id: 1, list }]);
  });
});

test('sqlite: a json column becomes an array only while every row holds such a list', async () => {
  const store = await createStore('sqlite');
  const Json = entity('item', { list: 'json' });
  const List = entity('item', { list: { type: 'text', array: true } } as never);
  const db = await store.connect([Json]);
  await db.insertMany(Json, [{ list: ['a'] }, { list: [{ x: 1 }] }]);
  expect(await store.refusal([List])).toMatch(/item\.list from json to text\[\]: 1 of 2 rows/);
  await db.delete(Json, 2);
  expect(await (await store.connect([List])).findAll(List)).toEqual([{ id: 1, list: ['a'] }]);
});

test('postgres: an enum type gets its schema made', async () => {
  const store = await createStore('postgres');
  const schema = `types_${crypto.randomUUID().slice(0, 8)}`;
  const Item = entity('item', { mood: { type: 'text', enum: ['ok'], native: `${schema}.mood` } } as never);
  const db = await store.connect([Item]);
  expect(await db.insert(Item, { mood: 'ok' })).toEqual({ id: 1, mood: 'ok' });
  await store.exec(`drop schema ${schema} cascade`);
});

test.each([
  ['integer', 'integer', 7],
  ['real', 'real', 1.5],
] as const)('postgres: the release before goes on after a native %s became a wide one', async (type, native, value) => {
  const store = await createStore('postgres');
  const Before = entity('item', { value: { type, native } });
  const running = await store.connect([Before]);
  await running.insert(Before, { value });
  expect(await breaking(store, entity('item', { value: type }))).toBe('');
  for (const db of [running, await store.connect([Before])]) {
    const { id } = await db.insert(Before, { value });
    expect(await db.findAll(Before, { where: { id, value } })).toMatchObject([{ value }]);
  }
});

test.each([{ native: 'inet' }, { native: 'mood', enum: ['ok'] }])(
  'postgres: text that loses its native type (%o) breaks the release before',
  async (options) => {
    const store = await createStore('postgres');
    await store.connect([entity('item', { value: { type: 'text', ...options } })]);
    expect(await breaking(store, entity('item', { value: 'text' }))).toContain(`as text as ${options.native}`);
  },
);
