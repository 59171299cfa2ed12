import { type ParameterSource, parameter, type Sql } from '../engine/dialect/sql-parts.js';
import { BadValue } from '../mapping/bad-value.js';
import type { Accessor, Model } from './model.js';
import type { PlanCache, Shape } from './plan-cache.js';

/**
 * The arguments of one statement, split in two as they are checked. The shape is all that the SQL depends on, such as
 * which column is compared. The values are the rest, and a slot is a position among them. Calls of one shape share
 * their SQL and their prepared statement.
 */
export class Call {
  readonly values: unknown[] = [];
  /** How many conditions its filters have so far. */
  conditions = 0;
  readonly #plans: PlanCache;
  #shape: Shape;

  constructor(model: Model, kind: string) {
    this.#plans = model.models.plans;
    this.#shape = this.#plans.extend(this.#plans.start(), model.token);
    this.mark(kind);
  }

  /** Adds to the shape. */
  mark(token: string): void {
    this.#shape = this.#plans.extend(this.#shape, token);
  }

  /** What was compiled for this shape. */
  plan<Plan>(compile: () => Plan): Plan {
    return this.#plans.plan(this.#shape, compile);
  }

  /** Gives the value's slot. */
  add(value: unknown): number {
    this.values.push(value);
    return this.values.length - 1;
  }
}

export function fromSlot<T = unknown>(slot: number): ParameterSource<T> {
  return (values) => values[slot] as T;
}

export function slotParameter(slot: number): Sql {
  return parameter(fromSlot(slot));
}

/** The canonical form of a value that a column is compared with. */
export function operand(
  model: Model,
  { column, encode }: Pick<Accessor, 'column' | 'encode'>,
  value: unknown,
): unknown {
  if (value === undefined || value === null) {
    const remedy =
      value === null
        ? 'NULL can only be tested for equality'
        : 'Check where it comes from; null means NULL, and skip leaves a test out';
    throw model.error(`the value for ${column.property} is ${value}. ${remedy}`);
  }
  try {
    return encode(value);
  } catch (error) {
    throw error instanceof BadValue ? model.error(`the value for ${column.property} ${error.message}`) : error;
  }
}

/** Adds a `limit` or `offset`, and gives its slot. */
export function addCount(model: Model, call: Call, name: 'limit' | 'offset', count: unknown): number | undefined {
  if (count === undefined) {
    return undefined;
  }
  if (!Number.isSafeInteger(count) || (count as number) < 0) {
    throw model.error(`${name} must be a whole number from 0 up`);
  }
  call.mark(name);
  return call.add(count);
}
