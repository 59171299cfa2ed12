import { execSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { writeFiles } from '../support/processes.js';
import { ROOT } from '../support/root.js';

const inherited = Object.entries(process.env).filter(([name]) => !/^(npm_|VITEST|NODE_PATH|NODE_ENV)/.test(name));

/** A user's environment. Nothing of the checkout may help: neither its programs nor npm's settings for its scripts. */
export const USER_ENV = {
  ...Object.fromEntries(inherited),
  PATH: process.env
    .PATH!.split(delimiter)
    .filter((folder) => !folder.includes('node_modules/.bin'))
    .join(delimiter),
  NO_COLOR: '1',
  // No tool reports its use or looks for updates.
  DO_NOT_TRACK: '1',
  NEXT_TELEMETRY_DISABLED: '1',
  DENO_NO_UPDATE_CHECK: '1',
  npm_config_update_notifier: 'false',
  pnpm_config_update_notifier: 'false',
};

/** A script that prints whether `require` and `import` give the same functions, from both entries. */
export const BOTH_WAYS = `Promise.all([import('mirrorm'), import('mirrorm/testing')]).then(([main, testing]) =>
  console.log(require('mirrorm').connect === main.connect, require('mirrorm/testing').isolate === testing.isolate));`;

const versionIn = (folder: string): string => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).version;

/** Builds and packs the checkout into a folder, and gives the path of the tarball. */
export function pack(folder: string) {
  execSync(`npm pack --pack-destination ${folder}`, { cwd: ROOT, stdio: 'pipe' });
  return join(folder, `mirrorm-${versionIn(ROOT)}.tgz`);
}

/** The folder of an application, outside the checkout. */
export function appFolder(cwd: string) {
  mkdirSync(cwd, { recursive: true });

  /** Runs a shell command, and gives its output or throws with it. */
  function run(command: string, env: Record<string, string> = {}) {
    try {
      return execSync(command, {
        cwd,
        env: { ...USER_ENV, ...env },
        encoding: 'utf8',
        stdio: 'pipe',
        timeout: 600_000,
      });
    } catch (error) {
      const { status, stdout, stderr } = error as { status: number; stdout: string; stderr: string };
      throw new Error(`exit ${status} from ${command}\n${stdout}${stderr}`);
    }
  }

  /** Runs `npm install`. Node 20's driver takes minutes to compile, so there the checkout lends its build. */
  function install(packages: string) {
    if (Number.parseInt(process.versions.node, 10) >= 22) {
      run(`npm install ${packages}`);
      return;
    }
    run(`npm install --ignore-scripts ${packages}`);
    const [built, installed] = [ROOT, cwd].map((folder) => join(folder, 'node_modules/better-sqlite3'));
    if (versionIn(built!) === versionIn(installed!)) {
      const addon = 'build/Release/better_sqlite3.node';
      cpSync(join(built!, addon), join(installed!, addon));
    } else {
      run('npm rebuild better-sqlite3', { npm_config_build_from_source: 'true' });
    }
  }

  return { cwd, run, install, write: (files: Record<string, string | object>) => writeFiles(cwd, files) };
}

export type AppFolder = ReturnType<typeof appFolder>;
