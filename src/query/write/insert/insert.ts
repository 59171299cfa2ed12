import { andThen, type MaybePromise } from '../../../engine/connection.js';
import type { ColumnMeta } from '../../../entity/metadata.js';
import { decoder } from '../../../mapping/column-codec.js';
import type { Fields } from '../../../mapping/rows/instantiate.js';
import { hasHooks, withHooks } from '../../hooks.js';
import type { Model } from '../../model.js';
import type { Session } from '../../session.js';
import { forgetInsertOnRollback, noteInserts } from '../rollback.js';
import { parentsFirst, splitIntoRuns } from './insert-order.js';
import { type InsertPlan, insertPlan, notInsertedError } from './insert-plan.js';
import { insertWatched } from './insert-watched.js';
import { type NewRows, pathOfOnlyRow, prepareRows } from './new-row.js';
import type { SuppliedKeys } from './supplied-keys.js';

/** Instances that one statement inserted, and for each what the database gave back. */
export interface Inserted {
  plan: InsertPlan;
  instances: readonly Fields[];
  results: unknown[][];
}

/** Writes prepared rows inside a transaction, and changes no instance. */
export type RowsWriter = (session: Session, rows: NewRows, keys: SuppliedKeys) => Promise<Inserted[]>;

export function insertOne(session: Session, model: Model, instance: Fields, keys: SuppliedKeys): MaybePromise<Fields> {
  const rows = { model, instances: [instance], pathOf: pathOfOnlyRow };
  if (hasHooks(model, 'insert')) {
    return insertRows(session, rows, keys).then(() => instance);
  }
  forgetInsertOnRollback(session, model, rows.instances);
  prepareRows(rows);
  const plan = insertPlan(model, instance);
  return andThen(writeBatch(session, plan, rows.instances, rows), (results) => {
    keys.note(plan, rows.instances);
    plan.complete(instance, results[0]);
    noteInserts(session, model, rows.instances);
    return instance;
  });
}

/** Inserts all or nothing, and gives the instances that became rows. */
export async function insertRows(
  session: Session,
  rows: NewRows,
  keys: SuppliedKeys,
  writer: RowsWriter = writeAll,
): Promise<readonly Fields[]> {
  const { model, instances } = rows;
  if (instances.length === 0) {
    return instances;
  }
  const write = (inner: Session): Promise<Inserted[]> => {
    prepareRows(rows);
    return writer(inner, rows, keys);
  };
  forgetInsertOnRollback(session, model, instances);
  if (!hasHooks(model, 'insert')) {
    // Keys reach the instances only once all rows are in, so that a failure leaves none that points nowhere.
    const inserted = completeAll(instances, await session.writeAll(instances.length, write));
    noteInserts(session, model, inserted);
    return inserted;
  }
  let written = instances;
  await withHooks(session, model, 'insert', instances, {
    async write(inner) {
      written = completeAll(instances, await write(inner));
      noteInserts(inner, model, written);
      // The hooks that follow may insert into the same table.
      await keys.makeRoom(inner, model, instances.length);
    },
    written: () => written,
  });
  return written;
}

/** Gives the instances that were inserted, in the caller's order. */
function completeAll(all: readonly Fields[], batches: readonly Inserted[]): readonly Fields[] {
  let count = 0;
  for (const { plan, instances, results } of batches) {
    for (let position = 0; position < instances.length; position++) {
      plan.complete(instances[position]!, results[position]);
    }
    count += instances.length;
  }
  if (count === all.length) {
    return all;
  }
  const inserted = new Set(batches.flatMap(({ instances }) => instances));
  return all.filter((instance) => inserted.has(instance));
}

/** Neighbouring rows that have one plan. */
export interface Run {
  plan: InsertPlan;
  instances: readonly Fields[];
  /** Its rows may point at each other in a circle, so they are split as little as can be. */
  hasCircle: boolean;
}

/** Rows with their own keys go first, so that no generated key takes one of theirs. */
export function arrangeInRuns(model: Model, instances: readonly Fields[]): Run[] {
  const groups = new Map<InsertPlan, Fields[]>();
  for (const instance of instances) {
    const plan = insertPlan(model, instance);
    const group = groups.get(plan);
    if (group) {
      group.push(instance);
    } else {
      groups.set(plan, [instance]);
    }
  }
  const plans = [...groups.keys()].sort((a, b) => Number(b.suppliesCounter) - Number(a.suppliesCounter));
  const grouped = plans.length === 1 ? instances : plans.flatMap((plan) => groups.get(plan)!);
  const { items, hasCircle } = parentsFirst(model, grouped, (instance) => instance);
  const planOf = (instance: Fields): InsertPlan => insertPlan(model, instance);
  const runs = plans.length === 1 ? [items] : splitIntoRuns(items, (first, next) => planOf(first) === planOf(next));
  return runs.map((run) => ({ plan: planOf(run[0]!), instances: run, hasCircle }));
}

