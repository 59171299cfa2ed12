/** The median, and half the range between the quartiles as a share of it. */
export function summarize(samples) {
  const sorted = samples.toSorted((a, b) => a - b);
  const at = (share) => sorted[Math.round((sorted.length - 1) * share)];
  return { median: at(0.5), spread: (at(0.75) - at(0.25)) / 2 / at(0.5) };
}

/** How many times as fast `ours` is. Times are paired by round, since a machine's speed drifts between rounds. */
export function speedRatio(ours, theirs) {
  const ratios = ours.slice(0, theirs.length).map((time, round) => theirs[round] / time);
  return summarize(ratios);
}
