import { type Change, changesOf, isForeignKeyChange } from '../engine/schema/change.js';
import type { Intent, Watch } from '../engine/schema/proof.js';
import { MigrationError } from '../errors.js';
import type { Comparison } from './compare.js';
import type { MigrationStep } from './migration-plan.js';
import { declaredIn, describeChange } from './plan/describe-change.js';

// Before a migration commits, it must pass four checks. `Catalog.proof` asks the engine for the last three.
// 1. A fresh comparison with the entities finds nothing left to do.
// 2. Each object that it does not name is there, unchanged and usable.
// 3. Each converted value is the same as before.
// 4. No column that it does not name has changed.

/** Throws with the harms that the watches report, if there are any. */
export async function assertHarmless(...watches: Watch[]): Promise<void> {
  for (const watch of watches) {
    const reasons = await watch();
    if (reasons.length > 0) {
      throw new MigrationError(reasons.join(' '), { reasons });
    }
  }
}

export function assertNothingLeft({ changes, blockers }: Comparison): void {
  const left = changes.map((change) => `afterwards the database would still need to ${describeChange(change)}.`);
  const reasons = [...left, ...blockers];
  if (reasons.length > 0) {
    const remedy = 'Look for a trigger that undoes it, or for SQL in the entity that the engine reads otherwise.';
    throw new MigrationError(reasons.join(' '), { reasons: reasons.map((reason) => `${reason} ${remedy}`) });
  }
}

export function intentOfPlan(changes: readonly Change[], steps: readonly MigrationStep[]): Intent {
  const keys = changes.filter(isForeignKeyChange);
  return {
    sql: steps.map(({ sql }) => sql).join('\n'),
    isFile: false,
    isNewDatabase: false,
    conversions: changesOf(changes, 'convertColumn'),
    declared: declaredIn(steps.map(({ description }) => description)),
    drops: changesOf(keys, 'dropConstraint').map(({ table, constraint }) => [table, constraint.name]),
  };
}
