import { expect, test } from 'vitest';
import { createStore, eachEngine, fails, sized } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { fill, release } from '../support/indexed-items.js';
import { runNode, worker } from '../support/processes.js';

eachEngine((engine) => {
  test('of several processes that start at once, one migrates and all start', async () => {
    const store = await engine.store();
    const count = sized(3, 6);
    for (const type of ['text', 'integer']) {
      const results = await Promise.all(
        Array.from({ length: count }, () => runNode([worker('migrate'), store.url, type])),
      );
      expect(results.map(({ stdout, stderr }) => stderr || stdout.split('\n').at(-2)).sort()).toEqual([
        'migrated',
        ...Array(count - 1).fill('unchanged'),
      ]);
      if (type === 'text') {
        await store.exec(fill(20_000));
      }
    }
    expect(await store.rows('select count(*) from item where value = id * 3')).toEqual([[20_000]]);
  });

  test('when step 3 of 4 fails, schema and rows are as before, and the next start succeeds', async () => {
    const store = await engine.store();
    const Old = entity('item', { title: 'text', flag: 'text' });
    await (await store.connect([Old])).insertMany(Old, [
      { title: 'a', flag: 'true' },
      { title: 'b', flag: 't' },
    ]);
    await store.exec('create unique index by_hand on item (flag)');
    const New = entity('item', {
      name: { type: 'text', renamedFrom: 'title', index: true },
      flag: 'boolean',
      more: { type: 'text', nullable: true },
    });
    const { steps, blockers } = await (await store.connect([New], { migrate: 'off' })).planMigration();
    expect([steps.map((step) => step.description.split(' ')[0]), blockers]).toEqual([
      ['rename', 'add', 'change', 'add'],
      [],
    ]);
    expect(await store.refusal([New])).toMatch(/^cannot change item\.flag from text to boolean/);
    await store.exec('drop index by_hand');
    expect(await (await store.connect([New])).count(New, { flag: true })).toBe(2);
  });

  test('bookkeeping from a newer mirrorm is refused', async () => {
    const store = await engine.store();
    await store.connect([release('text')]);
    await store.exec('update mirrorm_tables set format = 2');
    expect(await store.refusal([release('text')])).toMatch(/format 2, which a newer mirrorm wrote/);
  });

  test.each([
    ["update mirrorm_tables set record = '{'", /^mirrorm_tables is damaged: the record of item .* Restore/],
    ["update mirrorm_tables set record = 'null'", /^mirrorm_tables is damaged: the record of item/],
    ['update mirrorm_tables set record = \'{"columns":[1],"constraints":[]}\'', /^mirrorm_tables is damaged/],
    [`update mirrorm_tables set record = replace(record, '"text"', '5')`, /^mirrorm_tables is damaged/],
    ["update mirrorm_releases set mapped = '[{}]'", /^mirrorm_releases is damaged: what the release at place 1 maps/],
    ['alter table mirrorm_releases drop column notices', /^mirrorm_releases is damaged: it has no column notices/],
    ['alter table mirrorm_releases rename column place to spot', /^cannot read mirrorm_releases: .*place/],
    ['alter table mirrorm_tables rename column record to notes', /^mirrorm_tables is damaged: it has no column record/],
  ])('damaged bookkeeping is refused: %s', async (damage, reason) => {
    const store = await engine.store();
    await store.connect([release('text')]);
    await store.exec(damage);
    expect(await store.refusal([release('integer')])).toMatch(reason);
  });

  test('damaged notices only cost a comparison', async () => {
    const store = await engine.store();
    await store.connect([release('text')]);
    await store.exec("update mirrorm_releases set notices = '['");
    expect((await store.connect([release('text')])).startup).toEqual({ steps: [], notices: [], blockers: [] });
  });
});

test('sqlite: a rebuild that fills the disk loses nothing', async () => {
  const store = await createStore('sqlite');
  await store.connect([release('text')]);
  await store.exec(fill(20_000));
  const [before, [[pages]]] = [await store.dump(), (await store.rows('pragma page_count')) as [[number]]];
  await fails(
    store.connect([release('integer')], { pragmas: { max_page_count: pages + 5 } }),
    'ConnectionError',
    /full/,
  );
  expect(await store.dump()).toEqual(before);
});

test('postgres: a migration gives up on a locked table instead of stalling everyone behind it', async () => {
  const store = await createStore('postgres');
  await store.connect([release('text')]);
  await store.exec('begin; select * from item');
  const New = entity('item', { value: { type: 'text', index: true }, more: { type: 'text', nullable: true } });
  await fails(
    store.connect([New], { lockTimeout: 100 }),
    'MigrationError',
    /stayed locked .* lockTimeout\. Nothing was changed/,
  );
  await store.exec('commit');
  expect((await store.connect([New])).startup.steps).toHaveLength(1);
});
