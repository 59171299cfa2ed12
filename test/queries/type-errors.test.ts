import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/engines.js';
import { runNode, TSC, tsconfig, writeFiles } from '../support/processes.js';
import { ROOT } from '../support/root.js';

test("the compiler's error ends with a line that names the misspelt key", async () => {
  const source = readFileSync(join(ROOT, 'test/types/queries.ts'), 'utf8');
  const keys = [...source.matchAll(/@ts-expect-error names (\w+)/g)].map(([, key]) => key!);
  const folder = scratchFolder(true);
  writeFiles(folder, {
    'a.ts': source.replaceAll('@ts-expect-error names', ''),
    'tsconfig.json': tsconfig({ noEmit: true }),
  });
  const errors = (await runNode([TSC], { cwd: folder })).stdout.split(/^(?=a\.ts)/m);
  const named = errors.map(
    (error) =>
      /(?:Type '"|Mistake<"|Property ')(\w+)(?:"' is not| is not|' does)/.exec(error.trim().split('\n').at(-1)!)?.[1],
  );
  expect(keys.length).toBeGreaterThan(10);
  expect(named).toEqual(keys);
});
