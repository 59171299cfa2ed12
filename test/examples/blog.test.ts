import { expect, test } from 'vitest';
import { createApp } from '../../examples/blog/app.js';
import config from '../../examples/blog/mirrorm.config.js';
import { eachEngine } from '../support/engines.js';
import { cli, startExample } from '../support/processes.js';

eachEngine((engine) => {
  test('the blog serves its API from the schema that its migration files build', async () => {
    const store = await engine.store();
    const { printed } = startExample('examples/blog/server.ts', { DATABASE_URL: store.url, PORT: '0' });
    const started = await printed(/http:.*\n/);
    expect(started).toMatch(/^Listening on http:\/\/127\.0\.0\.1:\d+\n$/);
    const call = async (method: string, path: string, json?: object, user = '1') => {
      const response = await fetch(started.slice('Listening on '.length, -1) + path, {
        method,
        body: json && JSON.stringify(json),
        headers: { 'content-type': 'application/json', 'x-user-id': user },
      });
      return [response.status, JSON.parse((await response.text()) || 'null')];
    };

    expect(await call('POST', '/users', { id: 9, name: 'Writer', email: 'Writer@example.com' })).toEqual([
      201,
      { id: 1, name: 'Writer' },
    ]);
    expect(await call('POST', '/users', { name: 'Twin', email: 'writer@example.com' })).toMatchObject([
      409,
      { error: expect.stringContaining('User.email') },
    ]);
    expect(await call('POST', '/users', { name: '', email: 'x' })).toMatchObject([
      400,
      { error: [{ path: ['name'] }, { path: ['email'] }] },
    ]);
    for (const title of ['Één', 'Two', 'Three', 'Four']) {
      const tags = [{ name: 'all' }, { name: title.length === 3 ? 'short' : 'long' }];
      expect(await call('POST', '/posts', { title, authorId: 9, tags })).toMatchObject([
        201,
        { title, author: { name: 'Writer' }, tags },
      ]);
    }
    expect((await call('POST', '/posts', { title: 'Orphan', tags: [{ name: 'unused' }] }, '7'))[0]).toBe(422);

    const [, first] = await call('GET', '/posts?limit=3');
    expect(first).toMatchObject({ total: 4, items: [{ title: 'Four' }, { title: 'Three' }, { title: 'Two' }] });
    expect(JSON.stringify(first)).not.toContain('example.com');
    expect((await call('GET', `/posts?limit=3&after=${first.next}`))[1]).toMatchObject({
      items: [{ title: 'Één' }],
      next: null,
    });
    expect((await call('GET', '/posts?tag=short&title=%C3%A9%C3%A9'))[1].items).toMatchObject([{ title: 'Één' }]);
    for (const path of ['/posts?after=nonsense', '/posts?limit=1,000', '/users/one']) {
      expect((await call('GET', path))[0]).toBe(400);
    }

    expect(await call('PATCH', '/posts/1', { body: 'New', version: 1 })).toMatchObject([
      200,
      { title: 'Één', body: 'New', version: 2 },
    ]);
    expect((await call('PATCH', '/posts/1', { body: 'Late', version: 1 }))[0]).toBe(409);
    expect([await call('DELETE', '/posts/4'), (await call('DELETE', '/posts/4'))[0]]).toEqual([[204, null], 404]);
    expect((await call('GET', '/users/1'))[1].posts).toMatchObject([{ id: 3 }, { id: 2 }, { id: 1 }]);
    expect(await call('GET', '/stats')).toEqual([200, [{ authorId: 1, count: 3 }]]);
    expect((await call('POST', '/posts/4/restore'))[1].deletedAt).toBeNull();
    expect([await call('GET', '/tags/all'), (await call('GET', '/tags/unused'))[0]]).toEqual([
      [200, { name: 'all', views: 1 }],
      404,
    ]);

    expect(await cli('examples/blog', 'migrate', 'check', '--url', store.url)).toMatchObject({ code: 0 });
  });

  async function withTwoPosts() {
    const store = await engine.store();
    const app = createApp(await store.connect(config.entities, { migrate: config.migrate }));
    const call = (user: number | null, method: string, path: string, json?: object) =>
      Promise.resolve(
        app.request(path, {
          method,
          body: json && JSON.stringify(json),
          headers: { 'content-type': 'application/json', ...(user && { 'x-user-id': String(user) }) },
        }),
      );
    for (const id of [1, 2]) {
      await call(null, 'POST', '/users', { name: `User ${id}`, email: `${id}@example.com` });
      await call(id, 'POST', '/posts', { title: `Post ${id}`, tags: [{ name: 'all' }, { name: 'all' }] });
    }
    return { store, call };
  }

  test("the list has authors, tags, likes and the viewer's flag in three statements and the total", async () => {
    const { store, call } = await withTwoPosts();
    for (const [user, post] of [
      [1, 1],
      [2, 1],
      [2, 1],
      [2, 2],
      [1, 2],
    ] as const) {
      expect((await call(user, 'PUT', `/posts/${post}/like`)).status).toBe(204);
    }
    await call(1, 'DELETE', '/posts/2/like');
    const list = async (viewer: number | null) => (await call(viewer, 'GET', '/posts')).json();
    const statements = await store.statementsOf(async () => {
      expect(await list(1)).toMatchObject({
        total: 2,
        items: [
          { author: { name: 'User 2' }, tags: [{ name: 'all' }], likes: 1, liked: false },
          { author: { name: 'User 1' }, tags: [{ name: 'all' }], likes: 2, liked: true },
        ],
      });
    });
    expect(statements).toHaveLength(engine.name === 'sqlite' ? 4 : 1);
    expect(await list(null)).toMatchObject({ items: [{ liked: false }, { liked: false }] });
  });

  test('only its author changes, deletes or restores a post', async () => {
    const { call } = await withTwoPosts();
    const steps = [
      ['PATCH', '/posts/1', 200],
      ['DELETE', '/posts/1', 204],
      ['POST', '/posts/1/restore', 200],
    ] as const;
    for (const [method, path, status] of steps) {
      const statusFor = async (user: number | null) => (await call(user, method, path, { title: `By ${user}` })).status;
      expect([await statusFor(null), await statusFor(2), await statusFor(1)]).toEqual([401, 404, status]);
    }
    expect(await (await call(1, 'GET', '/posts?title=by')).json()).toMatchObject({ items: [{ title: 'By 1' }] });
  });
});
