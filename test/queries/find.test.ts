import { defineEntity, gt, or } from 'mirrorm';
import { expect, test } from 'vitest';
import { BLOG, names, Post, User } from '../support/blog.js';
import { eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

eachEngine((engine) => {
  async function seeded() {
    const db = await engine.open(BLOG);
    await db.insertMany(User, [
      { name: 'b', age: 2 },
      { name: 'Z', age: null },
      { name: 'é', age: 2 },
      { name: 'a', age: 1 },
    ]);
    return db;
  }

  test('find, findOne and findOrThrow give instances, null or an error', async () => {
    const db = await seeded();
    expect(await db.find(User, 1)).toBeInstanceOf(User);
    expect([await db.find(User, 9), await db.findOne(User, { where: { age: 9 } })]).toEqual([null, null]);
    expect((await db.findOne(User, { where: { age: 2 }, orderBy: { id: 'desc' } }))!.name).toBe('é');
    expect((await db.findOrThrow(User, 4)).name).toBe('a');
    expect((await fails(db.findOrThrow(User, 9), 'NotFoundError', 'User: no row has this id')).code).toBe('NOT_FOUND');
    expect([
      await db.count(User),
      await db.count(User, { age: 2 }),
      await db.exists(User),
      await db.exists(User, { age: gt(2) }),
    ]).toEqual([4, 2, true, false]);
  });

  test('text sorts by code point, NULL sorts last ascending, and the key breaks ties', async () => {
    const db = await seeded();
    const sorted = async (orderBy: object, more = {}) => names(await db.findAll(User, { orderBy, ...more })).join('');
    expect(await sorted({ name: 'asc' })).toBe('Zabé');
    expect(await sorted({ age: 'asc' })).toBe('abéZ');
    expect(await sorted({ age: 'desc' })).toBe('Zéba');
    expect(await sorted([{ age: 'desc' }, { name: 'asc' }])).toBe('Zbéa');
    expect([
      await sorted({ age: 'asc' }, { limit: 2, offset: 1 }),
      await sorted({}, { offset: 3 }),
      await sorted({}, { limit: 0 }),
    ]).toEqual(['bé', 'a', '']);
  });

  test('select gives plain objects', async () => {
    const db = await seeded();
    expect(await db.findAll(User, { select: ['name', 'id'], where: { age: 1 } })).toStrictEqual([{ name: 'a', id: 4 }]);
    expect(await db.find(User, 2, { select: ['age'] })).toStrictEqual({ age: null });
    await fails(db.findAll(User, { select: [] }), 'QueryError', /at least one/);
    await fails(
      db.findAll(User, { select: ['nope' as never] }),
      'QueryError',
      /"nope" is not a known property. There are: id, name/,
    );
  });

  test('calls of one shape share their SQL, and results stay right while plans are evicted', async () => {
    const store = await engine.store();
    const db = await store.connect(BLOG);
    await db.insert(User, { name: 'a', age: 700 });
    const statements = await store.statementsOf(async () => {
      for (const age of [1, 2, 3]) {
        await db.findAll(User, { where: { age: gt(age) }, limit: age });
      }
    });
    expect([statements.length, new Set(statements).size]).toEqual([3, 1]);
    for (let shape = 0; shape < 1200; shape++) {
      const parts = [...shape.toString(2)].map((bit) => (bit === '1' ? { age: shape } : { id: 0 }));
      expect(await db.count(User, or(...parts))).toBe(shape === 700 ? 1 : 0);
    }
  });

  test('findOneOrThrow gives the first match or an error', async () => {
    const db = await seeded();
    expect((await db.findOneOrThrow(User, { where: { age: 2 }, orderBy: { id: 'desc' } })).name).toBe('é');
    await fails(db.findOneOrThrow(User, { where: { age: 9 } }), 'NotFoundError', 'User: no row matches');
    await fails(db.findOneOrThrow(User, { where: undefined }), 'QueryError', /any row/);
  });

  test('a filter given as a key points to findOne', async () => {
    const db = await seeded();
    await fails(db.find(User, { name: 'a' }), 'QueryError', /findOne/);
    await fails(db.findOrThrow(User, { where: { id: 1 } } as never), 'QueryError', /findOne/);
  });

  test('omit gives plain objects without those columns, in includes too', async () => {
    const store = await engine.store();
    const db = await store.connect(BLOG);
    await db.insert(User, { name: 'a' });
    await db.insert(Post, { title: 't', authorId: 1 });
    const author = { omit: ['age', 'colour', 'mentorId'] } as const;
    const statements = await store.statementsOf(async () => {
      expect(await db.findAll(Post, { omit: ['title', 'authorId'], include: { author } })).toStrictEqual([
        { id: 1, likes: null, deletedAt: null, author: { id: 1, name: 'a' } },
      ]);
    });
    expect(statements.join()).not.toMatch(/title|colour/);
    await fails(db.findAll(Post, { omit: ['title'], select: ['id'] }), 'QueryError', /together/);
    await fails(db.findAll(Post, { omit: ['titel'] } as never), 'QueryError', /"titel" is not a known property/);
    await fails(db.findAll(Post, { omit: 'title' } as never), 'QueryError', /must be a list/);
  });

  test('omit lets no hidden column out, and opens an embedded object that loses a field', async () => {
    const columns = { city: 'text', zip: 'text', code: { type: 'text', hidden: true } } as const;
    const Address = defineEntity(class Address {}, { table: false, columns });
    const Row = entity('row', { secret: { type: 'text', hidden: true }, address: { embedded: () => Address } });
    const db = await engine.open([Row]);
    await db.insert(Row, { secret: 's', address: { city: 'c', zip: 'z', code: 's' } });
    expect(JSON.stringify(await db.find(Row, 1, { omit: [] }))).toBe('{"id":1,"address":{"city":"c","zip":"z"}}');
    expect(await db.find(Row, 1, { omit: ['address.zip'] })).toStrictEqual({ id: 1, 'address.city': 'c' });
    await fails(db.find(Row, 1, { omit: ['id', 'address'] }), 'QueryError', /leave at least one/);
  });
});
