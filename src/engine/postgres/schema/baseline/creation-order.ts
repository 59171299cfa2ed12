import type { Definition } from './definitions.js';
import type { Dependencies, ObjectId } from './dependencies.js';

/** Why an object is not written. Without `needs`, its own kind is the reason. */
export interface Omission {
  needs?: ObjectId;
}

/** Puts each object after those that it needs, and finds the ones that cannot be made. */
export class CreationOrder {
  readonly written = new Set<ObjectId>();
  readonly omitted = new Map<ObjectId, Omission>();
  readonly #definitions: ReadonlyMap<ObjectId, Definition>;
  readonly #dependencies: Dependencies;
  /** For each object with a statement of its own, what it and its parts need. */
  readonly #needs = new Map<ObjectId, Set<ObjectId>>();
  readonly #visited = new Set<ObjectId>();

  constructor(objects: Iterable<ObjectId>, definitions: ReadonlyMap<ObjectId, Definition>, dependencies: Dependencies) {
    this.#definitions = definitions;
    this.#dependencies = dependencies;
    for (const id of objects) {
      this.#addNeedsOf(id);
    }
    for (const id of [...definitions.keys(), ...this.#needs.keys()]) {
      this.#visit(this.makerOf(id));
    }
  }

  /** The object whose statements make this one. */
  makerOf(id: ObjectId): ObjectId {
    const whole = this.#dependencies.wholeOf(id);
    return this.#definitions.get(whole)?.inTable ?? whole;
  }

  #addNeedsOf(id: ObjectId): void {
    const maker = this.makerOf(id);
    const needs = this.#needs.get(maker) ?? new Set();
    for (const needed of this.#dependencies.needsOf(id)) {
      needs.add(this.makerOf(needed));
    }
    needs.delete(maker);
    this.#needs.set(maker, needs);
  }

  /** Of objects that need each other none is written, since each finds the other one missing. */
  #visit(id: ObjectId): void {
    if (this.#visited.has(id)) {
      return;
    }
    this.#visited.add(id);
    if (!this.#definitions.has(id)) {
      this.omitted.set(id, {});
      return;
    }
    const needs = [...(this.#needs.get(id) ?? [])].sort();
    for (const needed of needs) {
      this.#visit(needed);
    }
    const missing = needs.find((needed) => !this.written.has(needed));
    if (missing) {
      this.omitted.set(id, { needs: missing });
    } else {
      this.written.add(id);
    }
  }
}
