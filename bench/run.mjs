// The benchmark itself. start.mjs prepares and runs it.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { RIVALS, SUBJECT } from './contenders/list.mjs';
import { postgresDatabases } from './data/postgres.mjs';
import { sqliteDatabases } from './data/sqlite.mjs';
import { chosen, EFFORT, flags } from './flags.mjs';
import { compare } from './measure/compare.mjs';
import { measureGrowth } from './measure/growth.mjs';
import { writePage } from './report/page.mjs';
import { comparisonTable, growthTables } from './report/tables.mjs';
import { WORK } from './work.mjs';

const parts = chosen('parts', ['sqlite', 'postgres', 'growth']);
const names = chosen('work', Object.keys(WORK));
const rivalNames = chosen('against', Object.keys(RIVALS));

/** Gives a row for each kind of work on the small tables, and one for each size of the large table. */
async function compareOn(databases) {
  const fitsEngine = ({ only }) => !only || only === databases.engine;
  const rivals = rivalNames.map((name) => RIVALS[name]).filter(fitsEngine);
  const fitting = names.filter((name) => fitsEngine(WORK[name]));
  const contenders = [SUBJECT, ...rivals];
  const small = fitting.filter((name) => !WORK[name].large);
  const large = fitting.filter((name) => WORK[name].large);
  const rows = await compare({ contenders, databases, names: small, orders: 0 });
  for (const orders of EFFORT.sizes) {
    rows.push(...(await compare({ contenders, databases, names: large, orders })));
  }
  rows.sort((a, b) => names.indexOf(a.name) - names.indexOf(b.name));
  const comparison = { title: databases.title, contenders, rows };
  console.log(`\n${comparison.title}\n\n${comparisonTable(comparison)}`);
  return comparison;
}

async function compareOnPostgres() {
  const databases = await postgresDatabases();
  try {
    return await compareOn(databases);
  } finally {
    await databases.remove();
  }
}

const folder = mkdtempSync(join(tmpdir(), 'mirrorm-bench-'));
try {
  const files = sqliteDatabases(folder);
  const results = {};
  if (parts.includes('sqlite')) {
    results.sqlite = await compareOn(files);
  }
  if (parts.includes('postgres')) {
    results.postgres = await compareOnPostgres();
  }
  if (parts.includes('growth')) {
    results.growth = await measureGrowth(files, folder);
    console.log(`\n${growthTables(results.growth)}`);
  }
  if (flags.write) {
    writePage(results);
  }
  console.log(`\nThe run took ${Math.round(process.uptime())} s.`);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
