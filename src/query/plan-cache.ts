const MAX_PLANS = 500;
const MAX_SHAPE_CHARACTERS = 250_000;

/**
 * Keeps what was compiled for each query shape. It has two generations: when the young one is full, the old one goes,
 * with every plan that was not used in the meantime.
 */
export class PlanCache {
  #young = new Map<string, unknown>();
  #old = new Map<string, unknown>();
  #characters = 0;

  get<Plan>(shape: string, compile: () => Plan): Plan {
    const known = this.#young.get(shape);
    if (known !== undefined) return known as Plan;
    const plan = (this.#old.get(shape) as Plan | undefined) ?? compile();
    if (this.#young.size >= MAX_PLANS || this.#characters > MAX_SHAPE_CHARACTERS) {
      [this.#old, this.#young, this.#characters] = [this.#young, new Map(), 0];
    }
    this.#young.set(shape, plan);
    this.#characters += shape.length;
    return plan;
  }
}
