// Installs the contenders, and runs the benchmark on Node 24. docs/performance.md lists the flags.
import { execSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
// A wrong flag is refused here, before the wait for an installation.
import './flags.mjs';

const here = (path) => join(import.meta.dirname, path);

function findNode24() {
  const command = [here('../scripts/find-node.mjs'), '24', here('build/node')];
  const { status, stdout } = spawnSync(process.execPath, command, {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  if (status !== 0) {
    process.exit(1);
  }
  return stdout.trim();
}

function installIfOutdated(options) {
  const lock = here('package-lock.json');
  const installedLock = here('node_modules/.installed-lock.json');
  if (existsSync(installedLock) && readFileSync(installedLock).equals(readFileSync(lock))) {
    return;
  }
  execSync('npm ci --ignore-scripts', options);
  cpSync(lock, installedLock);
}

/** From this folder mirrorm finds the same drivers and the same Kysely as the other contenders. */
function copyMirrorm() {
  rmSync(here('build/dist'), { recursive: true, force: true });
  cpSync(here('../dist'), here('build/dist'), { recursive: true });
}

const node = findNode24();
const options = {
  cwd: here('.'),
  env: { ...process.env, PATH: dirname(node) + delimiter + process.env.PATH },
  stdio: 'inherit',
};
installIfOutdated(options);
copyMirrorm();
process.exitCode = spawnSync(node, ['run.mjs', ...process.argv.slice(2)], options).status ?? 1;
