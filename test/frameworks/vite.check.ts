import { join } from 'node:path';
import { inject, test } from 'vitest';
import { eachEngine } from '../support/engines.js';
import { expectEditsToShow, serve } from './dev-server.js';

const cwd = join(inject('apps'), 'vite');

eachEngine((engine) => {
  test("under Vite's SSR, each edit of an entity shows its column and leaks no connection", () =>
    expectEditsToShow(engine.name, {
      start: (url) => serve(cwd, ['server.js'], url),
      entityFile: join(cwd, 'note.ts'),
      insert: "insert into note (title) values ('kept')",
      notesPath: '/',
    }));
});
