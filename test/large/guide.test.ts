import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { cli } from '../cli/in-process.js';
import { userProject } from '../cli/user-project.js';
import { createStore } from '../support/engines.js';
import { runNode, TSC, writeFiles } from '../support/processes.js';
import { ROOT } from '../support/root.js';

const guide = readFileSync(join(ROOT, 'docs/guide.md'), 'utf8');

/** What each command of the guide gives to Node. */
const PROGRAMS: Record<string, string[]> = { 'npx tsx': ['--import', 'tsx'], 'npx tsc': [TSC], node: [] };

/** A block that writes or edits a file names it in a comment on its first line. */
const fileOf = (block: string) => /\/\/ (\S+)/.exec(block)![1]!;

function applyDiff(folder: string, diff: string) {
  const lines = diff.trimEnd().split('\n').slice(1);
  const without = (mark: string) =>
    lines
      .filter((line) => !line.startsWith(mark))
      .map((line) => line.slice(1))
      .join('\n');
  const before = readFileSync(join(folder, fileOf(diff)), 'utf8');
  expect(before).toContain(without('+'));
  writeFiles(folder, { [fileOf(diff)]: before.replace(without('+'), without('-')) });
}

function run(folder: string, command: string) {
  const [, url, program, rest] = /^(?:DATABASE_URL=(\S+) )?(npx \w+|node)(.*)/.exec(command)!;
  const args = [...rest!.matchAll(/'([^']*)'|\S+/g)].map(([word, quoted]) => quoted ?? word);
  if (program === 'npx mirrorm') {
    return cli(folder, ...args);
  }
  return runNode([...PROGRAMS[program!]!, ...args], { cwd: folder, env: url ? { DATABASE_URL: url } : {} });
}

/** The guide wraps long lines, and writes `…` for any text. */
function outputPattern(shown: string) {
  const escaped = shown.trim().replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  return new RegExp(`^${escaped.replace(/\s+/g, '\\s+').replaceAll('…', '.*')}$`, 's');
}

async function runSession(folder: string, session: string) {
  for (const part of session.split(/^\$ /m).slice(1)) {
    const [command, ...shown] = part.split('\n');
    const { code, stdout, stderr } = await run(folder, command!);
    expect(stdout.trim(), `${command}\n${stderr}`).toMatch(outputPattern(shown.join('\n')));
    expect(code, command).toBe(/^(Blocked|Not ready)/.test(stdout) ? 1 : 0);
  }
}

test('the files and commands of the guide give the output that it shows', async () => {
  const postgres = await createStore('postgres');
  const packages = ['typescript', 'tsx', '@types/node', 'esbuild'];
  const folder = userProject({ 'package.json': { type: 'module' }, 'src/.keep': '' }, packages);
  vi.stubEnv('DATABASE_URL', undefined);
  onTestFinished(() => void vi.unstubAllEnvs());

  for (const [, language, block] of guide.matchAll(/^```(\w+)\n([\s\S]*?)^```/gm)) {
    if (language === 'console') {
      await runSession(folder, block!);
    } else if (language === 'diff') {
      applyDiff(folder, block!);
    } else if (language !== 'sh') {
      writeFiles(folder, { [fileOf(block!)]: block! });
    } else if (block!.includes('export DATABASE_URL=')) {
      vi.stubEnv('DATABASE_URL', postgres.url);
    }
  }

  expect(await postgres.rows('select text, priority, due_on from notes')).toEqual([['Plan the launch', 0, null]]);
});
