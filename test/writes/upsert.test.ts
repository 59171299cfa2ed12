import { increment } from 'mirrorm';
import { expect, test } from 'vitest';
import { eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

const Item = entity('item', {
  sku: { type: 'text', unique: true },
  name: { type: 'text', default: 'unnamed' },
  stock: { type: 'integer', default: 0 },
  createdAt: { role: 'createdAt' },
  version: { role: 'version' },
  deletedAt: { role: 'deletedAt' },
});

eachEngine((engine) => {
  test('it inserts, then updates only what the data gives', async () => {
    const db = await engine.open([Item]);
    const first = await db.upsert(Item, { sku: 'a', name: 'Apple', stock: 3 }, { on: 'sku' });
    const second = await db.upsert(Item, { sku: 'a', stock: 5 }, { on: ['sku'] });
    expect(second).toBeInstanceOf(Item);
    expect(second).toEqual({ ...first, stock: 5, version: 2 });
    expect(await db.upsert(Item, { sku: 'a', name: 'No', stock: 6 }, { on: 'sku', update: ['stock'] })).toMatchObject({
      name: 'Apple',
      stock: 6,
    });
    expect(await db.upsert(Item, { sku: 'a', stock: 7 }, { on: 'sku', update: [] })).toMatchObject({
      stock: 6,
      version: 3,
    });
  });

  test('rows come back in input order, the last of two with one key wins, and all or nothing is written', async () => {
    const db = await engine.open([Item]);
    await db.insertMany(Item, [
      { sku: 's900', name: 'Old' },
      { sku: 's3', name: 'Older' },
    ]);
    const rows = [
      ...Array.from({ length: 1000 }, (_, at) => ({ sku: `s${at}`, stock: at })),
      { sku: 's3', stock: -1 },
      { sku: 's3', stock: -2 },
    ];
    const stored = await db.upsert(Item, rows, { on: 'sku' });
    expect(stored.map(({ sku, stock }) => ({ sku, stock }))).toEqual(rows);
    expect([stored[900], await db.find(Item, 2)]).toMatchObject([
      { id: 1, name: 'Old' },
      { name: 'Older', stock: -2 },
    ]);
    await fails(db.upsert(Item, [{ sku: 'new' }, { sku: 'other', id: 1 }], { on: 'sku' }), 'UniqueViolationError');
    await fails(db.upsert(Item, [{ sku: 'new' }, { sku: 5 }], { on: 'sku' }), 'ValidationError', '[1].sku');
    expect([await db.count(Item), await db.upsert(Item, [], { on: 'sku' })]).toEqual([1000, []]);
  });

  test('a soft-deleted row comes back', async () => {
    const db = await engine.open([Item]);
    await db.delete(await db.insert(Item, { sku: 'a' }));
    await db.upsert(Item, { sku: 'a', stock: 1 }, { on: 'sku' });
    expect(await db.find(Item, 1)).toMatchObject({ stock: 1, deletedAt: null });
  });

  test('on must be unique, and must have a value', async () => {
    const db = await engine.open([Item]);
    await fails(db.upsert(Item, { sku: 'a' }, { on: 'name' }), 'QueryError', /declared unique/);
    await fails(db.upsert(Item, { sku: 'a' }, undefined as never), 'QueryError', /declared unique/);
    await fails(db.upsert(Item, { sku: 'a' }, { on: 'id' }), 'QueryError', /id is undefined/);
  });

  test('update never writes a default or a generated key to a row that exists', async () => {
    const db = await engine.open([Item]);
    const stored = await db.insert(Item, { sku: 'a', name: 'Apple' });
    expect(await db.upsert(Item, { sku: 'a' }, { on: 'sku', update: ['id', 'name'] })).toEqual(stored);
    expect(await db.upsert(Item, { id: 9, sku: 'a', stock: 1 }, { on: 'sku', update: ['id', 'stock'] })).toMatchObject({
      id: 1,
      stock: 1,
    });
  });

  test('a row that is updated or brought back gets a new version and time, and a new row keeps those given', async () => {
    const Doc = entity('doc', {
      text: 'text',
      updatedAt: { role: 'updatedAt' },
      version: { role: 'version' },
      deletedAt: { role: 'deletedAt' },
    });
    const db = await engine.open([Doc]);
    const old = { id: 1, text: 'a', updatedAt: new Date(5), version: 3 };
    expect(await db.upsert(Doc, old, { on: 'id' })).toMatchObject(old);
    const again = await db.upsert(Doc, old, { on: 'id' });
    expect([again.version, again.updatedAt > old.updatedAt]).toEqual([4, true]);
    await db.delete(Doc, 1);
    expect(await db.upsert(Doc, old, { on: 'id', update: ['id'] })).toMatchObject({ version: 6, deletedAt: null });
    expect(await db.upsert(Doc, old, { on: 'id', update: ['updatedAt'] })).toMatchObject({ version: 7 });
    const marked = { ...old, deletedAt: new Date(9) };
    expect(await db.upsert(Doc, marked, { on: 'id', update: ['deletedAt'] })).toMatchObject({ deletedAt: new Date(9) });
  });

  test('a patch as update is for rows that exist, counts each repeat, and keeps the rules', async () => {
    const Stat = entity('stat', {
      url: { type: 'text', unique: true },
      hits: { type: 'integer', rules: { max: 4 } },
      note: 'text',
      version: { role: 'version' },
      deletedAt: { role: 'deletedAt' },
    });
    const db = await engine.open([Stat]);
    const hit = (...urls: string[]) =>
      db.upsert(
        Stat,
        urls.map((url) => ({ url, hits: 1, note: 'new' })),
        { on: 'url', update: { hits: increment(1), note: 'again' } },
      );
    const [b, a, again] = await hit('b', 'a', 'b');
    expect([b, a, again]).toMatchObject([
      { hits: 1 },
      { hits: 1, note: 'new' },
      { hits: 2, note: 'again', version: 2 },
    ]);
    await db.delete(a);
    await Promise.all([hit('a'), hit('a'), hit('a')]);
    await fails(hit('a'), 'ValidationError', 'hits');
    expect(await db.find(Stat, a.id)).toMatchObject({ hits: 4, deletedAt: null });
    await fails(db.upsert(Stat, a, { on: 'url', update: { version: 1 } }), 'QueryError', 'version');
    await fails(db.upsert(Stat, a, { on: 'url', update: { id: 9 } }), 'QueryError', 'generated key');
    await fails(db.upsert(Stat, { ...a, hits: increment(1) }, { on: 'url' }), 'ValidationError', 'hits');
  });

  test('a partial unique index serves as on, for the rows that it covers', async () => {
    const Account = entity(
      'account',
      { email: 'text', name: 'text', deletedAt: { role: 'deletedAt' } },
      { indexes: [{ properties: ['email'], unique: true, where: 'deleted_at is null' }] },
    );
    const db = await engine.open([Account]);
    await db.delete(await db.insert(Account, { email: 'a', name: 'gone' }));
    const live = await db.upsert(Account, { email: 'a', name: 'first' }, { on: 'email', update: [] });
    expect(await db.upsert(Account, { email: 'a', name: 'no' }, { on: 'email', update: [] })).toEqual(live);
    expect(await db.upsert(Account, { email: 'a', name: 'second' }, { on: 'email' })).toEqual({
      ...live,
      name: 'second',
    });
    expect(await db.find(Account, 1, { withDeleted: true })).toMatchObject({
      name: 'gone',
      deletedAt: expect.any(Date),
    });
  });

  test('rows that the table takes for the same under another spelling are found', async () => {
    const store = await engine.store();
    await store.exec(
      engine.name === 'sqlite'
        ? 'create table tag (id integer primary key, name text collate nocase unique)'
        : `create table tag (id serial primary key, name text unique);
          create function fold() returns trigger language plpgsql as 'begin new.name = lower(new.name); return new; end';
          create trigger fold before insert on tag for each row execute function fold()`,
    );
    const Tag = entity('tag', { name: { type: 'text', unique: true } });
    const db = await store.connect([Tag], { migrate: 'off' });
    const rows = (...names: string[]) => names.map((name) => ({ name }));
    const [sql, orm] = await db.insertMany(Tag, rows('sql', 'orm'));
    const stored = await db.upsert(Tag, rows('SQL', 'new', 'ORM'), { on: 'name', update: [] });
    expect(stored).toMatchObject([sql, { name: 'new' }, orm]);
    const added = await db.insertMany(Tag, rows('Sql', 'Fresh'), { onConflict: 'ignore' });
    expect([added.length, (await db.findOrThrow(Tag, added[0].id)).name.toLowerCase()]).toEqual([1, 'fresh']);
  });

  test('a time serves as on', async () => {
    const Tick = entity('tick', { at: { type: 'datetime', unique: true }, n: 'integer' });
    const db = await engine.open([Tick]);
    const ticks = (n: number, ...times: number[]) => times.map((time) => ({ at: new Date(time), n }));
    await db.insertMany(Tick, ticks(0, 1, 2, 3));
    const stored = await db.upsert(Tick, ticks(1, 3, 4, 1), { on: 'at', update: [] });
    expect(stored.map(({ id, n }) => [id, n])).toEqual([
      [3, 0],
      [4, 1],
      [1, 0],
    ]);
  });

  test('each row is bound once', async () => {
    let encoded = 0;
    const codec = { encode: (value: unknown) => `${value}`.slice(0, ++encoded), decode: String };
    const Counted = entity('counted', { text: { type: 'text', codec } });
    const db = await engine.open([Counted]);
    await db.upsert(
      Counted,
      [1, 2, 3].map((id) => ({ id, text: 'a' })),
      { on: 'id' },
    );
    expect(encoded).toBe(3);
  });
});
