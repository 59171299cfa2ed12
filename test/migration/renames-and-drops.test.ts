import { expect, test } from 'vitest';
import { eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

eachEngine((engine) => {
  const Old = entity('post', { title: { type: 'text', unique: true } });
  const Renamed = entity('post', {
    heading: { type: 'text', unique: true, renamedFrom: 'title' },
    body: { type: 'text', nullable: true },
  });

  async function withPost() {
    const store = await engine.store();
    await (await store.connect([Old])).insert(Old, { title: 'hello' });
    return store;
  }

  test('renamedFrom moves the values, and is safe to leave in the code', async () => {
    const store = await withPost();
    const db = await store.connect([Renamed]);
    expect(db.startup.steps.map((step) => step.description)).toEqual([
      'rename column post.title to heading',
      'add column post.body',
    ]);
    expect(await db.findAll(Renamed)).toEqual([{ id: 1, heading: 'hello', body: null }]);
    await fails(db.insert(Renamed, { heading: 'hello' }), 'UniqueViolationError');
    expect((await store.connect([Renamed])).startup).toEqual({ steps: [], notices: [], blockers: [] });
  });

  test('without renamedFrom the old column stays, inserts go on, and a notice suggests it', async () => {
    const store = await withPost();
    const Guess = entity('post', { heading: { type: 'text', nullable: true } });
    const db = await store.connect([Guess]);
    expect(db.startup.notices).toEqual([
      expect.stringMatching(/post\.title is no longer mapped.*renamed to heading, add \{ renamedFrom: 'title' \}/),
    ]);
    await db.insert(Guess, { heading: 'new' });
    expect(await store.rows('select title, heading from post order by id')).toEqual([
      ['hello', null],
      [null, 'new'],
    ]);
    expect(await store.refusal([Renamed])).toMatch(
      /cannot rename column post\.title to heading: heading exists as well/,
    );
  });

  test('an older release is refused after a rename, and may rename back', async () => {
    const store = await withPost();
    await store.connect([Renamed]);
    await store.connect([entity('post', { headline: { type: 'text', renamedFrom: 'heading' } })]);
    const Nullable = entity('post', { title: { type: 'text', nullable: true } });
    expect(await store.refusal([Nullable])).toMatch(/column post\.title was renamed to headline by a newer release/);
    const Back = entity('post', { title: { type: 'text', renamedFrom: 'headline' } });
    expect(await (await store.connect([Back])).findAll(Back)).toEqual([{ id: 1, title: 'hello' }]);
  });

  test('a freed name can serve a new column, but then the older release is still refused', async () => {
    const store = await withPost();
    const Both = entity('post', {
      heading: { type: 'text', renamedFrom: 'title' },
      title: { type: 'text', default: 'Dr' },
    });
    await store.connect([Both]);
    expect(await (await store.connect([Both])).findAll(Both)).toEqual([{ id: 1, heading: 'hello', title: 'Dr' }]);
    expect(await store.refusal([Old])).toMatch(/was renamed to heading/);
  });

  test('a table is renamed with its links, references and counter', async () => {
    const release = (table: string, renamedFrom?: string) => {
      const Tag = entity('tag', {});
      const Post = entity(table, {}, { renamedFrom, relations: { tags: { kind: 'manyToMany', target: () => Tag } } });
      return [
        Post,
        Tag,
        entity(
          'note',
          { postId: 'integer' },
          { relations: { post: { kind: 'manyToOne', target: () => Post, key: 'postId', onDelete: 'cascade' } } },
        ),
      ];
    };
    const store = await engine.store();
    await store.connect(release('post'));
    await store.exec(
      'insert into post default values; insert into post default values; delete from post where id = 2; insert into tag default values; insert into post_tags values (1, 1); insert into note (post_id) values (1)',
    );
    const entities = release('article', 'post');
    const [Article, , Note] = entities;
    const db = await store.connect(entities);
    expect(db.startup.steps.map((step) => step.description)).toEqual([
      'rename table post to article',
      'rename table post_tags to article_tags',
      'rename column article_tags.post_id to article_id',
    ]);
    expect(await db.findAll(Article!, { include: { tags: true } } as never)).toEqual([{ id: 1, tags: [{ id: 1 }] }]);
    expect((await db.insert(Article!, {})).id).toBe(3);
    await db.delete(Article!, 1);
    expect(await db.count(Note!)).toBe(0);
    expect(await store.refusal(release('post'))).toMatch(/table post was renamed to article/);
  });

  test('a removed entity keeps its table, and only drop removes data', async () => {
    const store = await withPost();
    const Slim = entity('post', {});
    const Gone = entity(
      'gone',
      { postId: 'integer' },
      { relations: { post: { kind: 'manyToOne', target: () => Slim, key: 'postId' } } },
    );
    await (await store.connect([Slim, Gone])).insert(Gone, { postId: 1 });
    const db = await store.connect([Slim]);
    expect(db.startup.notices).toContainEqual(
      expect.stringMatching(/table gone is no longer mapped.*drop: \['gone'\]/),
    );
    expect([await store.rows('select title from post'), await store.rows('select post_id from gone')]).toEqual([
      [['hello']],
      [[1]],
    ]);

    for (const [name, message] of [
      ['post.id', /still maps it/],
      ['post', /still maps it/],
      ['post.titel', /no such table/],
      ['mirrorm_tables', /no such table/],
    ] as const) {
      await fails(db.migrate({ drop: ['gone', name] }), 'MigrationError', message);
    }
    await fails(db.migrate({ drop: 'gone' as never }), 'MigrationError', /must list names/);
    await fails(
      (await store.connect([])).migrate({ drop: ['post'] }),
      'MigrationError',
      /a foreign key of gone depends on it/,
    );
    const drop = ['gone', 'post.title'];
    expect((await db.planMigration({ drop })).steps.map((step) => step.description)).toEqual([
      'drop table gone',
      'drop column post.title',
    ]);
    await db.migrate({ drop });
    expect([await store.rows('select * from post'), await db.planMigration()]).toEqual([
      [[1]],
      { steps: [], notices: [], blockers: [] },
    ]);
    expect(await store.tables()).not.toContain('gone');
  });

  test.each([
    ['create index by_hand on post (id, title)', 'post.title', /by_hand/],
    ['create index by_hand on post (lower(title))', 'post.title', /by_hand/],
    ['create view by_hand as select title from post', 'post.title', /view .*by_hand/],
    ['create view by_hand as select count(*) from post', 'post', /view .*by_hand/],
  ])('a drop that would take a hand-made object along is blocked: %s', async (statement, name, message) => {
    const store = await withPost();
    await store.exec(statement);
    const db = await store.connect(name === 'post' ? [] : [entity('post', {})]);
    expect((await db.planMigration({ drop: [name] })).blockers).toEqual([expect.stringMatching(message)]);
    await fails(db.migrate({ drop: [name] }), 'MigrationError', message);
    expect(await store.rows('select title from post')).toEqual([['hello']]);
  });
});
