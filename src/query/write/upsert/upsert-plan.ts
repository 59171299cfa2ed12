import { sql } from 'kysely';
import type { Sql } from '../../../engine/dialect/sql-parts.js';
import { type ColumnMeta, columnsOf } from '../../../entity/metadata.js';
import { uniqueKeys } from '../../../entity/resolve-joins.js';
import type { Fields } from '../../../mapping/rows/instantiate.js';
import { isRecord } from '../../../mapping/value-kind.js';
import { Call } from '../../call.js';
import { ROOT } from '../../filter/filter-sql.js';
import type { Model } from '../../model.js';
import { currentTime } from '../defaults.js';
import type { InsertForm } from '../insert/insert-plan.js';
import { addAssignments, assignmentsSql } from '../update/assignments.js';
import { type Assignment, parseChanges, patchEntries, withoutOwnKey } from '../update/patch.js';
import { type ConflictTarget, onConflict } from './conflict-target.js';

/** What an upsert does to a row that exists. */
export interface UpsertRequest {
  model: Model;
  target: ConflictTarget;
  /** The columns that may take the data's values; `undefined` for all that the data gives. */
  listed: readonly ColumnMeta[] | undefined;
  /** From a patch, which is the same for every row. */
  assignments: readonly Assignment[];
  /** Its transaction may have written rows that point at these, so it must not lock their keys without need. */
  sparesKeys?: boolean;
}

/** An INSERT with a conflict clause, and the parameters of that clause. */
export interface ConflictForm extends InsertForm {
  parameters: unknown[];
}

/** How to write the rows whose data gives the same properties. */
export interface UpsertPlan {
  form: ConflictForm;
  /** To try first. It updates only the rows whose unique columns stay as they are, under a weaker lock. */
  sparingForm?: ConflictForm | undefined;
  /** Whether a live row that exists gets any value. If not, it is only read. */
  setsValues: boolean;
  /** Whether a soft-deleted row comes back. */
  revives: boolean;
}

/** What a conflict clause does to the row that exists. */
interface RowUpdate {
  copied: readonly ColumnMeta[];
  /** The row is updated only if the data has its stored values in these. */
  unchanged: readonly ColumnMeta[];
  /** Is set to its own value. */
  kept?: ColumnMeta | undefined;
  setsValues: boolean;
  isInstance: boolean;
}

/** `update` is the option of that name: a list of properties, or a patch. */
export function parseUpsert(model: Model, target: ConflictTarget, update: unknown): UpsertRequest {
  if (update === undefined) {
    return { model, target, listed: undefined, assignments: [] };
  }
  if (!isRecord(update)) {
    const fields = [update].flat().map((property) => model.field(property));
    return { model, target, listed: columnsOf(fields), assignments: [] };
  }
  const { assignments, version, changedInPart } = parseChanges(
    model,
    withoutOwnKey(model, {}, patchEntries(model, update)),
  );
  if (version !== undefined) {
    throw model.error('an upsert raises the version by itself, and does not check it. Leave it out of update');
  }
  if (changedInPart.length > 0) {
    throw model.error(
      `${changedInPart[0]!.property} may be null, so an upsert cannot change it in part. Give it whole`,
    );
  }
  return { model, target, listed: [], assignments };
}

/** A soft-deleted row comes back, unless nothing at all is to be updated. */
export function upsertPlan(request: UpsertRequest, data: Fields): UpsertPlan {
  const { model, listed, assignments } = request;
  if (listed?.length === 0 && assignments.length === 0) {
    return { form: leavingForm(request), setsValues: false, revives: false };
  }
  const copied = copiedColumns(request, data);
  // Listing a stamp asks for a new one, although the data's own value is not what gets written.
  const renewsStamp = listed?.some((column) => isStamp(column) && data[column.key] !== undefined) === true;
  const setsValues = copied.length > 0 || assignments.length > 0 || renewsStamp;
  const revives = model.roles.deletedAt !== undefined;
  if (!setsValues && !revives) {
    return { form: leavingForm(request), setsValues, revives };
  }
  const update = { copied, unchanged: [], setsValues, isInstance: model.isInstance(data) };
  return { form: updatingForm(request, update), sparingForm: sparingForm(request, update), setsValues, revives };
}

function sparingForm(request: UpsertRequest, update: RowUpdate): ConflictForm | undefined {
  const { meta, dialect } = request.model;
  if (!request.sparesKeys || !dialect.isStoredAlike) {
    return undefined;
  }
  const unique = uniqueKeys(meta).flat();
  const unchanged = update.copied.filter((column) => unique.includes(column));
  if (unchanged.length === 0) {
    return undefined;
  }
  const copied = update.copied.filter((column) => !unique.includes(column));
  // SET cannot be empty, so the row keeps the value of some other column.
  const kept = meta.columns.find((column) => !unique.includes(column) && !column.role && !column.generated);
  const setsOthers = copied.length > 0 || request.model.roles.version || request.model.roles.updatedAt;
  if (!setsOthers && !kept) {
    return undefined;
  }
  return updatingForm(request, { ...update, copied, unchanged, kept: setsOthers ? undefined : kept });
}

