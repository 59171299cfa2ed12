import { parseArgs } from 'node:util';

export const { values: flags } = parseArgs({
  options: {
    write: { type: 'boolean' },
    smoke: { type: 'boolean' },
    parts: { type: 'string' },
    work: { type: 'string' },
    against: { type: 'string' },
  },
});

if (flags.write && Object.keys(flags).length > 1) {
  throw new Error('--write takes no other flag, since the page shows one whole run.');
}

/** The names that a flag lists, in the order of `known`. Without the flag, all of them. */
export function chosen(flag, known) {
  const names = flags[flag]?.split(',') ?? known;
  const unknown = names.filter((name) => !known.includes(name));
  if (unknown.length > 0) {
    throw new Error(`--${flag} does not know ${unknown.join(', ')}. Choose from ${known.join(', ')}.`);
  }
  return known.filter((name) => names.includes(name));
}

/** How much a run measures. `sizes` are the row counts of the large table, and `processes` the samples of a probe. */
export const EFFORT = flags.smoke
  ? { sizes: [2000, 20_000], warmUpMs: 5, rounds: 3, turnMs: 2, processes: 1 }
  : { sizes: [50_000, 500_000], warmUpMs: 1000, rounds: 41, turnMs: 20, processes: 3 };
