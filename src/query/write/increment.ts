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
export function increment<Amount extends number | bigint | string>(amount: Amount): Increment<Amount> {
  return new Increment(amount);
}

/** For a class that tells a write what to do. Its tag keeps a json column from taking a misplaced one for data. */
export function brandInstruction(target: new (argument: never) => object, name: string): void {
  brand(target, name);
  Object.defineProperty(target.prototype, Symbol.toStringTag, { value: name });
}
