import { connect, gt, has, none, not, some } from 'mirrorm';
import { expect, test } from 'vitest';
import { openExplained, rowsRead } from '../query-plans/plans.js';
import { BLOG, names, Post, Profile, Tag, titles, User } from '../support/blog.js';
import { createStore, eachEngine, fails } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';

eachEngine((engine) => {
  async function seeded() {
    const store = await engine.store();
    const db = await store.connect(BLOG);
    await db.insertMany(User, [{ name: 'ann' }, { name: 'bo', mentorId: 1 }, { name: 'cy', mentorId: 1 }]);
    await db.insert(Profile, { userId: 2 });
    const posts = await db.insertMany(
      Post,
      [
        [1, 5],
        [1, 9],
        [1, 7],
        [2, 1],
      ].map(([authorId, likes], at) => ({ title: `p${at + 1}`, authorId: authorId!, likes })),
    );
    await db.insertMany(Tag, [{ name: 'x' }, { name: 'y' }]);
    await db.link(posts[0]!, 'tags', ['y', 'x']);
    await db.link(posts[3]!, 'tags', 'x');
    return { store, db };
  }

  test('every kind of relation loads, nested, with one query each or one in all', async () => {
    const { store, db } = await seeded();
    const statements = await store.statementsOf(async () => {
      const [ann, bo, cy] = await db.findAll(User, {
        orderBy: { id: 'asc' },
        include: {
          mentor: true,
          mentees: true,
          profile: true,
          posts: { include: { tags: { include: { posts: true } } } },
          friends: false,
        },
      });
      expect([ann!.mentor, names(ann!.mentees), ann!.profile, ann!.friends]).toEqual([
        null,
        ['bo', 'cy'],
        null,
        undefined,
      ]);
      expect([bo!.mentor!.name, cy!.posts]).toEqual(['ann', []]);
      expect(bo!.profile).toStrictEqual(Object.assign(new Profile(), { bio: null, userId: 2 }));
      expect(ann!.posts.map((post) => post.tags.map((tag) => `${tag.name}:${titles(tag.posts)}`))).toEqual([
        ['x:p1,p4', 'y:p1'],
        [],
        [],
      ]);
      expect(ann!.posts[0]!.tags[0]).toBeInstanceOf(Tag);
    });
    expect(statements).toHaveLength(engine.name === 'sqlite' ? 7 : 1);
    expect((await db.findOrThrow(User, 1)).posts).toBeUndefined();
  });

  test('where, orderBy, limit and offset apply for each parent', async () => {
    const { db } = await seeded();
    const postsOf = async (posts: object) =>
      (await db.findAll(User, { orderBy: { id: 'asc' }, include: { posts } })).map((user) => `${titles(user.posts)}`);
    expect(await postsOf({ orderBy: { likes: 'desc' }, limit: 2 })).toEqual(['p2,p3', 'p4', '']);
    expect(await postsOf({ where: { likes: gt(5) } })).toEqual(['p2,p3', '', '']);
    expect(await postsOf({ offset: 1, limit: 1 })).toEqual(['p2', '', '']);
    expect(await postsOf({ offset: 1 })).toEqual(['p2,p3', '', '']);
    const tags = await db.findAll(Tag, {
      orderBy: { name: 'asc' },
      include: { posts: { orderBy: { id: 'desc' }, limit: 1 } },
    });
    expect(tags.map((tag) => titles(tag.posts))).toEqual([['p4'], ['p1']]);
    expect((await db.findOrThrow(Post, 1, { include: { author: { where: { name: 'bo' } } } })).author).toBeNull();
  });

  test('select works on both sides, and the keys that it needed do not show', async () => {
    const { db } = await seeded();
    expect(
      await db.find(Post, 4, {
        select: ['title'],
        include: {
          author: { select: ['name'], include: { mentor: { select: ['name'] } } },
          tags: { select: ['name'] },
        },
      }),
    ).toStrictEqual({
      title: 'p4',
      author: { name: 'bo', mentor: { name: 'ann' } },
      tags: [{ name: 'x' }],
    });
  });

  test('relation filters nest, also through a link table, and serve writes', async () => {
    const { db } = await seeded();
    expect(names(await db.findAll(User, { where: { posts: some({ tags: some({ name: 'y' }) }) } }))).toEqual(['ann']);
    expect(names(await db.findAll(User, { where: { mentor: has({ name: 'ann' }), profile: not(has()) } }))).toEqual([
      'cy',
    ]);
    expect(await db.updateMany(Post, { author: has({ name: 'ann' }), tags: none() }, { likes: 0 })).toBe(2);
    expect(await db.deleteMany(User, { posts: none() })).toBe(1);
    await fails(db.count(User, { posts: has() as never }), 'QueryError', /some, none or every/);
  });

  test('all queries of one read see the same state', async () => {
    const { store, db: writer } = await seeded();
    let write: Promise<unknown> | undefined;
    // The write must land between the two queries: on SQLite it is synchronous, on PostgreSQL a lock holds the second.
    const log = ({ sql }: { sql: string }) => {
      if (sql.includes('from') && sql.includes('"user" as')) {
        write ??= engine.name === 'sqlite' ? writer.insert(Post, { title: 'late', authorId: 3 }) : store.exec('commit');
      }
    };
    if (engine.name === 'postgres') {
      // Without an index on its key, a relation gets a statement of its own.
      const [[index]] = (await store.rows(
        "select indexrelid::regclass from pg_index where indrelid = 'post'::regclass and not indisprimary",
      )) as [[string]];
      await store.exec(`drop index ${index}`);
    }
    const db = await store.connect(BLOG, { log, migrate: 'off' });
    if (engine.name === 'postgres') {
      await store.exec("begin; lock table post; insert into post (title, author_id) values ('late', 3)");
    }
    const user = await db.findOrThrow(User, 3, { include: { posts: true } });
    await write;
    expect([user.posts, await db.count(Post, { authorId: 3 })]).toEqual([[], 1]);
  });

  test('keys that differ only in case each get their own rows', async () => {
    const { db } = await seeded();
    await db.insert(Tag, { name: 'X' });
    await db.link(await db.findOrThrow(Post, 2), 'tags', 'X');
    const tags = await db.findAll(Tag, { orderBy: { name: 'asc' }, include: { posts: true } });
    const reloaded = await db.load(await db.findAll(Tag, { orderBy: { name: 'asc' } }), { posts: true });
    expect(tags.map((tag) => titles(tag.posts))).toEqual([['p2'], ['p1', 'p4'], ['p1']]);
    expect(reloaded).toEqual(tags);
  });

  test.each([
    ['(parent_id, at)', { at: 'desc' }, true],
    ['(parent_id, at desc)', { at: 'desc' }, true],
    ['(parent_id, id)', { id: 'desc' }, true],
    ['(parent_id)', { at: 'desc' }, false],
    ['(n, at)', { at: 'desc' }, false],
  ])('a few rows of each parent, with an index on %s and the order %j', async (index, orderBy, fits) => {
    const Parent: Loose = entity(
      'parent',
      {},
      { relations: { children: { kind: 'oneToMany', target: () => Child, inverse: 'parent' } } },
    );
    const Child = entity(
      'child',
      { parentId: 'integer', at: { type: 'integer', index: true }, n: { type: 'integer', index: true } },
      { relations: { parent: { kind: 'manyToOne', target: () => Parent, key: 'parentId', index: false } } },
    );
    const { store, connect: reconnect, sqlitePlan, postgresPlan } = await openExplained(engine.name, [Parent, Child]);
    await store.exec(`insert into parent (id) values (0), (1), (2), (3), (4);
      with recursive i (i) as (select 0 union all select i + 1 from i where i < 7999)
        insert into child (id, parent_id, at, n) select i, i / 2000, i, 1 from i;
      create index under_test on child ${index}; ${engine.name === 'postgres' ? 'analyze parent, child' : ''}`);
    const db = await reconnect({ migrate: 'off' });
    // The indexes on the filter and on the order are traps: each would be walked again for every parent.
    const include = { children: { where: { n: 1 }, orderBy, limit: 2 } };
    const read = async () => {
      const parents = await db.findAll(Parent, { orderBy: { id: 'asc' }, include } as never);
      const ids = parents.map(({ children }) => `${children.map(({ id }: { id: number }) => id)}`);
      expect(ids).toEqual(['1999,1998', '3999,3998', '5999,5998', '7999,7998', '']);
    };
    if (engine.name === 'postgres') {
      expect(rowsRead(await postgresPlan(read))).toBeLessThan(fits ? 30 : 8030);
      return;
    }
    const plan = await sqlitePlan(read);
    const forEachParent = plan.match(/CORRELATED LIST SUBQUERY.*\n(.*)/)?.[1];
    // Where no index starts with the key, the table is read once.
    expect(forEachParent).toEqual(
      index === '(n, at)' ? undefined : expect.stringMatching(/under_test \(parent_id=\?\)/),
    );
    expect(plan.match(/TEMP B-TREE FOR ORDER BY/g)?.length === 1, plan).toBe(fits);
  });

  test('an unknown relation, a wrong option and too deep a nest are refused, also without rows', async () => {
    const db = await engine.open(BLOG);
    await fails(
      db.findAll(User, { include: { posts: { include: { tagz: true } } } as never }),
      'QueryError',
      '"tagz" is not a known relation',
    );
    await fails(db.findAll(User, { include: { mentor: { limit: 1 } } }), 'QueryError', '"limit" is not a known option');
    await fails(db.findAll(User, { include: ['posts'] as never }), 'QueryError', /must be an object/);
    const nest = (depth: number): object => ({ mentor: depth === 1 ? true : { include: nest(depth - 1) } });
    expect(await db.findAll(User, { include: nest(8) })).toEqual([]);
    await fails(db.findAll(User, { include: nest(9) }), 'QueryError', /deeper than 8/);
  });

  test.each([
    ['bigint', [2n ** 53n, 2n ** 53n + 1n]],
    ['datetime', [new Date(1), new Date(2)]],
    ['blob', [Uint8Array.of(1), Uint8Array.of(1, 0)]],
    ['decimal', ['0.10', '1']],
    ['uuid', ['a0000000-0000-0000-0000-000000000000', 'b0000000-0000-0000-0000-000000000000']],
  ] as const)('composite keys with a %s match exactly, under very long names', async (type, values) => {
    const long = 'aVeryLongNameThatLeavesNoRoomForAnyAliasAtAllInSixtyThreeBytes';
    const key = { a: { type, primary: true }, b: { type: 'text', primary: true } } as const;
    const Parent: Loose = entity('p'.repeat(63), key, {
      relations: {
        [long]: { kind: 'oneToMany', target: () => Child, inverse: long },
        peers: { kind: 'manyToMany', target: () => Parent },
      },
    });
    const Child = entity(
      'c'.repeat(63),
      { [`${long}A`]: type, [`${long}B`]: 'text' },
      { relations: { [long]: { kind: 'manyToOne', target: () => Parent, key: [`${long}A`, `${long}B`] } } },
    );
    const db = await engine.open([Parent, Child]);
    const keys = values.flatMap((a) => ['x', 'y'].map((b) => ({ a, b })));
    const parents = await db.insertMany(Parent, keys);
    await db.insertMany(
      Child,
      keys.map(({ a, b }) => ({ [`${long}A`]: a, [`${long}B`]: b })),
    );
    await db.link(parents[0], 'peers' as never, keys.slice(1) as never);
    expect(await db.unlink(parents[0], 'peers' as never, [keys[2]] as never)).toBe(1);
    const children = await db.findAll(Child, {
      orderBy: { id: 'asc' },
      include: { [long]: { include: { peers: true, [long]: { limit: 5, include: { [long]: true } } } } },
    } as never);
    expect(children.map((child) => child[long][long].map((again: typeof child) => [again.id, again[long]]))).toEqual(
      keys.map((each, at) => [[at + 1, each]]),
    );
    expect(children[0][long].peers).toEqual([keys[1], keys[3]]);
    await fails(db.insert(Child, { [`${long}A`]: values[0], [`${long}B`]: 'z' }), 'ForeignKeyViolationError');
  });

  test('tables may refer to each other, and to a unique column', async () => {
    const Team: Loose = entity(
      'team',
      { code: { type: 'text', unique: true }, leadId: { type: 'integer', nullable: true } },
      { relations: { lead: { kind: 'oneToOne', target: () => Member, key: 'leadId' } } },
    );
    const Member = entity(
      'member',
      { teamCode: 'text' },
      { relations: { team: { kind: 'manyToOne', target: () => Team, key: 'teamCode', references: 'code' } } },
    );
    const db = await engine.open([Team, Member]);
    const team = await db.insert(Team, { code: 'a' });
    await db.update(team, { leadId: (await db.insert(Member, { teamCode: 'a' })).id });
    expect((await db.find(Member, 1, { include: { team: { include: { lead: true } } } } as never)).team.lead).toEqual({
      id: 1,
      teamCode: 'a',
    });
    await fails(db.insert(Team, { code: 'b', leadId: 1 }), 'UniqueViolationError');
  });

  test.each([true, false])(
    'keys that differ in letter case match as the database matches them (ignoring it: %s)',
    async (ignoresCase) => {
      const store = await engine.store();
      if (engine.name === 'postgres') {
        await store.exec("create collation nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false)");
      }
      const text = ignoresCase ? 'text collate nocase' : 'text';
      await store.exec(`create table country (code ${text} primary key); create table city (id integer primary key, code ${text} not null);
    insert into country values ('DE')${ignoresCase ? '' : ", ('de')"}; insert into city values (1, 'de'), (2, 'DE')`);
      const Country: Loose = entity(
        'country',
        { code: { type: 'text', primary: true } },
        { relations: { cities: { kind: 'oneToMany', target: () => City, inverse: 'country' } } },
      );
      const City = entity(
        'city',
        { code: 'text' },
        { relations: { country: { kind: 'manyToOne', target: () => Country, key: 'code' } } },
      );
      const db = await store.connect([Country, City], { migrate: 'off' });
      const cities = await db.findAll(City, {
        orderBy: { id: 'asc' },
        include: { country: { include: { cities: true } } },
      } as never);
      const found = cities.map(
        ({ country }) => `${country.code} ${country.cities.map((city: { id: number }) => city.id)}`,
      );
      expect(found).toEqual(ignoresCase ? ['DE 1,2', 'DE 1,2'] : ['de 1', 'DE 2']);
    },
  );
});

