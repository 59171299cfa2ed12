const MAX_PLANS = 1000;
const MAX_SHAPES = 50_000;

/** A node in a tree of query shapes, reached by one token for each step. That is faster than one long string as a key. */
export interface Shape {
  next: Map<string, Shape> | undefined;
  plan: unknown;
}

/** Keeps what was compiled for each shape. When it is full it starts afresh, and the shapes in use come back. */
export class PlanCache {
  #root: Shape = { next: undefined, plan: undefined };
  #shapes = 0;
  #plans = 0;

  start(): Shape {
    if (this.#plans > MAX_PLANS || this.#shapes > MAX_SHAPES) {
      this.#root = { next: undefined, plan: undefined };
      this.#shapes = 0;
      this.#plans = 0;
    }
    return this.#root;
  }

  extend(shape: Shape, token: string): Shape {
    let next = shape.next?.get(token);
    if (!next) {
      next = { next: undefined, plan: undefined };
      shape.next ??= new Map();
      shape.next.set(token, next);
      this.#shapes++;
    }
    return next;
  }

  plan<Plan>(shape: Shape, compile: () => Plan): Plan {
    if (shape.plan === undefined) {
      shape.plan = compile();
      this.#plans++;
    }
    return shape.plan as Plan;
  }
}
