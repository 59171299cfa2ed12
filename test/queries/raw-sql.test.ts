import { CamelCasePlugin, type Generated, type Kysely } from 'kysely';
import { sql } from 'mirrorm';
import { expect, test } from 'vitest';
import { AllTypes } from '../support/all-types.js';
import { BLOG, names, User } from '../support/blog.js';
import { eachEngine, fails } from '../support/engines.js';

interface DB {
  user: { id: Generated<number>; name: string; age: number | null };
}

eachEngine((engine) => {
  test('built and raw SQL is scanned into instances by column name', async () => {
    const db = await engine.open([...BLOG, AllTypes]);
    await db.insertMany(User, [
      { name: 'a', age: 1 },
      { name: "b'", age: 2 },
    ]);
    const built = await db.query(User, db.kysely<DB>().selectFrom('user').selectAll().where('age', '>', 1));
    expect(built).toStrictEqual([await db.find(User, 2)]);
    expect(
      await db.query(User, sql`select 7 as extra, mentor_id, colour, age, name, id from "user" where name = ${"b'"}`),
    ).toStrictEqual(built);
    const row = await db.insert(AllTypes, {
      bigint: 2n ** 62n + 1n,
      json: '7',
      boolean: true,
      datetime: new Date(5),
      decimal: '0.10',
    });
    expect(
      await db.query(AllTypes, sql`select * from all_types where "boolean" = ${true} and datetime = ${new Date(5)}`),
    ).toStrictEqual([row]);
  });

  test('a missing or doubled column is an error, also without rows', async () => {
    const db = await engine.open(BLOG);
    await fails(db.query(User, sql`select id, name from "user"`), 'QueryError', 'no column "age"');
    await fails(
      db.query(User, sql`select * from "user" join post on author_id = "user".id`),
      'QueryError',
      'more than one column "id"',
    );
    await fails(db.query(User, sql`selec 1`), 'QueryError', /syntax/);
    await fails(db.query(User, sql`select 1; select 2`), 'QueryError');
    await fails(db.query(User, 5 as never), 'QueryError', /takes a Kysely query/);
  });

  test('Kysely joins the ambient transaction, and its own transaction is one', async () => {
    const db = await engine.open(BLOG, { pool: 1 });
    const kysely = db.kysely<DB>();
    const undone = async () => {
      await kysely.insertInto('user').values({ name: 'raw' }).execute();
      await db.insert(User, { name: 'mapped' });
      expect(await kysely.selectFrom('user').select('name').orderBy('id').execute()).toEqual([
        { name: 'raw' },
        { name: 'mapped' },
      ]);
      throw new Error('undo');
    };
    await Promise.all([
      fails(db.transaction(undone), 'Error', 'undo'),
      kysely.selectFrom('user').selectAll().execute(),
    ]);
    await fails(kysely.transaction().setIsolationLevel('serializable').execute(undone), 'Error', 'undo');
    await kysely.transaction().execute((inner) => inner.insertInto('user').values({ name: 'kept' }).execute());
    expect(names(await db.findAll(User))).toEqual(['kept']);
    expect((await kysely.updateTable('user').set({ age: 1 }).executeTakeFirst()).numUpdatedRows).toBe(1n);
    await fails(kysely.insertInto('user').values({ name: 'kept' }).execute(), 'UniqueViolationError');
  });

  test("Kysely's connection() keeps to one connection, in its transactions too", async () => {
    const db = await engine.open(BLOG, { pool: 3 });
    await Promise.all([db.count(User), db.count(User), db.count(User)]);
    const useTemporaryTable = async (kysely: Kysely<unknown>) => {
      const note = () => sql`insert into noted values (1)`.execute(kysely);
      await sql`create temporary table noted (n integer)`.execute(kysely);
      await Promise.all([note(), note(), note(), db.count(User), kysely.transaction().execute(note)]);
      await fails(
        kysely.transaction().execute(() => note().then(() => Promise.reject(new Error('undo')))),
        'Error',
      );
      return (await sql`select n from noted`.execute(kysely)).rows.length;
    };
    expect(await db.kysely().connection().execute(useTemporaryTable)).toBe(4);
  });

  test('a Kysely with a plugin has transactions and one connection too', async () => {
    const db = await engine.open(BLOG, { pool: 3 });
    await Promise.all([db.insert(User, { name: 'a' }), db.count(User), db.count(User)]);
    const read = async (kysely: Kysely<unknown>) => {
      await sql`create temporary table mentors as select mentor_id from "user"`.execute(kysely);
      const rows = async () => (await sql`select mentor_id from mentors`.execute(kysely)).rows;
      return Promise.all([rows(), rows(), kysely.transaction().execute(rows)]);
    };
    const camelCased = db.kysely().withPlugin(new CamelCasePlugin());
    expect(await camelCased.connection().execute(read)).toEqual(Array(3).fill([{ mentorId: null }]));
  });

  test('whole numbers come as numbers, and as bigints where those would round', async () => {
    const db = await engine.open([]);
    const { rows } = await sql`select count(*) as small, 9007199254740993 as big`.execute(db.kysely());
    expect(rows).toEqual([{ small: 1, big: 9007199254740993n }]);
  });

  test('raw SQL cannot begin or end a transaction on a shared connection', async () => {
    const db = await engine.open([]);
    for (const text of ['BEGIN', ' /* x */ commit', '-- y\nrollback']) {
      await fails(sql.raw(text).execute(db.kysely()), 'TransactionError', /db\.transaction/);
    }
    await fails(db.kysely().startTransaction().execute(), 'TransactionError', /db\.transaction/);
  });
});
