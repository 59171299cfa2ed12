import { sql } from 'kysely';
import type { ColumnRef, ParameterSource, Sql } from '../../../engine/dialect/sql-parts.js';
import type { ColumnMeta } from '../../../entity/metadata.js';
import type { Fields } from '../../../mapping/rows/instantiate.js';
import { Call, fromSlot } from '../../call.js';
import { combine, ROOT } from '../../filter/filter-sql.js';
import type { Model } from '../../model.js';
import type { Session } from '../../session.js';
import { compileInstanceSelect } from '../chosen-rows.js';
import { type InsertPlan, joinParameters, notInsertedError } from '../insert/insert-plan.js';
import { identityOf } from '../row-order.js';
import { coveredRows } from './conflict-target.js';
import { type ConflictForm, noOpUpdateForm, type UpsertPlan, type UpsertRequest } from './upsert-plan.js';

/** One row of an upsert, checked and bound. */
export interface UpsertRow {
  instance: Fields;
  insertPlan: InsertPlan;
  upsertPlan: UpsertPlan;
  parameters: unknown[];
  /** The canonical values of the `on` columns, and their identity. */
  key: unknown[];
  id: unknown;
  /** How many earlier rows of the call have the same key. */
  repeat: number;
  /** The columns of the primary key that the data leaves to be generated. */
  generatedKeys: readonly ColumnMeta[];
  /** The row as it is stored, once that is known. */
  stored?: Fields | undefined;
}

/** Writes rows that have the same plans and distinct keys, and sets `stored` on each. */
export async function upsertAlikeRows(
  session: Session,
  request: UpsertRequest,
  rows: readonly UpsertRow[],
  hasCircle: boolean,
): Promise<void> {
  const { form, sparingForm, setsValues } = rows[0]!.upsertPlan;
  const write = (pending: readonly UpsertRow[]): Promise<void> =>
    writeInBatches(session, request, form, pending, hasCircle);
  if (sparingForm) {
    await writeInBatches(session, request, sparingForm, rows, hasCircle);
    await write(unresolved(rows));
  } else if (setsValues) {
    await write(rows);
  } else {
    // Reading comes first, since even DO NOTHING uses up a key, and waits for whoever is changing the row.
    await fillFromStored(session, request, rows);
    await write(unresolved(rows));
    await resolveLeftovers(session, request, unresolved(rows));
  }
  if (unresolved(rows).length > 0) {
    throw notInsertedError(request.model);
  }
}

/** Reads the stored rows that have these keys, soft-deleted ones too. */
export async function readExisting(
  session: Session,
  { model, target }: UpsertRequest,
  rows: readonly UpsertRow[],
): Promise<Fields[]> {
  const call = new Call(model, 'existing');
  for (const { property } of target.columns) {
    call.mark(property);
  }
  const lists = target.columns.map((_, position) => rows.map(({ key }) => key[position]));
  const slot = call.add(lists);
  const { statement, bind } = call.plan(() => {
    const refs = target.columns.map((column) => model.ref(column, ROOT));
    const ranges = refs.flatMap((ref, position) =>
      timeRange(model, ref, (values) => fromSlot<Date[][]>(slot)(values)[position]!),
    );
    const conditions = [model.dialect.among(refs, fromSlot(slot)), ...ranges, ...coveredRows(target)];
    return compileInstanceSelect(model, sql` where ${combine('and', conditions)}`);
  });
  return session.use('write', (connection) => connection.read(statement, bind(call.values), model.hydrate));
}

/** A list of times is compared by the millisecond, which no index serves. A range around them lets one be used. */
function timeRange({ dialect }: Model, ref: ColumnRef, times: ParameterSource<readonly Date[]>): Sql[] {
  if (ref.column.type !== 'datetime') {
    return [];
  }
  const earliest: ParameterSource = (values) => times(values).toSorted(byTime)[0];
  const latest: ParameterSource = (values) => times(values).toSorted(byTime).at(-1);
  return [dialect.compare(ref, '>=', earliest), dialect.compare(ref, '<=', latest)];
}

function byTime(a: Date, b: Date): number {
  return a.getTime() - b.getTime();
}

function unresolved(rows: readonly UpsertRow[]): UpsertRow[] {
  return rows.filter(({ stored }) => !stored);
}

/** Finds the rows that need no write. One that is to come back from a soft delete needs one. */
async function fillFromStored(session: Session, request: UpsertRequest, rows: readonly UpsertRow[]): Promise<void> {
  const deletedAt = rows[0]!.upsertPlan.revives ? request.model.roles.deletedAt : undefined;
  const existing = await readExisting(session, request, rows);
  const found = existing.filter((instance) => !deletedAt || instance[deletedAt.column.key] === null);
  if (rows.length === 1) {
    rows[0]!.stored = found[0];
  } else {
    fillByKey(request, rows, found);
  }
}

/**
 * These rows were neither found nor inserted. Another transaction inserted them in between, or the database finds
 * their keys equal to ones that are spelled otherwise, which shows when they are looked up one by one.
 */
async function resolveLeftovers(session: Session, request: UpsertRequest, rows: readonly UpsertRow[]): Promise<void> {
  if (rows.length > 1) {
    await fillFromStored(session, request, rows);
  }
  for (const row of unresolved(rows)) {
    await fillFromStored(session, request, [row]);
    if (!row.stored) {
      await writeBatch(session, request, noOpUpdateForm(request), [row]);
    }
  }
}

async function writeInBatches(
  session: Session,
  request: UpsertRequest,
  form: ConflictForm,
  rows: readonly UpsertRow[],
  hasCircle: boolean,
): Promise<void> {
  for (let start = 0; start < rows.length; ) {
    const { insertPlan } = rows[start]!;
    const clauseParameters = form.parameters.length;
    const size = hasCircle
      ? insertPlan.capacity(clauseParameters)
      : insertPlan.batchSize(rows.length - start, clauseParameters);
    await writeBatch(session, request, form, rows.slice(start, start + size));
    start += size;
  }
}

async function writeBatch(
  session: Session,
  request: UpsertRequest,
  form: ConflictForm,
  batch: readonly UpsertRow[],
): Promise<void> {
  const { hydrate } = request.model;
  const statement = batch[0]!.insertPlan.statement(form, batch.length);
  const parameters = joinParameters([...batch.map((row) => row.parameters), form.parameters]);
  const results = await session.write(parameters, (connection) => connection.read(statement, parameters, hydrate));
  fillByKey(request, batch, results);
  if (results.length === batch.length) {
    // Under a collation that ignores case, the stored key may be spelled otherwise than the one given.
    for (const [position, row] of batch.entries()) {
      row.stored ??= results[position];
    }
  }
}

function fillByKey({ model, target }: UpsertRequest, rows: readonly UpsertRow[], instances: readonly Fields[]): void {
  const byKey = new Map(instances.map((instance) => [identityOf(model, target.columns, instance), instance]));
  for (const row of rows) {
    row.stored = byKey.get(row.id);
  }
}
