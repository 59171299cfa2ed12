import { sql } from 'kysely';
import type { ColumnMeta } from '../../../entity/metadata.js';
import { uniqueKeys } from '../../../entity/resolve-joins.js';
import { type Fields, valueAt } from '../../../mapping/rows/instantiate.js';
import { storedReader } from '../../../mapping/stored-value.js';
import { saveFields } from '../../hook-changes.js';
import { identity } from '../../key.js';
import type { Model } from '../../model.js';
import type { Session } from '../../session.js';
import { canonicalValues, identityOf, sortedBy } from '../row-order.js';
import { arrangeInRuns, type Inserted, insertRows, type Run } from './insert.js';
import { type InsertForm, type InsertPlan, insertPlan, joinParameters } from './insert-plan.js';
import type { NewRows } from './new-row.js';
import { type SuppliedKeys, sparingCounter } from './supplied-keys.js';

/** The parameters of each instance. */
type Bound = Map<Fields, unknown[]>;

/** Undoes a batch whose results could not be matched to its rows. */
class Unmatched extends Error {}

/** Inserts the rows that break no unique constraint, and gives their instances. The others stay as they were. */
export async function insertNew(session: Session, rows: NewRows, keys: SuppliedKeys): Promise<readonly Fields[]> {
  const { model, instances } = rows;
  const restorers = instances.map((instance) => saveFields(model.meta.fields, instance));
  const inserted = await insertRows(session, rows, keys, writeNew);
  const isInserted = new Set(inserted);
  for (const [position, instance] of instances.entries()) {
    if (!isInserted.has(instance)) {
      restorers[position]!();
    }
  }
  return inserted;
}

async function writeNew(session: Session, rows: NewRows, keys: SuppliedKeys): Promise<Inserted[]> {
  const { model, instances } = rows;
  const bound: Bound = new Map(
    instances.map((instance) => [instance, insertPlan(model, instance).parameters([instance], rows)]),
  );
  const batches: Inserted[] = [];
  for (const run of arrangeInRuns(model, inLockOrder(model, instances))) {
    if (!run.plan.suppliesCounter) {
      await keys.makeRoom(session, model, run.instances.length);
    }
    await sparingCounter(session, run.plan, async (inner) => {
      for (const batch of distinctBatches(run)) {
        const inserted = await writeBatch(inner, run.plan, batch, bound);
        keys.note(run.plan, inserted.instances);
        batches.push(inserted);
      }
    });
  }
  return batches;
}

/** Of two rows that conflict, the earlier must win. So rows are sorted by one unique key only if no other repeats. */
function inLockOrder(model: Model, instances: readonly Fields[]): readonly Fields[] {
  const isGiven = (column: ColumnMeta): boolean =>
    instances.some((instance) => valueAt(instance, column.path) !== undefined);
  const given = uniqueKeys(model.meta).filter((key) => key.every(isGiven));
  const repeated = given.filter((key) => repeats(model, key, instances));
  // A generated key differs from call to call, so it gives two calls no common order.
  const key = repeated[0] ?? given.find((columns) => !columns[0]!.generated) ?? given[0];
  if (!key || repeated.length > 1) {
    return instances;
  }
  return sortedBy(key, instances, (instance) => canonicalValues(model, key, instance));
}

function repeats(model: Model, key: readonly ColumnMeta[], instances: readonly Fields[]): boolean {
  const complete = instances
    .map((instance) => canonicalValues(model, key, instance))
    .filter((values) => !values.includes(null));
  return new Set(complete.map((values) => identity(key, values))).size < complete.length;
}

/** The columns by which a result is matched to its row: the unique ones, or else all. JSON comes back respelt. */
function matchingColumns({ model, columns }: InsertPlan): ColumnMeta[] {
  const comparable = columns.filter(({ type }) => type !== 'json');
  const unique = uniqueKeys(model.meta).flat();
  const matching = comparable.filter((column) => unique.includes(column));
  return matching.length > 0 ? matching : comparable;
}

/** Batches in which no two rows agree in the matching columns, each as its instances by their identity. */
function* distinctBatches({ plan, instances, hasCircle }: Run): Generator<Map<unknown, Fields>> {
  const columns = matchingColumns(plan);
  const identities = instances.map((instance) => identityOf(plan.model, columns, instance));
  const limit = hasCircle ? plan.capacity() : plan.batchSize(instances.length);
  for (let start = 0; start < instances.length; ) {
    const distinct = new Map<unknown, Fields>();
    for (
      let next = start;
      next < instances.length && distinct.size < limit && !distinct.has(identities[next]);
      next++
    ) {
      distinct.set(identities[next], instances[next]!);
    }
    const size = hasCircle ? distinct.size : plan.batchSize(distinct.size);
    yield new Map([...distinct].slice(0, size));
    start += size;
  }
}

/** A trigger may change a matching column. Then the rows are inserted one by one, where no matching is needed. */
async function writeBatch(
  session: Session,
  plan: InsertPlan,
  batch: Map<unknown, Fields>,
  bound: Bound,
): Promise<Inserted> {
  if (batch.size > 1) {
    try {
      return await session.atomically((inner) => writeAndMatch(inner, plan, batch, bound));
    } catch (error) {
      if (!(error instanceof Unmatched)) {
        throw error;
      }
    }
  }
  const instances: Fields[] = [];
  const results: unknown[][] = [];
  for (const instance of batch.values()) {
    const [result] = await runInsert(session, plan, [instance], bound);
    if (result) {
      instances.push(instance);
      results.push(result);
    }
  }
  return { plan, instances, results };
}

async function writeAndMatch(
  session: Session,
  plan: InsertPlan,
  batch: Map<unknown, Fields>,
  bound: Bound,
): Promise<Inserted> {
  const results = await runInsert(session, plan, [...batch.values()], bound);
  const columns = matchingColumns(plan);
  const readers = columns.map((column) => storedReader(column, () => null));
  const instances = results.map((result) => {
    const values = readers.map((read, position) => read(result[plan.omitted.length + position]));
    return batch.get(identity(columns, values));
  });
  if (instances.includes(undefined) || new Set(instances).size < instances.length) {
    throw new Unmatched();
  }
  return { plan, instances: instances as Fields[], results };
}

async function runInsert(session: Session, plan: InsertPlan, batch: Fields[], bound: Bound): Promise<unknown[][]> {
  const statement = plan.statement(ignoringForm(plan), batch.length);
  const parameters = joinParameters(batch.map((instance) => bound.get(instance)!));
  return session.use('write', (connection) => connection.read(statement, parameters, (...row) => row));
}

function ignoringForm(plan: InsertPlan): InsertForm {
  const results = [...plan.omitted, ...matchingColumns(plan)];
  // SQLite takes no conflict clause after DEFAULT VALUES.
  const ending = plan.columns.length === 0 ? sql`` : sql` on conflict do nothing`;
  return { name: 'ignore', results, ending };
}
