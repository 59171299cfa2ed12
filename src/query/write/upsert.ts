import { sql } from 'kysely';
import { parameter, type Sql } from '../../engine/dialect/sql-parts.js';
import { type ColumnMeta, columnsOf } from '../../entity/metadata.js';
import { isUnique } from '../../entity/resolve-joins.js';
import { type Fields, valueAt } from '../../mapping/instantiate.js';
import { checkOptions } from '../../validation/check-options.js';
import { operand } from '../call.js';
import { ROOT } from '../filter/filter-sql.js';
import { runHooks } from '../hooks.js';
import { identity } from '../key.js';
import type { Model } from '../model.js';
import type { Session } from '../session.js';
import { prepareRows, reserveKeys, toInstances } from './insert.js';
import { type InsertPlan, insertPlan } from './insert-plan.js';

/** Neighbouring rows that one statement can write. */
interface Run {
  plan: InsertPlan;
  update: readonly ColumnMeta[];
  rows: Map<unknown, Fields>;
}

export async function upsert(
  session: Session,
  model: Model,
  data: unknown,
  given: unknown,
): Promise<Fields | Fields[]> {
  const options = checkOptions<{ on: unknown; update: unknown }>(model.meta.name, given, ['on', 'update']);
  const on = [options.on ?? []].flat().map((property) => model.accessor(property).column);
  if (on.length === 0 || !isUnique(model.meta, on)) {
    throw model.error('on must name the primary key, or properties that are declared unique');
  }
  const chosen =
    options.update === undefined
      ? undefined
      : columnsOf([options.update].flat().map((property) => model.field(property)));
  const isList = Array.isArray(data);
  const sources = (isList ? data : [data]) as Fields[];
  // Copies, since what comes back are new instances and what went in stays as it was.
  const instances = toInstances(
    model,
    sources.map((row) => (row?.constructor === model.meta.class ? fieldsOf(model, row) : row)),
  );
  prepareRows(model, instances, isList);
  const identify = (row: Fields): unknown =>
    identity(
      on,
      on.map((column) => operand(model, model.accessor(column.property), valueAt(row, column.path))),
    );

  const runs: Run[] = [];
  for (const [position, instance] of instances.entries()) {
    const update = updatedColumns(model, on, chosen, sources[position]!);
    const plan = insertPlan(
      model,
      instance,
      JSON.stringify([on, update].map((columns) => columns.map(({ name }) => name))),
    );
    plan.parameters([instance], isList ? instances : undefined);
    const id = identify(instance);
    // PostgreSQL refuses to meet one row twice in a statement.
    if (runs.at(-1)?.plan !== plan || runs.at(-1)!.rows.has(id)) {
      runs.push({ plan, update, rows: new Map() });
    }
    runs.at(-1)!.rows.set(id, instance);
  }

  const stored: Fields[] = [];
  const writeAll = async (inner: Session): Promise<void> => {
    for (const { plan, update, rows } of runs) {
      const pending = [...rows.values()];
      const { updatedAt } = model.roles;
      const time = updatedAt && update.includes(updatedAt.column) ? [updatedAt.write(new Date())] : [];
      await reserveKeys(inner, plan, pending);
      for (let start = 0; start < pending.length; ) {
        const batch = pending.slice(start, start + plan.batchSize(pending.length - start));
        const statement = plan.statement(batch.length, model.meta.columns, () => conflictClause(on, update));
        const results = await inner.use('write', (connection) =>
          connection.read(statement, plan.parameters(batch).concat(time), model.hydrate),
        );
        if (results.length !== batch.length) {
          throw model.error('a trigger of the table kept a row from being written');
        }
        // Under a collation that ignores case, the stored value may be spelled otherwise than the one given.
        const byIdentity = new Map(results.map((result) => [identify(result), result]));
        stored.push(...batch.map((row, at) => byIdentity.get(identify(row)) ?? results[at]!));
        start += batch.length;
      }
    }
  };
  await (isList ? session.atomically(writeAll) : writeAll(session));
  await runHooks(model, 'afterLoad', stored);
  return isList ? stored : stored[0]!;
}

function fieldsOf({ meta }: Model, instance: Fields): Fields {
  return Object.fromEntries(meta.fields.map(({ key }) => [key, instance[key]]));
}

/** Defaults are for new rows only. A soft-deleted row comes back, unless nothing at all is to be updated. */
function updatedColumns(
  { meta }: Model,
  on: readonly ColumnMeta[],
  chosen: ColumnMeta[] | undefined,
  source: Fields,
): ColumnMeta[] {
  if (chosen?.length === 0) {
    return [];
  }
  const isData = (column: ColumnMeta): boolean =>
    source[column.path[0]!] !== undefined &&
    column.generated !== 'always' &&
    !(column.primary && (column.generated || !chosen)) &&
    (chosen?.includes(column) ?? (!column.role && !on.includes(column)));
  const written = meta.columns.filter((column) => isData(column) || column.role === 'deletedAt');
  return meta.columns.filter((column) => written.includes(column) || (written.length > 0 && isStamp(column)));
}

function isStamp({ role }: ColumnMeta): boolean {
  return role === 'updatedAt' || role === 'version';
}

/** Its one parameter, if it sets `@UpdatedAt`, is the time. */
function conflictClause(on: readonly ColumnMeta[], update: readonly ColumnMeta[]): Sql {
  const [first, ...more] = update.filter((column) => !isStamp(column));
  const onlyRevives = first?.role === 'deletedAt' && more.length === 0;
  const set = (column: ColumnMeta): Sql => {
    const [name, stored] = [sql.id(column.name), sql.id(ROOT, column.name)];
    if (!isStamp(column)) {
      return sql`${name} = ${sql.id('excluded', column.name)}`;
    }
    const next = column.role === 'version' ? sql`${stored} + 1` : parameter(() => undefined);
    return sql`${name} = ${onlyRevives ? sql`case when ${sql.id(ROOT, first.name)} is null then ${stored} else ${next} end` : next}`;
  };
  // DO NOTHING would return no row, so a column is set to itself.
  const assignments =
    update.length > 0 ? update.map(set) : [sql`${sql.id(on[0]!.name)} = ${sql.id(ROOT, on[0]!.name)}`];
  const target = sql.join(on.map(({ name }) => sql.id(name)));
  return sql` on conflict (${target}) do update set ${sql.join(assignments)}`;
}