test.each([
  [{ kind: 'manyToOne', key: 'label' }, /its key is \(text\) but that of Other is \(integer\)/],
  [{ kind: 'manyToOne', key: 'nope' }, /key must be a @Column/],
  [{ kind: 'manyToOne', key: 'otherId', onDelete: 'set null' }, /needs a nullable key/],
  [{ kind: 'manyToOne', key: 'otherId', onDelete: 'CASCADE; --' }, /onDelete must be one of/],
  [{ kind: 'manyToOne', key: 'otherId', ondelete: 'cascade' }, /"ondelete" is not an option/],
  [{ kind: 'manyToOne', key: 'otherId', references: 'n' }, /must reference a unique key/],
  [{ kind: 'manyToOne', key: 'otherId', target: () => class Stranger {} }, /Stranger is not among the entities/],
  [{ kind: 'oneToMany', inverse: 'nope' }, /Other\.nope is not a manyToOne relation/],
  [{ kind: 'manyToMany' }, /inverse: 'relation'/],
])('a relation that cannot work is refused at connect: %j', async (relation, message) => {
  const Other: Loose = entity(
    'other',
    { n: 'integer' },
    { relations: { all: { kind: 'manyToMany', target: () => Owner } } },
  );
  const Owner = entity(
    'owner',
    { label: 'text', otherId: 'integer' },
    { relations: { relation: { target: () => Other, ...relation } as never } },
  );
  await fails(connect(':memory:', { entities: [Owner, Other] }), 'EntityError', message);
});

test('sqlite: keys that differ in trailing spaces match under a collation that ignores those', async () => {
  const store = await createStore('sqlite');
  await store.exec(`create table country (code text collate rtrim primary key); create table city (id integer primary key, code text not null);
    insert into country values ('DE'); insert into city values (1, 'DE '), (2, 'DE')`);
  const Country = entity('country', { code: { type: 'text', primary: true } });
  const relations = { country: { kind: 'manyToOne', target: () => Country, key: 'code' } } as const;
  const City = entity('city', { code: 'text' }, { relations });
  const db = await store.connect([Country, City], { migrate: 'off' });
  const cities = await db.findAll(City, { include: { country: true } } as never);
  expect(cities).toMatchObject([{ country: { code: 'DE' } }, { country: { code: 'DE' } }]);
});
