// Usage: npm run bench [-- --write] [--node 20] [--parts memory,file,postgres,scale] [--work find,page]
// Installs the contenders for one version of Node, and runs the benchmark on it.
import { execSync, spawnSync } from 'node:child_process';
import { cpSync, rmSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { flags } from './flags.mjs';

const here = (path) => join(import.meta.dirname, path);

function nodeOfVersion(major) {
  if (process.versions.node.startsWith(`${major}.`)) {
    return process.execPath;
  }
  return execSync(`npx --yes node@${major} -p process.execPath`, { encoding: 'utf8' }).trim();
}

const node = nodeOfVersion(flags.node);
const options = {
  cwd: here('.'),
  env: { ...process.env, PATH: dirname(node) + delimiter + process.env.PATH },
  stdio: 'inherit',
};

execSync('npm ci --ignore-scripts', options);
if (flags.node === '20') {
  execSync('npm install --no-save better-sqlite3@12.11.1 kysely@0.28.21', options);
}

// From this folder mirrorm finds the same drivers and the same Kysely as the other contenders.
rmSync(here('build/dist'), { recursive: true, force: true });
cpSync(here('../dist'), here('build/dist'), { recursive: true });

process.exitCode = spawnSync(node, ['--import', 'tsx', 'run.mjs', ...process.argv.slice(2)], options).status ?? 1;
