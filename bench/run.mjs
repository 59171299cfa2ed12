// The benchmark itself. start.mjs prepares and runs it.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { largeProject } from '../test/support/large-project.ts';
import { postgresCluster } from '../test/support/postgres-server.ts';
import { CONTENDERS, compare, summarize } from './compare.mjs';
import { flags } from './flags.mjs';
import { setupSql } from './model.mjs';
import { chart, comparisonTable, figure, markdownTable, withSpread } from './report.mjs';
import { USERS, WORK } from './work.mjs';

const names = flags.work?.split(',') ?? Object.keys(WORK);
const folder = mkdtempSync(join(tmpdir(), 'mirrorm-bench-'));
const here = (path) => join(import.meta.dirname, path);

async function onSqlite(urlFor) {
  const statements = await setupSql(':memory:', USERS);
  return comparisonTable(CONTENDERS, await compare({ contenders: CONTENDERS, names, urlFor, statements }));
}

const probe = (...args) =>
  JSON.parse(execFileSync(process.execPath, [here('probes.mjs'), ...args], { encoding: 'utf8' }));

/** Runs probes in turn, several times, and gives a row of both medians and their ratio. */
function pair(label, first, second) {
  const samples = Array.from({ length: 7 }, () => [probe(...first), probe(...second)]);
  const [a, b] = [0, 1].map((side) => summarize(samples.map((sample) => sample[side])));
  return [label, withSpread(a), withSpread(b), `${(b.median / a.median).toFixed(2)}x`];
}

function typeCheck() {
  const project = here('../build/large-project');
  mkdirSync(project, { recursive: true });
  writeFileSync(join(project, 'entities.ts'), largeProject());
  const tsc = [
    here('../node_modules/typescript/bin/tsc'),
    ...'--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --target es2022 --types node entities.ts'.split(
      ' ',
    ),
  ];
  const seconds = Array.from({ length: 7 }, () => {
    const started = performance.now();
    execFileSync(process.execPath, tsc, { cwd: project, stdio: 'inherit' });
    return (performance.now() - started) / 1000;
  });
  return `Type-checking 100 related entities, with nested reads and writes of each, under tsc 7: ${figure(summarize(seconds).median)} s.`;
}

const parts = {
  memory: () => onSqlite(() => ':memory:'),
  file: () => onSqlite((position) => join(folder, `${position}.db`)),

  async postgres() {
    const cluster = await postgresCluster();
    try {
      const { url } = await cluster.start('primary', { autovacuum: 'off', timezone: 'UTC' });
      const urlFor = async (position) => {
        const client = await new pg.Client(url).connect();
        await client.query(`create database bench_${position}`).finally(() => client.end());
        return url.replace(/postgres$/, `bench_${position}`);
      };
      const contenders = CONTENDERS.filter(({ sqliteOnly }) => !sqliteOnly);
      return comparisonTable(
        contenders,
        await compare({ contenders, names, urlFor, statements: await setupSql(url, USERS) }),
      );
    } finally {
      await cluster.remove();
    }
  },

  scale() {
    const starts = ['connectTypeorm', 'connectMirrorm'].map((name) => [name, join(folder, `${name}.db`)]);
    for (const start of starts) {
      probe(...start);
    }
    const sized = (count) => [join(folder, `rows-${count}.db`), count];
    for (const count of [1e4, 1e5, 1e6]) {
      probe('fill', ...sized(count));
    }
    const tenfold = (label, name, count, ...more) =>
      pair(
        `${label}, from ${figure(count)} rows`,
        [name, ...sized(count), ...more],
        [name, ...sized(count * 10), ...more],
      );
    return [
      markdownTable(
        ['', 'TypeORM with `synchronize`', 'mirrorm', 'Ratio'],
        [pair('ms to connect with 100 unchanged entities', ...starts)],
      ),
      markdownTable(
        ['', 'At that size', 'At ten times the rows', 'Ratio'],
        [
          tenfold('findAll, µs per row', 'perRow', 1e4, 'findAll'),
          tenfold('the raw driver for comparison, µs per row', 'perRow', 1e4, 'byHand'),
          tenfold('findAll, µs per row', 'perRow', 1e5, 'findAll'),
          tenfold('findAll, peak bytes per row', 'peakMemory', 1e4),
          tenfold('findAll, peak bytes per row', 'peakMemory', 1e5),
          tenfold('insertMany, µs per row', 'perRow', 1e4, 'insertMany'),
          tenfold('stream, µs per row', 'perRow', 1e5, 'stream'),
        ],
      ),
      typeCheck(),
      `Resident memory after each quarter of 1,000,000 distinct query shapes: ${probe('shapes').join(', ')} MB.`,
    ].join('\n\n');
  },
};

function measuredOn() {
  const driver = JSON.parse(readFileSync(here('node_modules/better-sqlite3/package.json'), 'utf8')).version;
  const machine = `${cpus().length} cores of ${cpus()[0].model.trim()} with ${Math.round(totalmem() / 2 ** 30)} GiB`;
  return `Measured on ${machine}, ${process.platform}, Node ${process.versions.node}, better-sqlite3 ${driver}.`;
}

/** Replaces the block of the page that has this name. */
function writeBlock(name, text) {
  const page = here('../docs/performance.md');
  const block = new RegExp(`(<!-- ${name} -->\n)[^]*?(<!-- end -->)`);
  writeFileSync(
    page,
    readFileSync(page, 'utf8').replace(block, (_, start, end) => `${start}\n${text}\n\n${measuredOn()}\n\n${end}`),
  );
}

// Of Node 20 the page has one block, `memory-20`.
const onNode20 = flags.node === '20';
const usualParts = onNode20 ? ['memory'] : Object.keys(parts);

try {
  for (const name of flags.parts?.split(',') ?? usualParts) {
    const text = await parts[name]();
    console.log(`\n${name}\n\n${text}`);
    if (!flags.write) {
      continue;
    }
    const block = onNode20 ? `${name}-20` : name;
    writeBlock(block, text);
    if (block === 'memory') {
      writeFileSync(here('../docs/performance.svg'), chart(text));
    }
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
