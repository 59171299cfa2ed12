import { expect, test } from 'vitest';
import { dumpSchema, HAS_PG_DUMP } from '../migration/baseline-dump.js';
import {
  emptyDatabase,
  loadRealSchema,
  REAL_SCHEMAS,
  type WholeDatabase,
  whyMissing,
} from '../support/real-schemas.js';
import { adoptedProject } from './baseline-project.js';

/** The dumps have no owners and grants, so those are all that a baseline may leave out here. */
const ALLOWED_OMISSION = /leaves out the (grants on|owner) /;

test.for(REAL_SCHEMAS)('the baseline of $name gives an equal schema on an empty database', async (real, { skip }) => {
  skip(whyMissing(real) !== undefined, whyMissing(real));
  skip(real.engine === 'postgres' && !HAS_PG_DUMP, 'pg_dump is not installed');
  const atHome = (database: WholeDatabase) => ({
    ...database,
    url: database.url + (real.schema ? `?schema=${real.schema}` : ''),
  });
  const [source, fresh] = [atHome(await loadRealSchema(real)), atHome(await emptyDatabase(real.engine))];
  const ok = await adoptedProject(source.url, { migrate: { files: 'migrations' } });

  const { files, notices } = JSON.parse(await ok('migrate', 'generate', 'baseline', '--json'));
  expect(files).toHaveLength(1);
  expect(notices.filter((notice: string) => notice.includes('leaves out') && !ALLOWED_OMISSION.test(notice))).toEqual(
    [],
  );
  const before = await dumpSchema(source);
  for (const { url } of [fresh, source]) {
    await ok('migrate', 'up', '--url', url);
    await ok('migrate', 'check', '--url', url);
  }
  expect(await dumpSchema(fresh)).toEqual(before);
  expect(await dumpSchema(source)).toEqual(before);

  if (real.engine === 'postgres') {
    const renamed = `${(await emptyDatabase('postgres')).url}?schema=elsewhere`;
    await ok('migrate', 'up', '--url', renamed);
    await ok('migrate', 'check', '--url', renamed);
  }
});
