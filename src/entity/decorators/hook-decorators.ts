import type { HookEvent } from '../metadata.js';
import { memberDecorator, refuseExtraArguments } from './calling-conventions.js';
import type { HookDecorator } from './field-check.js';

function hook(event: HookEvent): () => HookDecorator {
  const decorator = event.charAt(0).toUpperCase() + event.slice(1);
  return (...args: unknown[]) => {
    refuseExtraArguments(decorator, args, 0);
    return memberDecorator({ kind: 'hook', event });
  };
}

/** Runs a method before the instance is validated and inserted. */
export const BeforeInsert: () => HookDecorator = hook('beforeInsert');
/** Runs a method after the insert, in its transaction. */
export const AfterInsert: () => HookDecorator = hook('afterInsert');
/** Runs a method before an update. The columns that it changes are written too. */
export const BeforeUpdate: () => HookDecorator = hook('beforeUpdate');
/** Runs a method after the update, in its transaction. */
export const AfterUpdate: () => HookDecorator = hook('afterUpdate');
/** Runs a method before a delete, soft or hard. */
export const BeforeDelete: () => HookDecorator = hook('beforeDelete');
/** Runs a method after the delete, in its transaction. */
export const AfterDelete: () => HookDecorator = hook('afterDelete');
/** Runs a method on each instance that is read, once its included relations are there. */
export const AfterLoad: () => HookDecorator = hook('afterLoad');
