import fc from 'fast-check';
import { type Database, increment, type QueryEvent } from 'mirrorm';
import { expect, test } from 'vitest';
import { createStore, sized } from '../support/engines.js';
import { entity } from '../support/entity.js';

const Item = entity('item', {
  name: { type: 'text', unique: true },
  hits: 'integer',
  parent: { type: 'integer', nullable: true },
});

const SCHEMA = `
  create table item (id integer primary key, name text not null unique on conflict rollback,
    hits integer not null check (hits < 5), parent integer references item deferrable initially deferred);
  create trigger refuse after update on item when new.hits = 3 begin select raise(rollback, 'three'); end`;

type Call = (db: Database) => Promise<unknown>;

const key = fc.integer({ min: 1, max: 5 });
const row = fc.record({
  name: fc.constantFrom(...'abcdefghij'),
  hits: fc.nat(5),
  parent: fc.option(key, { freq: 2 }),
});
const rows = fc.array(row, { minLength: 2, maxLength: 3 });
const call = <T>(name: string, given: fc.Arbitrary<T>, run: (db: Database, given: T) => Promise<unknown>) =>
  given.map((value) => ({ name, value, run: ((db) => run(db, value)) as Call }));

const anyCall = fc.oneof(
  call('insert', row, (db, data) => db.insert(Item, data)),
  call('insertMany', rows, (db, list) => db.insertMany(Item, list)),
  call('insert new', rows, (db, list) => db.insertMany(Item, list, { onConflict: 'ignore' })),
  call('upsert', rows, (db, list) => db.upsert(Item, list, { on: 'name' })),
  call('update', fc.tuple(key, row), (db, [id, patch]) => db.update(Item, id, patch)),
  call('updateMany', fc.nat(4), (db, hits) => db.updateMany(Item, { hits }, { hits: increment(1) })),
  call('delete', key, (db, id) => db.delete(Item, id)),
  call('findAll', fc.constant(0), (db) => db.findAll(Item, { orderBy: { id: 'asc' } })),
  call('raw', key, (db, id) => db.query(Item, `update or fail item set hits = hits + ${id} returning *`)),
);

test('calls that share commits give the results, errors, events and rows of the same calls one by one', async () => {
  const open = async () => {
    const store = await createStore('sqlite');
    await store.exec(SCHEMA);
    const db = await store.connect([Item], { migrate: 'off', pragmas: { synchronous: 'off' } });
    return { db, queries: store.queries };
  };
  const [shared, plain] = [await open(), await open()];
  const outcome = (result: Promise<unknown>) => result.catch((error) => `${error}`);
  const stateOf = async ({ db, queries }: { db: Database; queries: QueryEvent[] }) => {
    const events = queries.map(({ sql, rowCount, error }) => ({ sql, rowCount, error }));
    const stored = await db.query(Item, 'delete from item returning *');
    queries.length = 0;
    return { events, stored };
  };
  const agree = fc.asyncProperty(fc.array(anyCall, { minLength: 2, maxLength: 16, size: 'max' }), async (calls) => {
    const together = await Promise.all(calls.map(({ run }) => outcome(run(shared.db))));
    const oneByOne = [];
    for (const { run } of calls) {
      oneByOne.push(await outcome(run(plain.db)));
    }
    expect([together, await stateOf(shared)]).toEqual([oneByOne, await stateOf(plain)]);
  });
  await fc.assert(agree, { seed: 16, numRuns: sized(60, 400) });
});
