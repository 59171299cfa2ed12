// Start-up, and how the cost of a row grows with the table. Each figure is a median over fresh processes.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { largeProject } from '../../test/support/large-project.ts';
import { EFFORT } from '../flags.mjs';
import { summarize } from './statistics.mjs';

const here = (path) => join(import.meta.dirname, path);
const repeat = (measure) => Array.from({ length: EFFORT.processes }, measure);
const median = (samples) => summarize(samples).median;

function probe(...args) {
  return JSON.parse(execFileSync(process.execPath, [here('probes.mjs'), ...args], { encoding: 'utf8' }));
}

function connectMs(name, folder) {
  const file = join(folder, `${name}.db`);
  // The first start creates the tables.
  probe(name, file);
  return median(repeat(() => probe(name, file)));
}

function typeCheckMs() {
  const project = here('../../build/large-project');
  mkdirSync(project, { recursive: true });
  writeFileSync(join(project, 'entities.ts'), largeProject());
  const options = '--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --target es2022 --types node';
  const tsc = [here('../../node_modules/typescript/bin/tsc'), ...options.split(' '), 'entities.ts'];
  const times = repeat(() => {
    const started = performance.now();
    execFileSync(process.execPath, tsc, { cwd: project, stdio: 'inherit' });
    return performance.now() - started;
  });
  return median(times);
}

async function costOfRow(files, folder, size) {
  const file = await files.shared('mirrorm', size);
  const reads = repeat(() => probe('findAll', file));
  const streams = repeat(() => probe('stream', file));
  const inserts = repeat((_, run) => probe('insertMany', join(folder, `inserts-${size}-${run}.db`), size));
  return {
    size,
    findAll: median(reads.map(({ time }) => time)),
    findAllBytes: median(reads.map(({ memory }) => memory)),
    stream: median(streams.map(({ time }) => time)),
    insertMany: median(inserts.map(({ time }) => time)),
  };
}

export async function measureGrowth(files, folder) {
  const costs = [];
  for (const size of EFFORT.sizes) {
    costs.push(await costOfRow(files, folder, size));
  }
  return {
    costs,
    mirrormConnectMs: connectMs('connectMirrorm', folder),
    typeormConnectMs: connectMs('connectTypeorm', folder),
    typeCheckMs: typeCheckMs(),
  };
}
