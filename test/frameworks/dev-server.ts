import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, vi } from 'vitest';
import { USER_ENV } from '../package/app-folder.js';
import { createStore, type EngineName } from '../support/engines.js';

const PATIENCE = { timeout: 60_000, interval: 100 };

/** Starts a web server under Node, ends it and its children with the test, and gives the URL that it prints. */
export async function serve(cwd: string, args: string[], databaseUrl: string) {
  const env = { ...USER_ENV, DATABASE_URL: databaseUrl };
  const child = spawn(process.execPath, args, { cwd, env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  const closed = once(child, 'close');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => {
      output += text;
    });
  }
  onTestFinished(async ({ task }) => {
    if (task.result?.state === 'fail') {
      console.error(output);
    }
    if (child.exitCode === null) {
      process.kill(-child.pid!, 'SIGKILL');
    }
    await closed;
  });
  return vi.waitUntil(() => /http:\/\/127\.0\.0\.1:\d+/.exec(output)?.[0], PATIENCE);
}

export async function textAt(url: string) {
  const response = await fetch(url);
  const text = await response.text();
  expect(response.status, text.slice(0, 2000)).toBe(200);
  return text;
}

/** How often any process has this file open. It takes Linux to tell. */
function timesOpen(file: string) {
  const opensIn = (pid: string) => {
    try {
      return readdirSync(`/proc/${pid}/fd`).filter((fd) => readlinkSync(`/proc/${pid}/fd/${fd}`) === file).length;
    } catch {
      // The process has ended, or belongs to another user.
      return 0;
    }
  };
  const pids = readdirSync('/proc').filter((name) => /^\d+$/.test(name));
  return pids.reduce((sum, pid) => sum + opensIn(pid), 0);
}

/** An empty database, its URL for a server, and a count of the connections that the server holds. */
async function watchedStore(engine: EngineName) {
  const store = await createStore(engine);
  if (engine === 'sqlite') {
    // Each connection has the write-ahead log open once.
    return { store, url: store.url, connections: async () => timesOpen(`${store.url}-wal`) };
  }
  const name = new URL(store.url).searchParams.get('schema');
  const count = `select count(*) from pg_stat_activity where application_name = '${name}'`;
  const connections = async () => (await store.rows(count))[0]![0] as number;
  return { store, url: `${store.url}&application_name=${name}`, connections };
}

interface DevServer {
  start(databaseUrl: string): Promise<string>;
  /** The file of the entity `Note`, whose class ends at the first `}` that begins a line. */
  entityFile: string;
  /** SQL that inserts one note. */
  insert: string;
  /** The path that gives the notes as JSON. */
  notesPath: string;
  /** Another path that reads the notes, from a bundle of its own. */
  pagePath?: string;
}

/** Adds columns to an entity one by one while a server runs, and then undoes the last edit. */
export async function expectEditsToShow(engine: EngineName, server: DevServer) {
  const { store, url, connections } = await watchedStore(engine);
  const original = readFileSync(server.entityFile, 'utf8');
  onTestFinished(() => writeFileSync(server.entityFile, original));
  const origin = await server.start(url);

  async function editTo(count: number) {
    const names = Array.from({ length: count }, (_, n) => `added${n}`);
    const fields = names.map((name) => `@Column('text', { default: '${name}' }) ${name}!: Auto<string>;\n`);
    // Vite's watcher ignores a change that follows another at once.
    await sleep(500);
    writeFileSync(server.entityFile, original.replace(/^}/m, `${fields.join('')}}`));
    await vi.waitFor(async () => {
      const [note] = JSON.parse(await textAt(origin + server.notesPath));
      expect(Object.values(note).filter((value) => `${value}`.startsWith('added'))).toEqual(names);
    }, PATIENCE);
    if (server.pagePath) {
      expect(await textAt(origin + server.pagePath)).toContain('kept');
    }
  }

  expect(await textAt(origin + server.notesPath)).toBe('[]');
  await store.exec(server.insert);
  await editTo(1);
  const held = await connections();
  expect(held).toBeGreaterThan(0);
  for (const count of [2, 3, 4, 3]) {
    await editTo(count);
  }
  await vi.waitFor(async () => expect(await connections()).toBeLessThanOrEqual(held), 2000);
  expect(await store.rows('select title, added0, added3 from note')).toEqual([['kept', 'added0', 'added3']]);
}
