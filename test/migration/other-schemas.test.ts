import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { defineEntity, ReadOnlyEntity } from 'mirrorm';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { eachEngine, fails, SERVER_URL } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';
import { project } from '../support/project.js';

/** The name of a schema that does not exist yet, and is dropped after the test's store. */
function otherSchema() {
  const schema = `Other_${randomUUID().slice(0, 8)}`;
  onTestFinished(async () => {
    const client = new pg.Client(SERVER_URL);
    await client.connect();
    await client.query(`drop schema if exists "${schema}" cascade`).finally(() => client.end());
  });
  return schema;
}

eachEngine((engine) => {
  test('tables of one name in two schemas are made, related, converted, renamed and dropped apart', async () => {
    const schema = otherSchema();
    const release = (table: string, code: object, renamedFrom?: string): [Loose, Loose] => {
      const Account = entity(table, { code: code as never }, { schema, renamedFrom });
      const relations = { account: { kind: 'manyToOne', target: () => Account, key: 'accountId' } } as const;
      return [Account, entity('user', { accountId: 'integer', code: { type: 'text', index: true } }, { relations })];
    };
    const store = await engine.store();
    const [Old, OldUser] = release('user', { type: 'text', index: true });
    const old = await store.connect([Old, OldUser]);
    await old.insert(OldUser, { accountId: (await old.insert(Old, { code: 'x' })).id, code: 'y' });
    await fails(old.insert(OldUser, { accountId: 9, code: 'z' }), 'ForeignKeyViolationError');
    const [Account, User] = release('account', { type: 'integer', unique: true }, 'user');
    expect(await store.refusal([Account, User])).toContain(
      `cannot change ${schema}.account.code from text to integer: 1 of 1 rows`,
    );
    await old.update(Old, 1, { code: '7' });

    const db = await store.connect([Account, User]);
    expect(await db.findAll(User, { include: { account: true } } as never)).toEqual([
      { id: 1, accountId: 1, code: 'y', account: { id: 1, code: 7 } },
    ]);
    await fails(db.insert(Account, { code: 7 }), 'UniqueViolationError', /Account\.code/);
    expect(await db.planMigration()).toEqual({ steps: [], notices: [], blockers: [] });
    const slim = await store.connect([entity('account', {}, { schema })]);
    expect((await slim.migrate({ drop: [`${schema}.account.code`] })).steps).toHaveLength(1);
  });

  test('files for another schema go up and down', async () => {
    const schema = otherSchema();
    const { store, folder, release, ok } = await project(engine.name);
    release({ age: 'text' }, { schema });
    await ok('migrate', 'generate', 'first').then(() => ok('migrate', 'up'));
    const table = engine.name === 'sqlite' ? `"${schema}.item"` : `"${schema}".item`;
    await store.exec(`insert into ${table} (age) values ('7')`);
    release({ age: { type: 'integer', index: true } }, { schema });
    await ok('migrate', 'generate', 'second');
    const Item = entity('item', { age: { type: 'integer', index: true } }, { schema });
    const db = await store.connect([Item], { migrate: { files: join(folder, 'migrations') } });
    expect(await db.findAll(Item)).toEqual([{ id: 1, age: 7 }]);
    await ok('migrate', 'down');
    expect(await store.rows(`select age from ${table}`)).toEqual([['7']]);
  });

  test('a read-only entity is checked against its view or table, and never migrated', async () => {
    const readOnly = (columns: object) =>
      defineEntity(class Log extends ReadOnlyEntity {}, { columns: columns as never }) as Loose;
    const store = await engine.store();
    const Log = readOnly({ line: { type: 'text', index: true } });
    expect((await store.connect([Log])).startup).toMatchObject({
      steps: [],
      notices: [expect.stringMatching(/^log does not exist/)],
    });
    await store.exec("create table log (line text, more text); insert into log values ('a', 'b')");
    const db = await store.connect([Log]);
    expect([db.startup, await db.findAll(Log)]).toEqual([{ steps: [], notices: [], blockers: [] }, [{ line: 'a' }]]);
    expect(await store.refusal([readOnly({ other: 'text' })])).toMatch(
      /log is mapped as read-only, and has no column other/,
    );
  });
});
