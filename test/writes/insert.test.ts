import { AfterInsert, type Auto, Column, Entity, oneOf, PrimaryKey } from 'mirrorm';
import { expect, test } from 'vitest';
import { BLOG, names, Post, User } from '../support/blog.js';
import { eachEngine, fails, sized } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';

eachEngine((engine) => {
  test('an instance gets its key and defaults, and data becomes a new instance', async () => {
    const db = await engine.open(BLOG);
    const user = Object.assign(new User(), { name: 'a', transient: true });
    expect(await db.insert(user)).toBe(user);
    expect(user).toMatchObject({ id: 1, age: null });
    expect(await db.insert(User, Object.freeze({ name: 'b' }))).toStrictEqual(await db.find(User, 2));
  });

  test('what would be lost is refused', async () => {
    const db = await engine.open(BLOG);
    const author = await db.insert(User, { name: 'a' });
    await fails(db.insert(User, { name: 'b', agee: 3 } as never), 'QueryError', '"agee" is not a known property');
    await fails(db.insert(User, { name: 'b', posts: [] } as never), 'QueryError', 'posts is a relation');
    await fails(db.insert(Object.assign(new User(), { name: 'b', mentor: author })), 'QueryError', 'Set mentorId');
    await fails(db.insert(User, undefined as never), 'QueryError', /must be an object/);
    await fails(db.insertMany(User, { name: 'b' } as never), 'QueryError', /must be an array/);
    const { issues } = await fails(db.insert(Post, { title: null, likes: 'x' } as never), 'ValidationError');
    expect(issues).toMatchObject([
      { path: 'title', rule: 'required' },
      { path: 'likes', rule: 'type' },
      { path: 'authorId', rule: 'required' },
    ]);
    expect(await db.count(User)).toBe(1);
  });

  test('many wide rows with mixed omitted columns each hold their own key, and load their relations', async () => {
    const count = sized(3000, 30_000);
    const columns = Object.fromEntries(
      Array.from({ length: 30 }, (_, at) => [`c${at}`, { type: 'integer', default: -at } as const]),
    );
    const Wide: Loose = entity(
      'wide',
      { n: 'integer', ...columns },
      { relations: { notes: { kind: 'oneToMany', target: () => Note, inverse: 'wide' } } },
    );
    const Note = entity(
      'note',
      { wideId: 'integer' },
      { relations: { wide: { kind: 'manyToOne', target: () => Wide, key: 'wideId' } } },
    );
    const db = await engine.open([Wide, Note]);
    const rows = Array.from({ length: count }, (_, n) => ({
      n,
      [`c${n % 30}`]: n,
      ...(n % 7 === 0 && { id: 100_000 - n }),
    }));
    const inserted = await db.insertMany(Wide, rows);
    expect(inserted.every((row, n) => row.n === n)).toBe(true);
    await db.insertMany(
      Note,
      inserted.map(({ id }) => ({ wideId: id })),
    );
    const where = { id: oneOf(Array.from({ length: 130_000 }, (_, at) => at)) };
    const read = await db.findAll(Wide, { where, orderBy: { n: 'asc' }, include: { notes: true } } as never);
    expect(
      JSON.stringify(read) ===
        JSON.stringify(
          read.map((row, n) =>
            Object.assign({ ...row }, inserted[n], { notes: [{ id: n + 1, wideId: inserted[n].id }] }),
          ),
        ),
    ).toBe(true);
    expect(read).toHaveLength(count);
  });

  test('insertMany is all or nothing, and a failure leaves no keys on the instances', async () => {
    const db = await engine.open(BLOG);
    const users = Array.from({ length: 700 }, (_, at) => Object.assign(new User(), { name: `u${at % 699}` }));
    await fails(db.insertMany(User, users), 'UniqueViolationError');
    expect(users.filter((user) => user.id !== undefined)).toEqual([]);
    const { issues } = await fails(
      db.insertMany(User, [...users.slice(0, 600), { name: 5 as never }]),
      'ValidationError',
    );
    expect(issues).toMatchObject([{ path: '[600].name' }]);
    await fails(db.insertMany(User, [users[0]!, users[0]!]), 'QueryError', /twice/);
    expect([await db.count(User), await db.insertMany(User, [])]).toEqual([0, []]);
  });

  test('a table of 1,200 columns is written and read', async () => {
    const data = Object.fromEntries(Array.from({ length: 1200 }, (_, at) => [`c${at}`, at % 3 === 0]));
    const Wide = entity('wide', Object.fromEntries(Object.keys(data).map((key) => [key, 'boolean' as const])));
    const db = await engine.open([Wide]);
    const inserted = await db.insertMany(Wide, Array(70).fill(data));
    expect(await db.findAll(Wide, { orderBy: { id: 'asc' } })).toEqual(inserted);
  });

  test.each([3, 5, 257, 12_000])('a tree of %i rows goes in with the children first', async (count) => {
    const db = await engine.open(BLOG);
    const chain = (first: number) =>
      Array.from({ length: count }, (_, at) => ({
        id: first + at,
        name: `${first + at}`,
        mentorId: at + 1 < count ? first + at + 1 : null,
      }));
    expect(await db.insertMany(User, chain(1))).toMatchObject(chain(1));
    if (count < 1000) {
      await db.upsert(User, chain(1001), { on: 'id' });
      expect(await db.insertMany(User, chain(2001), { onConflict: 'ignore' })).toHaveLength(count);
      const circle = chain(3001).map((row) => ({ ...row, mentorId: row.mentorId ?? 3001 }));
      expect(await db.insertMany(User, circle)).toMatchObject(circle);
    }
  });

  test("onConflict: 'ignore' gives the new rows in order, and the earlier of two that conflict wins", async () => {
    const inserted: string[] = [];
    @Entity()
    class Member {
      @PrimaryKey('uuid') id!: Auto<string>;
      @Column('text', { unique: true }) name!: string;
      @Column('text', { unique: true, nullable: true }) email!: string | null;
      @AfterInsert() note() {
        inserted.push(this.name);
      }
    }
    const db = await engine.open([Member, ...BLOG]);
    await db.insert(Member, { name: 'old' });
    const skipped = Object.assign(new Member(), { name: 'old' });
    const rows = [
      { name: 'z', email: 'x' },
      skipped,
      { name: 'a', email: 'x' },
      { name: 'm' },
      { name: 'z' },
      { name: 'b' },
    ];
    const added = await db.insertMany(Member, rows, { onConflict: 'ignore' });
    expect([names(added), inserted, skipped.id]).toEqual([['z', 'm', 'b'], ['old', 'z', 'm', 'b'], undefined]);
    expect(await Promise.all(added.map(({ id }) => db.find(Member, id)))).toEqual(added);

    const users = Array.from({ length: 600 }, (_, age) => ({ name: `u${(599 - age) % 500}`, age }));
    const fresh = await db.insertMany(User, users, { onConflict: 'ignore' });
    expect(fresh).toMatchObject(users.slice(0, 500));
    expect(await db.findAll(User, { orderBy: { age: 'asc' } })).toEqual(fresh);
    const orphan = { title: 'a', authorId: 9999 };
    await fails(db.insertMany(Post, [orphan], { onConflict: 'ignore' }), 'ForeignKeyViolationError');
  });
});
