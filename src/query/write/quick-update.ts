import type { MaybePromise } from '../../engine/connection.js';
import { BadValue } from '../../mapping/bad-value.js';
import type { Fields } from '../../mapping/instantiate.js';
import { Call, operand } from '../call.js';
import { keyFilter } from '../key.js';
import type { Model } from '../model.js';
import type { Session } from '../session.js';
import { Increment } from './increment.js';
import { parseChanges, patchEntries } from './patch.js';
import { chooseRows, compileUpdate, type ReadBack, runPlan, type UpdatePlan } from './write-rows.js';

/**
 * The fast way to update one row by a plain key, where a patch's values need no more than encoding. It runs the very
 * statement that the plain way compiles. Where it cannot apply, or a value is bad, it does nothing and gives `undefined`.
 */
export function quickUpdate(
  session: Session,
  model: Model,
  key: unknown,
  patch: unknown,
  readBack: 'instance' | undefined,
): MaybePromise<Fields[] | number> | undefined {
  if (model.plainColumns.size === 0 || typeof key === 'object' || key === undefined || patch?.constructor !== Object) {
    return undefined;
  }
  const call = new Call(model, readBack ?? 'quick');
  call.add(operand(model, model.key[0]!, key));
  try {
    for (const property of Object.keys(patch)) {
      const accessor = model.plainColumns.get(property);
      const value = (patch as Fields)[property];
      if (!accessor || value instanceof Increment) {
        return undefined;
      }
      call.mark(property);
      call.add(accessor.write(value));
    }
  } catch (error) {
    if (error instanceof BadValue) {
      return undefined;
    }
    throw error;
  }
  if (call.values.length === 1) {
    return undefined;
  }
  return runPlan(
    session,
    call,
    call.plan(() => compile(model, key, patch, readBack ?? [])),
  );
}

function compile(model: Model, key: unknown, patch: unknown, readBack: ReadBack): UpdatePlan {
  return compileUpdate(
    chooseRows(model, keyFilter(model, key), false),
    parseChanges(model, patchEntries(model, patch)),
    readBack,
    1,
  );
}
