import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, inject, test } from 'vitest';
import { appFolder } from '../package/app-folder.js';
import { eachEngine } from '../support/engines.js';
import { openPage } from './browser.js';
import { expectEditsToShow, serve, textAt } from './dev-server.js';

const app = appFolder(inject('next'));
const next = (command: string, url: string) =>
  serve(app.cwd, ['node_modules/next/dist/bin/next', command, '--hostname', '127.0.0.1', '--port', '0'], url);

beforeAll(() => {
  // The example needs no config. This one keeps Next.js from looking for updates and from writing advice into the folder.
  app.write({ 'next.config.mjs': 'export default { agentRules: false, experimental: { agentUpgrade: false } };' });
});

describe('after next build', () => {
  beforeAll(() => {
    app.run('npm run build');
  });

  test('the build has opened no database', () => {
    expect(existsSync(join(app.cwd, 'notes.db'))).toBe(false);
  });

  eachEngine((engine) => {
    test('the form validates in the browser, the route handler saves, and the page shows the row', async () => {
      const store = await engine.store();
      const origin = await next('start', store.url);
      const page = await openPage();
      const [posts, errors]: [string[], Error[]] = [[], []];
      page.on('pageerror', (error: Error) => errors.push(error));
      page.on('request', (request: { method(): string; url(): string }) => {
        if (request.method() === 'POST') {
          posts.push(request.url());
        }
      });
      async function submit(title: string, email: string) {
        await page.getByLabel('Title').fill(title);
        await page.getByLabel('Email').fill(email);
        await page.getByRole('button', { name: 'Add' }).click();
      }

      await page.goto(origin);
      // Next.js adds this element once React has taken over the page.
      await page.locator('next-route-announcer').waitFor({ state: 'attached' });
      await submit('ab', 'nobody');
      const alerts = page.locator('form [role=alert]');
      await alerts.first().waitFor();
      expect(await alerts.allTextContents()).toEqual([
        expect.stringMatching(/^title .*3/),
        expect.stringMatching(/^email .*email/),
      ]);
      expect(posts).toEqual([]);

      await submit('Größe <b>', 'reader@example.com');
      expect(await page.getByRole('listitem').textContent()).toMatch(/^Größe <b> \d{4}-\d\d-\d\d$/);
      expect([posts, errors, await alerts.count()]).toEqual([[`${origin}/api/notes`], [], 0]);
      expect(await store.rows('select title, email from note')).toEqual([['Größe <b>', 'reader@example.com']]);

      for (const path of ['/', '/api/notes']) {
        const text = await textAt(origin + path);
        expect(text).toContain('Größe');
        expect(text).not.toContain('reader@example.com');
      }
      const refused = await fetch(`${origin}/api/notes`, { method: 'POST', body: '{"title":"ab"}' });
      expect([refused.status, await refused.json()]).toMatchObject([
        400,
        { issues: [{ path: 'title' }, { path: 'email' }] },
      ]);
    });
  });
});

eachEngine((engine) => {
  test('under next dev, each edit of an entity shows its column and leaks no connection', () =>
    expectEditsToShow(engine.name, {
      start: (url) => next('dev', url),
      entityFile: join(app.cwd, 'lib/note.ts'),
      insert:
        "insert into note (title, email, created_at) values ('kept', 'a@example.com', '2026-01-01T00:00:00.000Z')",
      notesPath: '/api/notes',
      pagePath: '/',
    }));
});
