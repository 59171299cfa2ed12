import { WORK } from '../work.mjs';
import { timeInRounds } from './rounds.mjs';
import { startWorker } from './start-worker.mjs';

async function checkEqualResults(workers, names) {
  const digests = await Promise.all(workers.map((worker) => worker.ask('digests', names)));
  const [expected] = digests;
  for (const [position, actual] of digests.entries()) {
    const differing = Object.keys(expected).filter((name) => actual[name] !== expected[name]);
    if (differing.length > 0) {
      throw new Error(`${workers[position].label} and ${workers[0].label} differ in: ${differing.join(', ')}.`);
    }
  }
}

/**
 * Times the named work for every contender, after checking that they all give the same results.
 * Each row of the answer has `samples`: for each contender, its time in each round.
 */
export async function compare({ contenders, databases, names, orders }) {
  if (names.length === 0) {
    return [];
  }
  const onlyReads = names.every((name) => WORK[name].large);
  const urlFor = onlyReads ? databases.shared : databases.copy;
  const workers = [];
  try {
    for (const contender of contenders) {
      workers.push(await startWorker(contender, await urlFor(contender.schema, orders)));
    }
    await checkEqualResults(workers, names);
    const rows = [];
    for (const name of names) {
      console.error(`At ${Math.round(process.uptime())} s: timing ${name} on ${databases.title}`);
      rows.push({ name, orders, samples: await timeInRounds(workers, name) });
    }
    return rows;
  } finally {
    await Promise.all(workers.map((worker) => worker.stop()));
  }
}
