import { randomUUID } from 'node:crypto';
import { at, describe, gt, includes, linkTo, sql } from 'mirrorm';
import { expect, onTestFinished, test } from 'vitest';
import { createStore, eachEngine, fails } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';

test.each([
  ['snake_case', ['id', 'user_id', 'given', 'home_address_zip_code']],
  ['camelCase', ['id', 'userID', 'given', 'homeAddressZipCode']],
  ['PascalCase', ['Id', 'UserID', 'given', 'HomeAddressZipCode']],
] as const)('naming: %s names the columns that have no name', (naming, names) => {
  const Address = entity('address', { zipCode: 'text' }, { table: false, columns: { zipCode: 'text' } });
  const columns = {
    userID: 'text',
    named: { type: 'text', name: 'given' },
    homeAddress: { embedded: () => Address },
  } as const;
  expect(describe(entity('item', columns, { naming })).columns.map(({ name }) => name)).toEqual(names);
});

eachEngine((engine) => {
  test('tables of one name live in two schemas, with relations between them', async () => {
    const schema = `Auth ${randomUUID().slice(0, 8)}`;
    const store = await engine.store();
    if (engine.name === 'postgres') {
      onTestFinished(() => store.exec(`drop schema if exists "${schema}" cascade`));
    }
    const friends = { kind: 'manyToMany', target: (): Loose => Profile } as const;
    const Account = entity('users', { email: { type: 'text', unique: true } }, { schema, relations: { friends } });
    const account = { kind: 'manyToOne', target: () => Account, key: 'accountId' } as const;
    const Profile = entity('users', { accountId: 'integer' }, { relations: { account } });
    const db = await store.connect([Account, Profile]);
    expect(describe(Account)).toMatchObject({ table: `${schema}.users`, schema, bareTable: 'users' });

    await db.insert(Account, { id: 5, email: 'a' });
    await db.insert(Profile, { accountId: 5 });
    expect((await db.insert(Account, { email: 'b', friends: linkTo([1]) })).id).toBe(6);
    const found = await db.find(Account, 6, { include: { friends: { include: { account: true } } } } as never);
    expect(found).toEqual({ id: 6, email: 'b', friends: [{ id: 1, accountId: 5, account: { id: 5, email: 'a' } }] });
    await fails(db.insert(Account, { email: 'a' }), 'UniqueViolationError', /Users.*email/);
    const link = engine.name === 'postgres' ? `"${schema}".users_friends` : `"${schema}.users_friends"`;
    expect(await store.rows(`select users_id from ${link}`)).toEqual([[6]]);
    if (engine.name === 'postgres') {
      await store.exec(`alter table "${schema}".users alter email type integer using id`);
      await fails(db.findAll(Account), 'QueryError', 'has changed from text to integer');
    }
  });

  test('native types, enum arrays and SQL expressions make a new database', async () => {
    const risk = { type: 'text', native: 'risk', enum: ['low', 'high'] } as const;
    const Login = entity('login', {
      id: { type: 'integer', primary: true, native: 'int4' },
      risk,
      past: { ...risk, array: true, default: ['low'] },
      lasts: { type: 'text', native: 'interval' },
      tries: { type: 'integer', generated: 'byDefault', sql: '6 * 2' },
      doubled: { type: 'integer', generated: 'always', sql: 'tries * 2' },
    });
    const store = await engine.store();
    const db = await store.connect([Login]);
    const row = await db.insert(Login, { risk: 'high', lasts: '10 days' });
    expect(row).toEqual({ id: 1, risk: 'high', past: ['low'], lasts: '10 days', tries: 12, doubled: 24 });
    expect(await db.findAll(Login, { where: { past: includes('low') } })).toEqual([row]);
    expect(await db.count(Login, { risk: gt('low'), lasts: gt('3 days') })).toBe(engine.name === 'postgres' ? 1 : 0);
    expect((await store.connect([Login])).startup.steps).toEqual([]);
  });

  test('a JSON value cannot hold an operator, SQL or private state', async () => {
    class Secret {
      readonly #value = 1;
      get value() {
        return this.#value;
      }
    }
    const Item = entity('item', { data: 'json' });
    const db = await engine.open([Item]);
    for (const data of [{ a: sql`1` }, at('a', 2), [gt(1)], new Secret()]) {
      await fails(db.insert(Item, { data }), 'ValidationError', 'must not hold');
    }
    expect(await db.count(Item)).toBe(0);
  });
});

test.each([
  ['varchar(2)[]', '{"ab  "}', '{ab,NULL,"a "}'],
  ['oid', '-1', '7'],
  ['point', '(0.12345678901234567890123,1)', '(0.1,1)'],
])('postgres: text that a column of type %s would change is refused', async (type, changed, kept) => {
  const store = await createStore('postgres');
  await store.exec(`create table item (id serial primary key, value ${type} not null)`);
  const Item = entity('item', { value: 'text' });
  const db = await store.connect([Item]);
  await fails(db.insert(Item, { value: changed }), 'ValidationError', 'would round or cut it');
  await db.insert(Item, { value: kept });
  expect(await db.findAll(Item)).toEqual([{ id: 1, value: kept }]);
});
