// A promise runs its callbacks later, and nothing can bring that forward. The promise of a queued write therefore also
// lists the steps that `andThen` puts behind it, such as giving an instance its key, so that they can be run at once.

const STEPS = Symbol('steps');

type Step = (value: never) => unknown;
type Listing = { [STEPS]?: Step[] };

const hurried = new WeakSet<Step[]>();

/** Lets `hurry` run the steps behind this promise. They must form one chain. */
export function listSteps(promise: Promise<unknown>): void {
  (promise as Listing)[STEPS] = [];
}

export function addStep<A, B>(promise: Promise<A>, next: (value: A) => B | Promise<B>): Promise<B> {
  const steps = (promise as Listing)[STEPS];
  if (!steps) {
    return promise.then(next);
  }
  const step = once(next);
  const following = promise.then(step);
  steps.push(step);
  (following as Listing)[STEPS] = steps;
  return following;
}

/** Whether the write behind a promise has ended, though the promise may not have called back yet. */
export function wasHurried(promise: Promise<unknown>): boolean {
  const steps = (promise as Listing)[STEPS];
  return steps !== undefined && hurried.has(steps);
}

/** Runs the steps behind a settled promise, up to the first that waits or fails. A rejected one has no `result`. */
export function hurry(promise: Promise<unknown>, result: { value: unknown } | undefined): void {
  const steps = (promise as Listing)[STEPS] ?? [];
  hurried.add(steps);
  if (!result) {
    return;
  }
  let passed = result.value;
  try {
    for (const step of steps) {
      passed = step(passed as never);
      if (passed instanceof Promise) {
        return;
      }
    }
  } catch {
    // The step throws the same error again when its promise calls it.
  }
}

function once<A, B>(step: (value: A) => B): (value: A) => B {
  let outcome: { result: B } | { error: unknown } | undefined;
  return (value) => {
    try {
      outcome ??= { result: step(value) };
    } catch (error) {
      outcome = { error };
    }
    if ('error' in outcome) {
      throw outcome.error;
    }
    return outcome.result;
  };
}
