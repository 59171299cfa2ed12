import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/engines.js';
import { largeProject } from '../support/large-project.js';
import { runNode, TSC, tsconfig, writeFiles } from '../support/processes.js';

const source = (name: string) => readFileSync(join(import.meta.dirname, name), 'utf8');
const samples = readdirSync(import.meta.dirname).filter((name) => !name.endsWith('.test.ts'));

async function compile(files: Record<string, string>, legacy: boolean) {
  const folder = scratchFolder(true);
  writeFiles(folder, {
    ...files,
    'tsconfig.json': tsconfig({ experimentalDecorators: legacy, noEmit: true, noErrorTruncation: true }),
  });
  return (await runNode([TSC], { cwd: folder })).stdout;
}

test.each([true, false])(
  'what must compile does, and what must not does not (legacy decorators: %s)',
  async (legacy) => {
    const files = Object.fromEntries(samples.map((name) => [name, source(name)]));
    expect(await compile({ ...files, 'large.ts': largeProject() }, legacy)).toBe('');
  },
);

test.each([true, false])(
  'a decorator that disagrees with its field says so in a sentence (legacy decorators: %s)',
  async (legacy) => {
    const text = source('decorators.ts');
    const errors = (await compile({ 'a.ts': text.replaceAll('@ts-expect-error', '') }, legacy)).split(/^(?=a\.ts)/m);
    const expected = text
      .split('\n')
      .flatMap((line, at) =>
        line.includes('@ts-expect-error') ? [[at + 2, line.split('@ts-expect-error ')[1]!] as const] : [],
      );
    expect(expected).toHaveLength(22);
    for (const [line, words] of expected) {
      expect(errors.filter((error) => error.startsWith(`a.ts(${line},`)).join()).toContain(words);
    }
  },
);
