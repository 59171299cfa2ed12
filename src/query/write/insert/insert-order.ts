import type { Join } from '../../../entity/resolve-joins.js';
import { BadValue } from '../../../mapping/bad-value.js';
import { type Fields, valueAt } from '../../../mapping/rows/instantiate.js';
import { identity } from '../../key.js';
import type { Model } from '../../model.js';

/** An order in which rows that point at each other can be inserted. */
export interface ParentsFirst<Item> {
  items: readonly Item[];
  /** Some rows point at each other in a circle, which only one statement can insert. */
  hasCircle: boolean;
}

/**
 * Moves each row that another of the list points at ahead of that one, and otherwise keeps the order. Foreign keys are
 * checked after each statement, so a child must not be in an earlier batch than its parent.
 */
export function parentsFirst<Item>(
  model: Model,
  items: readonly Item[],
  instanceOf: (item: Item) => Fields,
): ParentsFirst<Item> {
  const joins = items.length > 1 ? joinsToItself(model) : [];
  if (joins.length === 0) {
    return { items, hasCircle: false };
  }
  const instances = items.map(instanceOf);
  const parentsByJoin = joins.map((join) => parentPositions(model, join, instances));
  const { order, hasCircle } = depthFirst(items.length, parentsByJoin);
  return { items: order.map((position) => items[position]!), hasCircle };
}

/** Splits a list wherever an item does not belong with the first of the run before it. */
export function splitIntoRuns<Item>(items: readonly Item[], belong: (first: Item, item: Item) => boolean): Item[][] {
  const runs: Item[][] = [];
  for (const item of items) {
    const run = runs.at(-1);
    if (run && belong(run[0]!, item)) {
      run.push(item);
    } else {
      runs.push([item]);
    }
  }
  return runs;
}

function joinsToItself(model: Model): Join[] {
  return model.meta.relations
    .filter(({ keys }) => keys.length > 0)
    .map(({ property }) => model.join(property))
    .filter(({ target }) => target.table === model.meta.table);
}

/** For each row, the position of the row that it points at, if that is in the list. */
function parentPositions(model: Model, { from, to }: Join, instances: readonly Fields[]): (number | undefined)[] {
  const positions = new Map<unknown, number>();
  for (const [position, instance] of instances.entries()) {
    const key = keyIn(model, to, instance);
    if (key !== undefined && !positions.has(key)) {
      positions.set(key, position);
    }
  }
  return instances.map((instance) => positions.get(keyIn(model, from, instance)));
}

/** Gives `undefined` for a key that is missing or bad. Binding refuses a bad one later, and says whose it is. */
function keyIn(model: Model, columns: Join['from'], instance: Fields): unknown {
  const values = columns.map(({ path }) => valueAt(instance, path) ?? null);
  if (values.includes(null)) {
    return undefined;
  }
  try {
    const canonical = columns.map(({ property }, position) => model.accessor(property).encode(values[position]));
    return identity(columns, canonical);
  } catch (error) {
    if (error instanceof BadValue) {
      return undefined;
    }
    throw error;
  }
}

/** It keeps its own stack, since a chain of rows may be longer than the call stack is deep. */
function depthFirst(count: number, parentsByJoin: (number | undefined)[][]): { order: number[]; hasCircle: boolean } {
  const states = Array<'unseen' | 'waiting' | 'placed'>(count).fill('unseen');
  const order: number[] = [];
  let hasCircle = false;
  for (let start = 0; start < count; start++) {
    const stack = states[start] === 'unseen' ? [start] : [];
    while (stack.length > 0) {
      const row = stack.at(-1)!;
      states[row] = 'waiting';
      const parents = parentsByJoin.flatMap((positions) => positions[row] ?? []);
      const unseen = parents.find((parent) => states[parent] === 'unseen');
      if (unseen === undefined) {
        states[row] = 'placed';
        hasCircle ||= parents.some((parent) => states[parent] === 'waiting');
        order.push(row);
        stack.pop();
      } else {
        stack.push(unseen);
      }
    }
  }
  return { order, hasCircle };
}
