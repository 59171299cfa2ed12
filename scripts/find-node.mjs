// Usage: node scripts/find-node.mjs <major> <folder>
//
// Prints the path of a Node of that major version: the running one, the one that MIRRORM_NODE_<major> names, or
// conda-forge's build, which micromamba installs in the folder.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';

const [major, folder] = process.argv.slice(2);
const setting = `MIRRORM_NODE_${major}`;

function fail(message) {
  console.error(message);
  process.exit(1);
}

function installed() {
  const program = resolve(folder, process.platform === 'win32' ? 'node.exe' : 'bin/node');
  if (existsSync(program)) {
    return program;
  }
  const create = ['create', '--quiet', '--yes', '--prefix', resolve(folder)];
  const from = ['--override-channels', '--channel', 'conda-forge'];
  const { status } = spawnSync('micromamba', [...create, ...from, `nodejs=${major}`], {
    stdio: ['ignore', process.stderr, process.stderr],
  });
  if (status !== 0) {
    fail(`Node ${major} is needed, and micromamba is missing or failed. Set ${setting} to the path of such a Node.`);
  }
  return program;
}

function named(program) {
  const { stdout } = spawnSync(program, ['--version'], { encoding: 'utf8' });
  if (!stdout?.startsWith(`v${major}.`)) {
    fail(`${setting} is '${program}', which is no Node ${major}. Set it to the path of the program itself.`);
  }
  return program;
}

if (process.versions.node.startsWith(`${major}.`)) {
  console.log(process.execPath);
} else {
  console.log(process.env[setting] ? named(process.env[setting]) : installed());
}
