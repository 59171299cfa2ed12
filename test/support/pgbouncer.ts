import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { asUser, freePort, waitUntilUp } from './postgres-server.js';

const FOLDERS = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
const BINARY = FOLDERS.map((folder) => join(folder, 'pgbouncer')).find((path) => existsSync(path));

/** Whether to skip the tests that need PgBouncer. With MIRRORM_REQUIRE_PGBOUNCER they run, and fail without it. */
export function lacksPgBouncer() {
  const skips = !BINARY && !process.env.MIRRORM_REQUIRE_PGBOUNCER;
  if (skips) {
    process.stderr.write('PgBouncer is not installed, so the tests behind a pooler are skipped.\n');
  }
  return skips;
}

/**
 * PgBouncer on loopback in transaction mode, in front of the server of a URL. Its database `one` has a single
 * session, which all clients therefore share, and `many` has four.
 */
export async function startPgBouncer(target: string) {
  if (!BINARY) {
    throw new Error('PgBouncer is required. Install it, for example with: apt-get install pgbouncer');
  }
  const server = new URL(target);
  const [user, password] = [server.username, server.password].map(decodeURIComponent);
  const database = `host=${server.hostname} port=${server.port || 5432} dbname=${server.pathname.slice(1)}`;
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'mirrorm-pgbouncer-'));
  chmodSync(folder, 0o755);
  writeFileSync(join(folder, 'users'), `"${user}" "${password}"\n`, { mode: 0o644 });
  const config = [
    '[databases]',
    `one = ${database} pool_size=1`,
    `many = ${database} pool_size=4`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = plain',
    'auth_file = users',
    'pool_mode = transaction',
    // Successive transactions of a client then land in different sessions.
    'server_round_robin = 1',
  ];
  writeFileSync(join(folder, 'pgbouncer.ini'), `${config.join('\n')}\n`, { mode: 0o644 });
  const child = spawn(BINARY, ['pgbouncer.ini'], { ...asUser, cwd: folder, stdio: 'ignore' });
  const exited = once(child, 'exit');

  /** The same URL, through the pooler. */
  const through = (url: string, pathname: 'one' | 'many' = 'one') =>
    Object.assign(new URL(url), { host: `127.0.0.1:${port}`, pathname }).href;
  await waitUntilUp(through(target), child);
  return {
    through,
    async stop() {
      child.kill('SIGKILL');
      await exited;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
