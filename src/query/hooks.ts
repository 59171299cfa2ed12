import type { MaybePromise } from '../engine/connection.js';
import type { HookEvent } from '../entity/metadata.js';
import type { Fields } from '../mapping/rows/instantiate.js';
import { saveFields } from './hook-changes.js';
import type { Model } from './model.js';
import type { Session } from './session.js';

const EVENTS = {
  insert: ['beforeInsert', 'afterInsert'],
  update: ['beforeUpdate', 'afterUpdate'],
  delete: ['beforeDelete', 'afterDelete'],
} as const;

export type WriteKind = keyof typeof EVENTS;

export async function runHooks({ meta, models }: Model, event: HookEvent, instances: readonly Fields[]): Promise<void> {
  const methods = meta.hooks[event];
  if (!methods) {
    return;
  }
  for (const instance of instances) {
    for (const method of methods) {
      await (instance[method] as (database: unknown) => unknown)(models.database);
    }
  }
}

export function hasHooks({ meta: { hooks } }: Model, kind: WriteKind): boolean {
  const [before, after] = EVENTS[kind];
  return hooks[before] !== undefined || hooks[after] !== undefined;
}

interface WriteSteps {
  /** Runs ahead of the first hook. */
  prepare?(session: Session): void;
  write(session: Session): MaybePromise<unknown>;
  /** The instances that were written, where the write may leave some out. */
  written?(): readonly Fields[];
}

/** Runs a write between its hooks in one transaction. If any of it fails, the instances get their fields back. */
export async function withHooks(
  session: Session,
  model: Model,
  kind: WriteKind,
  instances: readonly Fields[],
  steps: WriteSteps,
): Promise<void> {
  const [before, after] = EVENTS[kind];
  await restoringOnFailure(model, instances, () =>
    session.atomically(async (inner) => {
      steps.prepare?.(inner);
      await runHooks(model, before, instances);
      await steps.write(inner);
      await runHooks(model, after, steps.written?.() ?? instances);
    }, true),
  );
}

/** If the work fails, the instances get back the fields that they have now. */
export async function restoringOnFailure<T>(
  model: Model,
  instances: readonly Fields[],
  work: () => Promise<T>,
): Promise<T> {
  const restorers = instances.map((instance) => saveFields(model.meta.fields, instance));
  try {
    return await work();
  } catch (error) {
    for (const restore of restorers) {
      restore();
    }
    throw error;
  }
}
