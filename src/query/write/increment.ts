import { refuseExtraArguments } from '../../validation/check-options.js';
import { brand } from '../brand.js';

/** A change relative to the stored value. */
export class Increment<out Amount> {
  declare private readonly brand: never;
  constructor(readonly amount: Amount) {}
}
brandInstruction(Increment, 'Increment');

/**
 * In a patch, adds to the stored value inside the UPDATE, so that concurrent calls all count. NULL stays NULL.
 *
 * @example
 * await db.update(Post, 1, { likes: increment(1) });
 */
export function increment<Amount extends number | bigint | string>(amount: Amount, ...extra: []): Increment<Amount> {
  refuseSurplus('increment', extra);
  return new Increment(amount);
}

/** The index and the array that `map` adds are let through, so that `keys.map(linkTo)` works. */
export function refuseSurplus(name: string, extra: readonly unknown[]): void {
  const isFromMap = extra.length === 2 && typeof extra[0] === 'number' && Array.isArray(extra[1]);
  if (!isFromMap) {
    refuseExtraArguments(name, extra);
  }
}

/** For a class that tells a write what to do. Its tag keeps a json column from taking a misplaced one for data. */
export function brandInstruction(target: new (argument: never) => object, name: string): void {
  brand(target, name);
  Object.defineProperty(target.prototype, Symbol.toStringTag, { value: name });
}
