import type { MaybePromise } from '../engine/connection.js';
import type { HookEvent } from '../entity/metadata.js';
import type { Fields } from '../mapping/instantiate.js';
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
  const events = EVENTS[kind];
  return hooks[events[0]] !== undefined || hooks[events[1]] !== undefined;
}

/** Runs a write between its hooks in one transaction. If any of it fails, the instances get their fields back. */
export async function withHooks(
  session: Session,
  model: Model,
  kind: WriteKind,
  instances: readonly Fields[],
  steps: { prepare?(): void; write(session: Session): MaybePromise<unknown> },
): Promise<void> {
  const restorers = instances.map((instance) => saveFields(model.meta.fields, instance));
  try {
    await session.atomically(async (inner) => {
      steps.prepare?.();
      await runHooks(model, EVENTS[kind][0], instances);
      await steps.write(inner);
      await runHooks(model, EVENTS[kind][1], instances);
    }, true);
  } catch (error) {
    for (const restore of restorers) {
      restore();
    }
    throw error;
  }
}
