// What the tables and the chart both show of a row.
import { speedRatio } from '../measure/statistics.mjs';
import { WORK } from '../work.mjs';

export function figure(value) {
  if (value >= 99.95) {
    return Math.round(value).toLocaleString('en');
  }
  return value.toPrecision(value >= 1 ? 3 : 2);
}

export function labelOf({ name, orders }) {
  const { label, large } = WORK[name];
  return large ? `${label}, ${figure(orders)} rows` : label;
}

/** mirrorm's speed over that of the fastest contender in a role, or `undefined` if the run had none. */
export function speedOver(role, contenders, { samples }) {
  const rivals = samples.filter((_, position) => contenders[position].role === role);
  const ratios = rivals.map((theirs) => speedRatio(samples[0], theirs));
  return ratios.sort((a, b) => a.median - b.median)[0];
}
