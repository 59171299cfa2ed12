import { readFileSync, writeFileSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { chart } from './chart.mjs';
import { comparisonTable, growthTables } from './tables.mjs';

const PAGE = new URL('../../docs/performance.md', import.meta.url);
const CHART = new URL('../../docs/performance.svg', import.meta.url);

function measuredOn(postgres) {
  const { dependencies } = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8'));
  const packages = ['better-sqlite3', 'pg', 'postgres', 'drizzle-orm', 'kysely', 'typeorm', '@mikro-orm/core'];
  const versions = packages.map((name) => `${name} ${dependencies[name]}`);
  const machine = `${cpus().length} cores of ${cpus()[0].model.trim()} with ${Math.round(totalmem() / 2 ** 30)} GiB`;
  return [
    `Measured on ${machine}, ${process.platform}, Node ${process.versions.node} and ${postgres.title},`,
    `with ${versions.join(', ')}.`,
  ].join('\n');
}

/** Replaces what stands between `<!-- name -->` and the next `<!-- end -->`. */
function replaceBlock(page, name, content) {
  const block = new RegExp(`<!-- ${name} -->.*?<!-- end -->`, 's');
  if (!block.test(page)) {
    throw new Error(`docs/performance.md has no block named ${name}. Restore its two marks.`);
  }
  return page.replace(block, () => `<!-- ${name} -->\n\n${content}\n\n<!-- end -->`);
}

/** Rewrites the figures of docs/performance.md, and its chart. */
export function writePage({ sqlite, postgres, growth }) {
  const blocks = {
    chart: '![The ratios of the two tables below, as bars](performance.svg)',
    sqlite: comparisonTable(sqlite),
    postgres: comparisonTable(postgres),
    growth: growthTables(growth),
    machine: measuredOn(postgres),
  };
  let page = readFileSync(PAGE, 'utf8');
  for (const [name, content] of Object.entries(blocks)) {
    page = replaceBlock(page, name, content);
  }
  writeFileSync(PAGE, page);
  writeFileSync(CHART, chart([sqlite, postgres]));
}
