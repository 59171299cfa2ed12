import { andThen, type MaybePromise } from '../../engine/connection.js';
import { kindOf } from '../../mapping/bad-value.js';
import type { Fields } from '../../mapping/instantiate.js';
import { fillDefaults } from '../../validation/defaults.js';
import { hasHooks, withHooks } from '../hooks.js';
import type { Model } from '../model.js';
import type { Session } from '../session.js';
import { type InsertPlan, insertPlan } from './insert-plan.js';
import { assertValid, toInstance } from './new-row.js';

/** What the database generated for some rows: for each row, the values of the plan's omitted columns. */
type Generated = [plan: InsertPlan, rows: readonly Fields[], values: unknown[][]];

export function insertOne(session: Session, model: Model, data: unknown): MaybePromise<Fields> {
  const instance = toInstance(model, data);
  if (!hasHooks(model, 'insert')) {
    return writeOne(session, model, instance);
  }
  return withHooks(session, model, 'insert', [instance], { write: (inner) => writeOne(inner, model, instance) }).then(
    () => instance,
  );
}

export async function insertMany(session: Session, model: Model, rows: unknown): Promise<Fields[]> {
  const instances = toInstances(model, rows);
  if (instances.length === 0) {
    return instances;
  }
  const given = (rows as Fields[]).filter((row, position) => row === instances[position]);
  if (new Set(given).size < given.length) {
    throw model.error('one instance is in the list twice, and can hold only one key');
  }
  // Keys reach the instances only once all rows are in, so that a failure leaves none that points nowhere.
  const assignAll = (batches: Generated[]): void => {
    for (const [plan, batch, values] of batches) {
      for (let at = 0; at < batch.length; at++) {
        plan.complete(batch[at]!, values[at]);
      }
    }
  };
  if (hasHooks(model, 'insert')) {
    await withHooks(session, model, 'insert', instances, {
      write: (inner) => writeMany(inner, model, instances).then(assignAll),
    });
  } else {
    assignAll(await session.atomically((inner) => writeMany(inner, model, instances)));
  }
  return instances;
}

export function toInstances(model: Model, rows: unknown): Fields[] {
  if (!Array.isArray(rows)) {
    throw model.error(`the rows must be an array, not ${kindOf(rows)}`);
  }
  return Array.from(rows, (row) => toInstance(model, row));
}

export function prepareRows(model: Model, instances: readonly Fields[], isList: boolean): void {
  for (const instance of instances) {
    fillDefaults(model.defaulted, instance);
  }
  if (model.hasRules) {
    assertValid(model, instances, isList);
  }
}

/** Keeps later generated keys clear of the ones that these rows bring. */
export function reserveKeys(session: Session, plan: InsertPlan, rows: readonly Fields[]): MaybePromise<unknown> {
  const { model, counter } = plan;
  const { reserveKey } = model.dialect;
  if (!reserveKey || !plan.suppliesCounter) {
    return undefined;
  }
  const highest = rows.reduce((most, row) => Math.max(most, model.key[0]!.encode(row[counter!.key]) as number), 0);
  return session.use('write', (connection) => reserveKey(connection, model.meta, highest));
}

function writeOne(session: Session, model: Model, instance: Fields): MaybePromise<Fields> {
  const rows = [instance];
  prepareRows(model, rows, false);
  const plan = insertPlan(model, instance);
  return andThen(writeBatch(session, plan, rows, plan.parameters(rows)), (values) => {
    plan.complete(instance, values[0]);
    return instance;
  });
}

async function writeMany(session: Session, model: Model, instances: readonly Fields[]): Promise<Generated[]> {
  prepareRows(model, instances, true);
  const groups = new Map<InsertPlan, Fields[]>();
  for (const instance of instances) {
    const plan = insertPlan(model, instance);
    (groups.get(plan) ?? groups.set(plan, []).get(plan)!).push(instance);
  }
  const batches: Generated[] = [];
  // Rows with their own keys go first, so that no generated key takes one of theirs.
  for (const [plan, group] of [...groups].sort(([a], [b]) => Number(b.suppliesCounter) - Number(a.suppliesCounter))) {
    // Only counted keys can be matched to their rows, since RETURNING promises no order.
    const batched = plan.omitted.every((column) => column === plan.counter);
    for (let start = 0; start < group.length; ) {
      const rows = group.slice(start, start + (batched ? plan.batchSize(group.length - start) : 1));
      batches.push([plan, rows, await writeBatch(session, plan, rows, plan.parameters(rows, instances))]);
      start += rows.length;
    }
  }
  return batches;
}

function writeBatch(
  session: Session,
  plan: InsertPlan,
  rows: readonly Fields[],
  parameters: unknown[],
): MaybePromise<unknown[][]> {
  const { model, omitted, counter } = plan;
  const { length } = rows;
  const expect = (written: number, values: unknown[][]): unknown[][] => {
    if (written === length) {
      return values;
    }
    throw model.error('a trigger or a conflict clause of the table kept a row from being inserted');
  };
  if (length === 1 && omitted.length === 1 && omitted[0] === counter) {
    const statement = plan.statement(1, [], () => model.dialect.returningKey(counter!));
    const key = session.use('write', (connection) => connection.insert(statement, parameters));
    return andThen(key, (value) => expect(value === undefined ? 0 : 1, [[value]]));
  }
  const statement = plan.statement(length, omitted);
  return andThen(reserveKeys(session, plan, rows), () => {
    if (omitted.length === 0) {
      return andThen(
        session.use('write', (connection) => connection.write(statement, parameters)),
        (count) => expect(count, []),
      );
    }
    const returned = session.use('write', (connection) => connection.read(statement, parameters, (...row) => row));
    return andThen(returned, (values) => expect(values.length, model.dialect.inInsertOrder(values)));
  });
}