/** Gives back the existing row by setting a column to itself. It is the last resort for a row that no read finds. */
export function noOpUpdateForm(request: UpsertRequest): ConflictForm {
  const { name } = request.target.columns[0]!;
  const action = sql`do update set ${sql.id(name)} = ${sql.id(ROOT, name)}`;
  return conflictForm(request, startCall(request, 'touch'), () => action);
}

function leavingForm(request: UpsertRequest): ConflictForm {
  return conflictForm(request, startCall(request, 'leave'), () => sql`do nothing`);
}

/** The columns that an existing row takes from the data. Defaults are for new rows only. */
function copiedColumns({ model, target, listed }: UpsertRequest, data: Fields): ColumnMeta[] {
  return model.meta.columns.filter((column) => {
    const { path, generated, primary, role } = column;
    if (data[path[0]!] === undefined || generated === 'always' || (primary && generated)) {
      return false;
    }
    if (role === 'deletedAt') {
      return data[column.key] !== null && listed?.length !== 0;
    }
    if (listed) {
      return listed.includes(column) && !isStamp(column);
    }
    return !primary && role === undefined && !target.columns.includes(column);
  });
}

/** Whether every update renews the column by itself. */
function isStamp({ role }: ColumnMeta): boolean {
  return role === 'updatedAt' || role === 'version';
}

/** An instance may have been read from the row, so its values leave stored ones that are read the same. */
function updatingForm(request: UpsertRequest, update: RowUpdate): ConflictForm {
  const { copied, unchanged, kept, setsValues, isInstance } = update;
  const { model } = request;
  const { deletedAt } = model.roles;
  const assignments = withUpdatedAt(model, request.assignments);
  const call = startCall(request, isInstance ? 'rewrite' : 'update');
  for (const { property } of copied) {
    call.mark(`copy ${property}`);
  }
  for (const { property } of unchanged) {
    call.mark(`unchanged ${property}`);
  }
  call.mark(setsValues ? 'set' : 'revive');
  const firstSlot = addAssignments(call, assignments);
  return conflictForm(request, call, () => {
    const copies = copied.map((column) => copySql(model, column, isInstance));
    const written = [...copied, ...assignments.map(({ accessor }) => accessor.column)];
    if (deletedAt && !written.includes(deletedAt.column)) {
      copies.push(sql`${sql.id(deletedAt.column.name)} = null`);
    }
    if (kept) {
      copies.push(sql`${sql.id(kept.name)} = ${sql.id(ROOT, kept.name)}`);
    }
    const action = sql`do update set ${sql.join([...copies, ...assignmentsSql(model, assignments, firstSlot)])}`;
    const tests = unchanged.map(({ name }) =>
      model.dialect.isStoredAlike!(sql.id(ROOT, name), sql.id('excluded', name)),
    );
    if (!setsValues) {
      tests.push(sql`${sql.id(ROOT, deletedAt!.column.name)} is not null`);
    }
    return tests.length === 0 ? action : sql`${action} where ${sql.join(tests, sql` and `)}`;
  });
}

function copySql(model: Model, column: ColumnMeta, leavesUnchanged: boolean): Sql {
  const given = sql.id('excluded', column.name);
  const value = leavesUnchanged ? model.dialect.unlessUnchanged(model.ref(column, ROOT), given) : given;
  return sql`${sql.id(column.name)} = ${value}`;
}

function withUpdatedAt(model: Model, assignments: readonly Assignment[]): readonly Assignment[] {
  const accessor = model.roles.updatedAt;
  if (!accessor || assignments.some((assignment) => assignment.accessor === accessor)) {
    return assignments;
  }
  return [...assignments, { accessor, kind: 'set', value: accessor.write(currentTime(model, accessor.column)) }];
}

function startCall({ model, target }: UpsertRequest, action: string): Call {
  const call = new Call(model, 'upsert');
  for (const { property } of target.columns) {
    call.mark(`on ${property}`);
  }
  call.mark(action);
  return call;
}

function conflictForm({ model, target }: UpsertRequest, call: Call, action: () => Sql): ConflictForm {
  const { name, ending, bind } = call.plan(() => {
    const clause = sql`${onConflict(target)} ${action()}`;
    const compiled = model.compile(clause);
    return { name: compiled.statement.sql, ending: clause, bind: compiled.bind };
  });
  const opening = model.dialect.overridingKey;
  return { name, results: model.meta.columns, opening, ending, parameters: bind(call.values) };
}
