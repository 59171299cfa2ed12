import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createStore, type Store } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { project } from '../support/project.js';

const VIEWS = `create view ages with (security_barrier) as select id, age, 'a\nb' as note from item where id > 0 with local check option;
  create view oldest as select max(age) as age from ages;
  comment on view ages is 'it''s all'; comment on column oldest.age is 'the top';
  grant select on ages to public; grant update (age) on ages to pg_monitor with grant option;
  grant select on ages to pg_monitor; alter view oldest owner to pg_monitor;
  revoke insert, update on oldest from pg_monitor; grant update (age) on oldest to pg_monitor`;

const describeViews = (store: Store) =>
  store.rows(`select relname, reloptions, relowner::regrole, obj_description(oid), col_description(oid, 1),
      (select array_agg(item::text order by item::text) from unnest(coalesce(relacl, acldefault('r', relowner))) item), (select attacl from pg_attribute where attrelid = oid and attname = 'age')
    from pg_class where relkind = 'v' and relnamespace = current_schema()::regnamespace order by 1`);

test('postgres: views over a converted column come back with their options, owners, grants and comments', async () => {
  const store = await createStore('postgres');
  await store.connect([entity('item', { age: 'text' })]);
  await store.exec(`insert into item (age) values ('9'), ('10'); ${VIEWS}`);
  const [[schema]] = (await store.rows('select current_schema()')) as [[string]];
  await store.exec(`alter default privileges in schema ${schema} grant delete on tables to pg_signal_backend`);
  const before = await describeViews(store);
  const { steps } = (await store.connect([entity('item', { age: 'integer' })])).startup;
  expect(steps.map(({ description }) => description)).toEqual([
    'drop view oldest for the change of type',
    'drop view ages for the change of type',
    'change item.age from text to integer',
    'make view ages again',
    'make view oldest again',
  ]);
  expect([await describeViews(store), await store.rows('select * from oldest')]).toEqual([before, [[10]]]);
  expect(await store.rows('select distinct note from ages')).toEqual([['a\nb']]);
});

test.each([
  ['create materialized view ages as select age from item', {}, /under the view ages: it is materialized/],
  [
    'create view ages as select age from item; create rule quiet as on delete to ages do instead nothing',
    {},
    /rule quiet .* would go with it/,
  ],
  [
    "create view ages as select age from item; create function top() returns setof ages language sql as 'select * from ages'",
    {},
    /function top\(\) would go/,
  ],
  ['create view ages as select upper(age) from item', {}, /cannot make view ages again: .*upper\(bigint\)/],
  [
    'create view ages as select age, name from item',
    { title: { type: 'text', renamedFrom: 'name' } },
    /in two releases/,
  ],
  ["create policy adults on item using (age <> '')", {}, /policy adults .* depends on it/],
])(
  'postgres: a conversion is refused where what uses the column cannot come back: %s',
  async (statement, more, message) => {
    const store = await createStore('postgres');
    await store.connect([entity('item', { age: 'text', name: 'text' })]);
    await store.exec(statement);
    expect(await store.refusal([entity('item', { age: 'integer', ...more } as never)])).toMatch(message);
  },
);

test("postgres: a file makes a view again only where it is the same as in its author's database", async () => {
  const { store, folder, release, ok } = await project('postgres');
  release({ age: 'text' });
  await ok('migrate', 'generate', 'first');
  const others = [await createStore('postgres'), await createStore('postgres')];
  for (const each of [store, ...others]) {
    await ok('migrate', 'up', '--url', each.url);
    await each.exec(VIEWS);
  }
  await others[0]!.exec('grant insert on ages to public');
  await others[1]!.exec('create or replace view oldest as select min(age) as age from ages');
  const before = await describeViews(store);
  release({ age: 'integer' });
  await ok('migrate', 'generate', 'second').then(() => ok('migrate', 'up'));
  await ok('migrate', 'down');
  expect(await describeViews(store)).toEqual(before);
  for (const other of others) {
    const options = { migrate: { files: join(folder, 'migrations') } };
    expect(await other.refusal([entity('item', { age: 'integer' })], options)).toMatch(
      /the view \w+ would not come back as it is here/,
    );
  }
});
