import { defineEntity } from 'mirrorm';
import { expect, test } from 'vitest';
import { eachEngine } from '../support/engines.js';
import type { Loose } from '../support/entity.js';

const SESSION = { token: 'text', userId: 'integer' };

function named(name: string, columns: object = SESSION, table?: string): Loose {
  const target = Object.defineProperty(class {}, 'name', { value: name });
  return defineEntity(target, { table, columns: { id: { type: 'integer', primary: true }, ...columns } });
}

eachEngine((engine) => {
  test('a class that a bundler renamed gets no empty table in place of its rows', async () => {
    const store = await engine.store();
    // The kept column makes the table differ from what its class maps.
    await store.connect([named('Session', { ...SESSION, old: { type: 'text', nullable: true } })]);
    const Session = named('Session');
    await (await store.connect([Session])).insert(Session, { token: 'a', userId: 1 });
    const grown = { ...SESSION, more: { type: 'text', nullable: true } };
    for (const Renamed of [
      named('Session2'),
      named('Session2', grown),
      named('Session2', {
        key: { type: 'text', renamedFrom: 'token' },
        ownerId: { type: 'integer', renamedFrom: 'user_id' },
      }),
      named('Abc'),
      named('Abc', grown),
      named('Other'),
    ]) {
      expect(await store.refusal([Renamed])).toMatch(
        /session has its columns and holds rows.*write @Entity\('session'\)/,
      );
    }
    const Mended = named('Session2', SESSION, 'session');
    expect(await (await store.connect([Mended])).count(Mended)).toBe(1);
    expect((await store.connect([named('Session2', SESSION, 'session2')])).startup.steps).toHaveLength(1);
  });

  test('a table that others made is protected from a numbered class too', async () => {
    const store = await engine.store();
    await store.exec(
      "create table session (id integer primary key, token text, user_id integer); insert into session values (1, 'a', 1)",
    );
    expect(await store.refusal([named('Session2')])).toMatch(/cannot create table session2/);
    expect((await store.connect([named('Login')])).startup.steps).toHaveLength(1);
  });

  test('names with digits, and tables that replace nothing, are created as ever', async () => {
    const store = await engine.store();
    const [OAuth, Empty] = [named('OAuth', { secret: 'text' }), named('Empty', { note: 'text' })];
    await (await store.connect([OAuth, Empty])).insert(OAuth, { secret: 's' });
    await store.connect([OAuth, named('OAuth2', { secret: 'text' }), named('Empty2', { note: 'text' })]);
    await store.connect([named('OAuth3', SESSION)]);
    expect(await store.tables()).toEqual(expect.arrayContaining(['o_auth2', 'empty2', 'o_auth3']));
  });
});
