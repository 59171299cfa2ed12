import { fork } from 'node:child_process';
import { once } from 'node:events';
import { WORK } from './work.mjs';

const ROUNDS = 41;
const ROUND_MS = 20;
const WARM_UP_MS = 400;

export const CONTENDERS = [
  { label: 'mirrorm', module: 'mirrorm', role: 'subject' },
  { label: 'Driver, objects', module: 'by-hand', role: 'driver' },
  { label: 'Driver, raw', module: 'by-hand', variant: 'raw', role: 'driver', sqliteOnly: true },
  { label: 'Drizzle prepared', module: 'drizzle', variant: 'prepared', role: 'peer' },
  { label: 'Drizzle', module: 'drizzle', role: 'peer' },
  { label: 'Kysely', module: 'kysely', role: 'peer' },
  { label: 'TypeORM', module: 'typeorm', role: 'peer' },
  { label: 'MikroORM', module: 'mikro-orm', role: 'peer' },
];

export function summarize(samples) {
  const sorted = samples.toSorted((a, b) => a - b);
  const at = (share) => sorted[Math.round((sorted.length - 1) * share)];
  return { samples, median: at(0.5), spread: (at(0.75) - at(0.25)) / at(0.5) };
}

async function start({ module, variant = '' }, url) {
  const child = fork(new URL('worker.mjs', import.meta.url), [module, variant, url], { execArgv: [] });
  const died = once(child, 'exit').then(([code]) => ({ failure: new Error(`${module} exited with ${code}`) }));
  const answer = async () => {
    const { result, failure } = await Promise.race([once(child, 'message').then(([message]) => message), died]);
    if (failure) {
      throw failure;
    }
    return result;
  };
  await answer();
  const ask = (...message) => {
    child.send(message);
    return answer();
  };
  return { ask, stop: () => child.kill() };
}

/** Times every kind of work for every contender, taking turns, after checking that they all give the same results. */
export async function compare({ contenders, names, urlFor, statements }) {
  const workers = [];
  try {
    for (const contender of contenders) {
      workers.push(await start(contender, await urlFor(workers.length)));
    }
    let expected;
    for (const [position, worker] of workers.entries()) {
      await worker.ask('setUp', statements);
      const digests = await worker.ask('digests');
      expected ??= digests;
      const differing = Object.keys(WORK).filter((name) => digests[name] !== expected[name]);
      if (differing.length > 0) {
        throw new Error(`${contenders[position].label} gives other results for ${differing}`);
      }
    }
    const results = {};
    for (const name of names) {
      results[name] = await timeAll(workers, name);
    }
    return results;
  } finally {
    for (const worker of workers) {
      worker.stop();
    }
  }
}

async function timeAll(workers, name) {
  const counts = [];
  for (const worker of workers) {
    let count = 1;
    for (const until = performance.now() + WARM_UP_MS; performance.now() < until; ) {
      const callMs = ((await worker.ask('time', { name, count })) * (WORK[name].rows ?? 1)) / 1000;
      count = Math.ceil(Math.min(count * 10, ROUND_MS / callMs));
    }
    counts.push(count);
  }
  const samples = workers.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (let turn = 0; turn < workers.length; turn++) {
      const position = (round + turn) % workers.length;
      samples[position].push(await workers[position].ask('time', { name, count: counts[position] }));
    }
  }
  return samples.map(summarize);
}
