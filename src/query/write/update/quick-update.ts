import type { MaybePromise } from '../../../engine/connection.js';
import { BadValue } from '../../../mapping/bad-value.js';
import type { Fields } from '../../../mapping/rows/instantiate.js';
import { Call, operand } from '../../call.js';
import { keyFilter } from '../../key.js';
import type { Model } from '../../model.js';
import type { Session } from '../../session.js';
import { chooseRows, type Outcome } from '../chosen-rows.js';
import { isPlainLiteral, isSameObject } from '../field-values.js';
import { Increment } from '../increment.js';
import { keyMatchesOneRow } from '../one-row.js';
import { parseChanges, patchEntries } from './patch.js';
import { compileUpdate, runPlan, type UpdatePlan } from './update-rows.js';

/**
 * The fast way to update one row by a plain key, where a patch's values need no more than encoding. It runs the very
 * statement that the plain way compiles, and reads the row back unless the caller has an instance. Where it cannot
 * apply, or a value is bad, it does nothing and gives `undefined`.
 */
export function quickUpdate(
  session: Session,
  model: Model,
  key: unknown,
  patch: unknown,
  instance?: Fields,
): MaybePromise<Outcome> | undefined {
  const isPlainKey = typeof key !== 'object' && key !== undefined;
  if (model.plainColumns.size === 0 || !isPlainKey || !isPlainLiteral(patch) || !keyMatchesOneRow(model)) {
    return undefined;
  }
  const call = new Call(model, instance ? 'quick' : 'quick instance');
  call.add(operand(model, model.key[0]!, key));
  if (!addPlainValues(model, call, patch, instance)) {
    return undefined;
  }
  const plan = call.plan(() => compile(model, key, patch, instance === undefined));
  return runPlan(session, call, plan);
}

/** Tells whether the patch has values, and all of them are plain. */
function addPlainValues(model: Model, call: Call, patch: Fields, instance: Fields | undefined): boolean {
  const properties = Object.keys(patch);
  try {
    for (const property of properties) {
      const accessor = model.plainColumns.get(property);
      const value = patch[property];
      if (!accessor || value instanceof Increment || isSameObject(value, instance?.[property])) {
        return false;
      }
      call.mark(property);
      call.add(accessor.write(value));
    }
  } catch (error) {
    if (error instanceof BadValue) {
      return false;
    }
    throw error;
  }
  return properties.length > 0;
}

function compile(model: Model, key: unknown, patch: Fields, readsBack: boolean): UpdatePlan {
  const rows = chooseRows(model, keyFilter(model, key), false);
  const changes = parseChanges(model, patchEntries(model, patch));
  return compileUpdate(rows, changes, readsBack ? 'instance' : [], 1);
}
