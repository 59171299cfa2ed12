import { sql } from 'kysely';
import { parameter, type Sql } from '../../../engine/dialect/sql-parts.js';
import type { ColumnMeta } from '../../../entity/metadata.js';
import { Issues } from '../../../validation/issues.js';
import { checkRules, hasRules } from '../../../validation/validate.js';
import { type Call, fromSlot } from '../../call.js';
import { ROOT } from '../../filter/filter-sql.js';
import type { Model } from '../../model.js';
import type { Assignment } from './patch.js';

/** Records the shape and the values of the assignments in the call, and gives the slot of the first. */
export function addAssignments(call: Call, assignments: readonly Assignment[]): number {
  const firstSlot = call.values.length;
  for (const { accessor, kind, value } of assignments) {
    if (kind !== 'set') {
      call.mark(kind);
    }
    call.mark(accessor.token);
    call.add(value);
  }
  return firstSlot;
}

/** The items of a SET clause. They end with the next version, if the entity has one. */
export function assignmentsSql(model: Model, assignments: readonly Assignment[], firstSlot: number): Sql[] {
  const items = assignments.map((assignment, position) => {
    const value = valueSql(model, assignment, firstSlot + position);
    return sql`${sql.id(assignment.accessor.column.name)} = ${value}`;
  });
  const version = model.roles.version?.column.name;
  return version === undefined ? items : [...items, sql`${sql.id(version)} = ${sql.id(ROOT, version)} + 1`];
}

function valueSql(model: Model, { accessor, kind }: Assignment, slot: number): Sql {
  const stored = model.ref(accessor.column, ROOT);
  if (kind === 'increment') {
    return model.dialect.add(stored, fromSlot(slot));
  }
  const value = parameter(fromSlot(slot));
  return kind === 'rewrite' ? model.dialect.unlessUnchanged(stored, value) : value;
}

/** Only the database knows the outcome of an increment. So these columns are read back and checked before the commit. */
export function incrementsWithRules(assignments: readonly Assignment[]): ColumnMeta[] {
  return assignments
    .filter(({ kind, accessor }) => kind === 'increment' && hasRules(accessor.column))
    .map(({ accessor }) => accessor.column);
}

export function checkSums(model: Model, columns: readonly ColumnMeta[], sumIn: (column: ColumnMeta) => unknown): void {
  const issues = new Issues();
  for (const column of columns) {
    const sum = sumIn(column) ?? null;
    if (sum !== null) {
      checkRules(column, sum, column.property, issues);
    }
  }
  issues.throwIfAny(model.meta.name);
}
