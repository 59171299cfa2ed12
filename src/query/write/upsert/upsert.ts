import { type Fields, valueAt } from '../../../mapping/rows/instantiate.js';
import { childPath, Issues } from '../../../validation/issues.js';
import { operand } from '../../call.js';
import { identity } from '../../key.js';
import type { Session } from '../../session.js';
import { Increment } from '../increment.js';
import { parentsFirst, splitIntoRuns } from '../insert/insert-order.js';
import { insertPlan } from '../insert/insert-plan.js';
import { type NewRows, prepareRows, toNewInstance } from '../insert/new-row.js';
import { type SuppliedKeys, sparingCounter } from '../insert/supplied-keys.js';
import { assignOnRollback, followRows, noteInserts } from '../rollback.js';
import { identityOf, sortedBy } from '../row-order.js';
import { checkSums, incrementsWithRules } from '../update/assignments.js';
import { readExisting, type UpsertRow, upsertAlikeRows } from './upsert-batch.js';
import { type UpsertPlan, type UpsertRequest, upsertPlan } from './upsert-plan.js';

/** Gives new instances of the stored rows, in the order of the data. It runs no hooks. */
export async function upsertRows(
  session: Session,
  request: UpsertRequest,
  data: readonly unknown[],
  pathOf: NewRows['pathOf'],
  keys: SuppliedKeys,
): Promise<Fields[]> {
  const rows = checkRows(request, data as Fields[], pathOf);
  if (rows.length === 0) {
    return [];
  }
  const earlier = session.inTransaction ? await readEarlier(session, request, rows) : undefined;
  const write = (inner: Session): Promise<void> => writeRows(inner, request, rows, keys);
  const needsTransaction = rows.length > 1 || incrementsWithRules(request.assignments).length > 0;
  await (needsTransaction ? session.writeAll(rows.length, write) : write(session));
  if (earlier) {
    for (const row of rows) {
      noteOrigin(session, request, row, earlier);
    }
  }
  const stored = rows.map((row) => row.stored!);
  followRows(session, request.model, stored);
  return stored;
}

function checkRows(request: UpsertRequest, data: readonly Fields[], pathOf: NewRows['pathOf']): UpsertRow[] {
  const { model, target } = request;
  const rows = { model, instances: data.map((given) => toNewInstance(model, given)), pathOf };
  refuseIncrements(rows);
  prepareRows(rows);
  const planFor = planFinder(request);
  const repeats = new Map<unknown, number>();
  return rows.instances.map((instance, position) => {
    const plan = insertPlan(model, instance);
    const parameters = plan.parameters([instance], rows);
    const key = target.columns.map(({ property, path }) =>
      operand(model, model.accessor(property), valueAt(instance, path)),
    );
    const id = identity(target.columns, key);
    const repeat = repeats.get(id) ?? 0;
    repeats.set(id, repeat + 1);
    const given = data[position]!;
    const generatedKeys = model.meta.primaryKey.filter((column) => column.generated && given[column.key] === undefined);
    return { instance, insertPlan: plan, upsertPlan: planFor(given), parameters, key, id, repeat, generatedKeys };
  });
}

function refuseIncrements({ model, instances, pathOf }: NewRows): void {
  const issues = new Issues();
  for (const [position, instance] of instances.entries()) {
    for (const { key } of model.meta.fields) {
      if (instance[key] instanceof Increment) {
        const remedy = 'Give a number, and put increment in the option update';
        issues.add(childPath(pathOf(position), key), 'type', `has nothing to increment in a new row. ${remedy}`);
      }
    }
  }
  issues.throwIfAny(model.meta.name);
}

/** Rows that give the same properties share a plan. Mostly that is the plan of the row before. */
function planFinder(request: UpsertRequest): (data: Fields) => UpsertPlan {
  const { fields } = request.model.meta;
  const plans = new Map<string, UpsertPlan>();
  const areAlike = (a: Fields, b: Fields): boolean =>
    a.constructor === b.constructor && fields.every(({ key }) => (a[key] === undefined) === (b[key] === undefined));
  let previous: { data: Fields; plan: UpsertPlan } | undefined;
  return (data) => {
    if (!previous || !areAlike(previous.data, data)) {
      const made = upsertPlan(request, data);
      const plan = plans.get(made.form.name) ?? made;
      plans.set(made.form.name, plan);
      previous = { data, plan };
    }
    return previous.plan;
  };
}

async function writeRows(
  session: Session,
  request: UpsertRequest,
  rows: UpsertRow[],
  keys: SuppliedKeys,
): Promise<void> {
  const { model } = request;
  const sums = incrementsWithRules(request.assignments);
  const { items, hasCircle } = parentsFirst(model, inWriteOrder(request, rows), (row) => row.instance);
  for (const run of splitIntoRuns(items, shareStatement)) {
    const plan = run[0]!.insertPlan;
    if (!plan.suppliesCounter) {
      await keys.makeRoom(session, model, run.length);
    }
    const write = (inner: Session): Promise<void> => upsertAlikeRows(inner, request, run, hasCircle);
    // A row that conflicts in its key has a key that is stored already.
    await (request.target.columns.includes(plan.counter!) ? write(session) : sparingCounter(session, plan, write));
    const stored = run.map((row) => row.stored!);
    keys.note(plan, stored);
    for (const instance of sums.length > 0 ? stored : []) {
      checkSums(model, sums, ({ path }) => valueAt(instance, path));
    }
  }
}

/**
 * By key, so that concurrent calls lock their rows in one order. A key that repeats comes again in a later round, and
 * within a round the rows with their own auto-increment keys go first, so that no generated key takes one of theirs.
 */
function inWriteOrder({ target }: UpsertRequest, rows: readonly UpsertRow[]): UpsertRow[] {
  const suppliesKey = (row: UpsertRow): number => Number(row.insertPlan.suppliesCounter);
  const byKey = sortedBy(target.columns, rows, (row) => row.key);
  return byKey.sort((a, b) => a.repeat - b.repeat || suppliesKey(b) - suppliesKey(a));
}

/** PostgreSQL refuses to meet one row twice in a statement, so rounds are kept apart. */
function shareStatement(a: UpsertRow, b: UpsertRow): boolean {
  return a.insertPlan === b.insertPlan && a.upsertPlan === b.upsertPlan && a.repeat === b.repeat;
}

/** The rows that exist ahead of the write, by primary key. They are needed only for what a rollback must undo. */
async function readEarlier(
  session: Session,
  request: UpsertRequest,
  rows: readonly UpsertRow[],
): Promise<Map<unknown, Fields> | undefined> {
  const { model } = request;
  if (!model.roles.version && !rows.some((row) => row.generatedKeys.length > 0)) {
    return undefined;
  }
  const existing = await readExisting(session, request, rows);
  return new Map(existing.map((instance) => [identityOf(model, model.meta.primaryKey, instance), instance]));
}

function noteOrigin(session: Session, { model }: UpsertRequest, row: UpsertRow, earlier: Map<unknown, Fields>): void {
  const stored = row.stored!;
  const id = identityOf(model, model.meta.primaryKey, stored);
  const existing = earlier.get(id);
  const { version } = model.roles;
  if (!existing) {
    noteInserts(session, model, [stored]);
    for (const column of model.meta.primaryKey) {
      assignOnRollback(session, stored, {
        [column.key]: row.generatedKeys.includes(column) ? undefined : stored[column.key],
      });
    }
  } else if (version) {
    session.rowHistory()!.noteUpdate(model, id, existing[version.column.key] as number);
  }
}
