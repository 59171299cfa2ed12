// One contender in its own process. It does what the runner asks, and is idle in between.
import { createHash } from 'node:crypto';
import { isPostgres } from '../contenders/list.mjs';
import { WORK } from '../work.mjs';
import { durability, OUTCOMES } from './outcomes.mjs';

const [module, url, options] = process.argv.slice(2);
const { open } = await import(`../contenders/${module}.mjs`);
const contender = await open(url, JSON.parse(options));
let callsMade = 0;

/** The arguments of the next calls. The count never starts again, so that no update stores the value that is there. */
function nextArguments(name, count) {
  const first = callsMade;
  callsMade += count;
  return Array.from({ length: count }, (_, n) => WORK[name].args(first + n));
}

async function emptySignupsFor(name) {
  if (WORK[name].fillsSignups) {
    await contender.exec(isPostgres(url) ? 'truncate signups' : 'delete from signups');
  }
}

/** Makes the calls in the way that they are timed, and gives their results. */
async function resultsOf(name) {
  const { call, callers = 1 } = WORK[name];
  const results = [];
  for (let turn = 0; turn < 3; turn++) {
    const calls = nextArguments(name, callers).map((args) => contender[call](...args));
    results.push(...(await Promise.all(calls)));
  }
  return results;
}

/** Synchronous code is not awaited, since its users would not await it. */
async function callInTurn(call, queue) {
  for (const args of queue) {
    const result = call(args[0], args[1]);
    if (typeof result?.then === 'function') {
      await result;
    }
  }
}

const digest = (value) => createHash('sha256').update(JSON.stringify(value)).digest('hex');

const commands = {
  async digests(names) {
    const digests = { durability: digest(await durability(url, contender.exec)) };
    for (const name of names) {
      await emptySignupsFor(name);
      const outcome = OUTCOMES[WORK[name].call];
      digests[name] = digest(await outcome(await resultsOf(name), contender.exec));
    }
    return digests;
  },

  /** The milliseconds that `count` calls take. */
  async time({ name, count }) {
    const { call, callers = 1 } = WORK[name];
    await emptySignupsFor(name);
    const queues = Array.from({ length: callers }, () => nextArguments(name, count / callers));
    const started = performance.now();
    await Promise.all(queues.map((queue) => callInTurn(contender[call], queue)));
    return performance.now() - started;
  },
};

process.on('message', async ({ command, argument }) => process.send({ result: await commands[command](argument) }));
process.on('disconnect', () => process.exit());
process.send({});
