import { EFFORT } from '../flags.mjs';
import { WORK } from '../work.mjs';

/** A contender that has used this much time on a row sits out its other rounds, once it has had the fewest. */
const MAX_MS = 1500;
const FEWEST_ROUNDS = 5;

/** Runs the work until it is warm, and gives the number of calls that fill one turn. */
async function warmUp(worker, name) {
  const { callers = 1 } = WORK[name];
  const until = performance.now() + EFFORT.warmUpMs;
  let callsEach = 1;
  do {
    const ms = await worker.ask('time', { name, count: callsEach * callers });
    const growth = Math.min(10, EFFORT.turnMs / ms);
    callsEach = Math.ceil(callsEach * growth);
  } while (performance.now() < until);
  return callsEach * callers;
}

const hasHadEnough = ({ samples, usedMs }) => samples.length >= FEWEST_ROUNDS && usedMs > MAX_MS;

async function takeTurn(entrant, name) {
  const { worker, count, samples } = entrant;
  const ms = await worker.ask('time', { name, count });
  entrant.usedMs += ms;
  samples.push((ms * 1000) / count / (WORK[name].rows ?? 1));
}

/** Lets the workers take turns at one kind of work. For each it gives the µs that a call took, round by round. */
export async function timeInRounds(workers, name) {
  const entrants = [];
  for (const worker of workers) {
    entrants.push({ worker, count: await warmUp(worker, name), samples: [], usedMs: 0 });
  }
  for (let round = 0; round < EFFORT.rounds; round++) {
    const first = round % entrants.length;
    const inOrder = [...entrants.slice(first), ...entrants.slice(0, first)];
    for (const entrant of inOrder.filter((candidate) => !hasHadEnough(candidate))) {
      await takeTurn(entrant, name);
    }
  }
  return entrants.map(({ samples }) => samples);
}
