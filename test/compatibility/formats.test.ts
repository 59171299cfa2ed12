import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eachEngine } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';

const FOLDER = join(import.meta.dirname, 'format-1');
const { entities, Book } = (await import(join(FOLDER, 'entities.mjs'))) as { entities: Loose[]; Book: Loose };
const files = { migrate: { files: join(FOLDER, 'migrations') } };
const FINGERPRINTS = {
  sqlite: '01241ec9c9a7da3a26605f1314fec618194f26f6fe1e3324b488e64bee29c202',
  postgres: 'c63789dbbfd499cf62df3d963c67148112aa4eddf274edd345e340a1ed2360ef',
};

eachEngine((engine) => {
  async function stored() {
    const store = await engine.store();
    if (engine.name === 'sqlite') {
      copyFileSync(join(FOLDER, 'database.sqlite'), store.url);
    } else {
      await store.exec(readFileSync(join(FOLDER, 'database.postgres.sql'), 'utf8'));
    }
    return store;
  }

  test.each([{}, { migrate: 'check' }, files] as const)(
    'a database of format 1 opens whole and unchanged (%#)',
    async (options) => {
      const store = await stored();
      const before = await store.dump();
      const db = await store.connect(entities, options);
      const authorId = '01900000-0000-7000-8000-000000000001';
      expect(
        await db.findAll(Book, {
          where: { price: '9.5', sold: new Date(1500) },
          include: { author: true, genres: true },
        } as never),
      ).toEqual([
        {
          ...{
            id: 1,
            authorId,
            pages: 120,
            state: 'out',
            price: '9.50',
            weight: 0.25,
            isbn: 9007199254740993n,
            signed: true,
            printed: '2001-02-03',
          },
          ...{
            sold: new Date(1500),
            details: { a: [1] },
            cover: Uint8Array.of(0, 255),
            createdAt: new Date(1),
            version: 1,
          },
          ...{ author: { id: authorId, name: 'Größe' }, genres: [{ name: 'poetry' }] },
        },
      ]);
      expect(db.startup).toEqual({
        steps: [],
        blockers: [],
        notices: [expect.stringContaining('book.old_note is no longer mapped')],
      });
      const { schema, rows } = await store.dump();
      const added = 'migrate' in options ? [] : ['mirrorm_releases'];
      expect({ schema, rows: rows.filter(([table]) => !added.includes(table as string)) }).toEqual(before);
    },
  );

  test('its entities keep their fingerprint, by which later releases know them for earlier', async () => {
    const store = await stored();
    await store.connect(entities);
    expect(await store.rows('select name from mirrorm_releases')).toEqual([[FINGERPRINTS[engine.name]]]);
  });

  test('its bookkeeping still tells what mirrorm made and renamed', async () => {
    const store = await stored();
    expect(await store.refusal([entity('writer', {})])).toMatch(/table writer was renamed to author/);
    const Author = entity('author', { id: { type: 'uuid', primary: true }, name: { type: 'text', length: 40 } });
    expect((await store.connect([Author])).startup.steps).toMatchObject([
      { description: expect.stringMatching(/^drop unique index/) },
    ]);
  });

  test('migration files of format 1 build the same schema from nothing', async () => {
    const store = await engine.store();
    await store.connect(entities, files);
    expect(await store.schema()).toEqual(await (await stored()).schema());
  });
});
