import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';

// PostgreSQL refuses to run as root, so root runs it as the user nobody.
export const asUser = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

export async function waitUntilUp(url: string, child: ChildProcess) {
  for (let tries = 0; ; tries++) {
    const client = new pg.Client(url);
    try {
      await client.connect();
      await client.end();
      return;
    } catch (error) {
      if (tries > 300 || child.exitCode !== null) {
        throw error;
      }
      await sleep(50);
    }
  }
}

const DEBIAN_VERSIONS = '/usr/lib/postgresql';
const SUFFIX = process.platform === 'win32' ? '.exe' : '';

/** Debian keeps the server's programs off the PATH, in a folder for each version. The newest comes first. */
function debianFolders() {
  const versions = existsSync(DEBIAN_VERSIONS) ? readdirSync(DEBIAN_VERSIONS) : [];
  return versions.sort((a, b) => Number(b) - Number(a)).map((version) => join(DEBIAN_VERSIONS, version, 'bin'));
}

const holdsServer = (folder: string) => ['initdb', 'postgres'].every((name) => existsSync(join(folder, name + SUFFIX)));

/** The folder of PostgreSQL's server programs: MIRRORM_TEST_POSTGRES_BIN, or else that of an installed PostgreSQL. */
function findPostgresPrograms() {
  const named = process.env.MIRRORM_TEST_POSTGRES_BIN;
  const folders = named ? [named] : [...(process.env.PATH ?? '').split(delimiter), ...debianFolders()];
  const found = folders.find(holdsServer);
  if (!found) {
    throw new Error(
      `PostgreSQL's programs initdb and postgres are not ${named ? `in ${named}` : 'installed'}. ` +
        'Install PostgreSQL 15 or later, for example with `apt-get install postgresql`, ' +
        'or set MIRRORM_TEST_POSTGRES_BIN to their folder.',
    );
  }
  return resolve(found);
}

/** Throwaway servers on loopback, with their data in a temporary folder. `remove` stops and deletes them all. */
export async function postgresCluster() {
  const bin = findPostgresPrograms();
  const root = mkdtempSync(join(tmpdir(), 'mirrorm-pg-'));
  if (asUser) {
    chownSync(root, asUser.uid, asUser.gid);
  }
  const run = (command: string, args: string[]) => execFileSync(command, args, { ...asUser, cwd: root, stdio: 'pipe' });
  writeFileSync(join(root, 'password'), 'secret-word', { mode: 0o644 });
  // A linguistic collation and a far zone, as real servers have, so that the tests notice any reliance on them.
  const locale = ['--encoding=UTF8', '--locale=C', '--locale-provider=icu', '--icu-locale=en'];
  run(join(bin, 'initdb'), [
    '-D',
    'primary',
    '-U',
    'postgres',
    '--pwfile=password',
    '--auth=scram-sha-256',
    '--no-sync',
    ...locale,
  ]);
  const stops: (() => Promise<unknown>)[] = [];

  async function start(name = 'primary', extra: Record<string, string> = {}) {
    const port = extra.port ?? (await freePort());
    const settings = {
      port,
      listen_addresses: '127.0.0.1',
      unix_socket_directories: '',
      fsync: 'off',
      timezone: 'America/Los_Angeles',
      max_connections: 200,
      ...extra,
    };
    const flags = Object.entries(settings).flatMap(([key, value]) => ['-c', `${key}=${value}`]);
    const child = spawn(join(bin, 'postgres'), ['-D', name, ...flags], { ...asUser, cwd: root, stdio: 'ignore' });
    const exited = once(child, 'exit');
    const stop = () => {
      child.kill('SIGINT');
      return exited;
    };
    stops.push(stop);
    const url = `postgres://postgres:secret-word@127.0.0.1:${port}/postgres`;
    await waitUntilUp(url, child);
    return { url, port: String(port), stop };
  }

  return {
    root,
    start,
    /** Writes a file that only the server's user can read. */
    writePrivate(path: string, text: string) {
      writeFileSync(join(root, path), text, { mode: 0o600 });
      if (asUser) {
        chownSync(join(root, path), asUser.uid, asUser.gid);
      }
    },
    /** Copies the primary, which must be stopped, as the start of a standby. */
    copyAsStandby(name: string) {
      run(
        process.platform === 'win32' ? 'xcopy' : 'cp',
        process.platform === 'win32' ? ['primary', name, '/E', '/I'] : ['-Rp', 'primary', name],
      );
      this.writePrivate(join(name, 'standby.signal'), '');
    },
    async remove() {
      await Promise.all(stops.map((stop) => stop()));
      rmSync(root, { recursive: true, force: true });
    },
  };
}
