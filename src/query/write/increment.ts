/** A change relative to the stored value. */
export class Increment<out Amount> {
  declare private readonly brand: never;
  constructor(readonly amount: Amount) {}
}

/** In a patch, adds to the stored value inside the UPDATE, so that concurrent calls all count. NULL stays NULL. */
export function increment<Amount extends number | bigint | string>(amount: Amount): Increment<Amount> {
  return new Increment(amount);
}