async function writeAll(session: Session, rows: NewRows, keys: SuppliedKeys): Promise<Inserted[]> {
  const batches: Inserted[][] = [];
  for (const run of arrangeInRuns(rows.model, rows.instances)) {
    const { plan, instances } = run;
    const highest = plan.suppliesCounter ? undefined : await keys.makeRoom(session, plan.model, instances.length);
    if (highest === undefined) {
      batches.push(await writeRun(session, run, rows, keys));
    } else {
      batches.push(await writeAfterKey(session, run, highest, rows, keys));
    }
  }
  return batches.flat();
}

async function writeRun(session: Session, run: Run, rows: NewRows, keys: SuppliedKeys): Promise<Inserted[]> {
  const { plan } = run;
  const batches: Inserted[] = [];
  for (let start = 0; start < run.instances.length; ) {
    const instances = run.instances.slice(start, start + nextBatchSize(run, run.instances.length - start));
    const results = await writeBatch(session, plan, instances, rows);
    if (plan.keyForm) {
      checkKeyIsExact(plan.model, Number(results.at(-1)![0]));
    }
    batches.push({ plan, instances, results });
    start += instances.length;
  }
  keys.note(plan, run.instances);
  return batches;
}

/** Numbers the rows as the counter would, had it been moved past the highest supplied key already. */
async function writeAfterKey(
  session: Session,
  run: Run,
  highest: number,
  rows: NewRows,
  keys: SuppliedKeys,
): Promise<Inserted[]> {
  const { model, counter, omitted } = run.plan;
  const decode = decoder(counter!);
  checkKeyIsExact(model, highest + run.instances.length);
  const numbered = run.instances.map((instance, position) =>
    Object.create(instance, { [counter!.key]: { value: decode(highest + 1 + position) } }),
  );
  const plan = insertPlan(model, numbered[0]);
  const batches = await writeRun(session, { ...run, plan, instances: numbered }, rows, keys);
  const others = batches.flatMap(({ results }) => results);
  const results = numbered.map((_, position) => {
    const resultFor = (column: ColumnMeta): unknown =>
      column === counter ? highest + 1 + position : others[position]![plan.omitted.indexOf(column)];
    return omitted.map(resultFor);
  });
  return [{ plan: run.plan, instances: run.instances, results }];
}

function checkKeyIsExact(model: Model, key: number): void {
  if (key > Number.MAX_SAFE_INTEGER) {
    throw model.error('no keys are left, since a number is exact only up to 2^53 - 1. Give lower keys');
  }
}

function nextBatchSize({ plan, hasCircle }: Run, remaining: number): number {
  // RETURNING promises no order. Counted keys can be matched to their rows all the same, and other values cannot.
  if (plan.omitted.some((column) => column !== plan.counter)) {
    return 1;
  }
  return hasCircle ? Math.min(remaining, plan.capacity()) : plan.batchSize(remaining);
}

/** Gives the omitted columns of each row, if there are any. */
function writeBatch(
  session: Session,
  plan: InsertPlan,
  batch: readonly Fields[],
  rows: NewRows,
): MaybePromise<unknown[][]> {
  if (plan.triggers) {
    return insertWatched(session, plan, batch, rows);
  }
  const { model, keyForm } = plan;
  const parameters = plan.parameters(batch, rows);
  const ifAllWritten = (written: number, results: unknown[][]): unknown[][] => {
    if (written !== batch.length) {
      throw notInsertedError(model);
    }
    return results;
  };
  if (keyForm && batch.length === 1) {
    const statement = plan.statement(keyForm, 1);
    const inserted = session.write(parameters, (connection) => connection.insert(statement, parameters));
    return andThen(inserted, (key) => ifAllWritten(key === undefined ? 0 : 1, [[key]]));
  }
  const statement = plan.statement(plan.plainForm, batch.length);
  if (plan.omitted.length === 0) {
    const written = session.write(parameters, (connection) => connection.write(statement, parameters));
    return andThen(written, (count) => ifAllWritten(count, []));
  }
  const returned = session.write(parameters, (connection) => connection.read(statement, parameters, (...row) => row));
  return andThen(returned, (results) => ifAllWritten(results.length, model.dialect.inInsertOrder(results)));
}
