import { sql } from 'kysely';
import type { Sql } from '../engine/dialect.js';
import type { MaybePromise } from '../engine/engine.js';
import type { FieldMeta } from '../entity/metadata.js';
import { columnsOf, hydrator } from '../mapping/hydrator.js';
import { type Fields, valueAt } from '../mapping/instantiate.js';
import { Issues } from '../mapping/issues.js';
import { checkRules, hasRules } from '../mapping/validate.js';
import { Call, picker, slotParameter } from './call.js';
import { isEmptyFilter, parseFilter } from './filter.js';
import { ROOT, whereSql } from './filter-sql.js';
import { returning } from './insert-plan.js';
import type { Model } from './model.js';
import { and, everyRow, ne } from './operators.js';
import type { Changes } from './patch.js';
import type { Session } from './session.js';

/** The rows that an UPDATE or a DELETE is for. */
export interface Rows {
  model: Model;
  where: unknown;
  withDeleted: boolean;
}

/** Refuses a filter that says nothing, which is more often a bug than a wish. */
export function chosenRows(model: Model, where: unknown, withDeleted: boolean): Rows {
  if (where === everyRow) return { model, where: {}, withDeleted };
  if (where === undefined || isEmptyFilter(parseFilter(model, where, new Call(model, ''), withDeleted))) {
    throw model.error(
      'the filter is empty, so this would change every row. Pass everyRow if that is meant. Nothing was changed',
    );
  }
  return { model, where, withDeleted };
}

export function deleteRows(session: Session, { model, where, withDeleted }: Rows): MaybePromise<number> {
  const call = new Call(model, `delete${withDeleted}`);
  const condition = parseFilter(model, where, call, withDeleted);
  const { statement, bind } = model.models.plans.get(call.shape, () =>
    model.compile(sql`delete from ${model.table(ROOT)}${whereSql(model, condition, withDeleted)}`),
  );
  return session.use('write', (connection) => connection.write(statement, bind(call.values)));
}

/** What to read from each updated row: an instance, or some fields as `select` gives them. */
export type ReadBack = 'instance' | readonly FieldMeta[];

/** Gives the rows if there is anything to read back, else their number. */
export function updateRows(
  session: Session,
  rows: Rows,
  changes: Changes,
  readBack: ReadBack,
): MaybePromise<Fields[] | number> {
  // Only the database knows the outcome of an increment, so its rules are checked before the commit.
  const ruled = changes.assignments.filter(({ accessor, increment }) => increment && hasRules(accessor.column));
  if (ruled.length === 0) return runUpdate(session, rows, changes, readBack);
  const columns = ruled.map(({ accessor }) => accessor.column);
  return session.atomically(async (inner) => {
    const results = (await runUpdate(
      inner,
      rows,
      changes,
      readBack === 'instance' ? readBack : [...new Set([...readBack, ...columns])],
    )) as Fields[];
    for (const result of results) {
      const issues = new Issues();
      for (const column of columns) {
        const value = (readBack === 'instance' ? valueAt(result, column.path) : result[column.property]) ?? null;
        if (value !== null) checkRules(column, value, column.property, issues);
      }
      issues.throwIfAny(rows.model.meta.name);
    }
    return results;
  });
}

function runUpdate(
  session: Session,
  rows: Rows,
  { assignments, within }: Changes,
  readBack: ReadBack,
): MaybePromise<Fields[] | number> {
  const { model, withDeleted } = rows;
  const call = new Call(model, withDeleted ? 'updateAny' : 'update');
  for (const { accessor, value, increment } of assignments) {
    call.shape += increment ? `${accessor.token}+` : accessor.token;
    call.add(value);
  }
  const where =
    within.length === 0
      ? rows.where
      : and(rows.where, Object.fromEntries(within.map((property) => [property, ne(null)])));
  const condition = parseFilter(model, where, call, withDeleted);
  if (readBack.length > 0)
    call.shape += readBack === 'instance' ? readBack : JSON.stringify(readBack.map((field) => field.property));

  const { statement, bind, build } = model.models.plans.get(call.shape, () => {
    const set = assignments.map(({ accessor: { column }, increment }, slot): Sql => {
      const value = increment ? model.dialect.add(model.ref(column), picker(slot)) : slotParameter(slot);
      return sql`${sql.id(column.name)} = ${value}`;
    });
    const version = model.roles.version && sql.id(model.roles.version.column.name);
    if (version) set.push(sql`${version} = ${version} + 1`);
    const update = sql`update ${model.table(ROOT)} set ${sql.join(set)}${whereSql(model, condition, withDeleted)}`;
    if (readBack.length === 0) return { ...model.compile(update), build: undefined };
    const columns = readBack === 'instance' ? model.meta.columns : columnsOf(readBack);
    const build = readBack === 'instance' ? model.hydrate : hydrator({ entity: model.meta, select: readBack });
    return { ...model.compile(sql`${update} ${returning(model, columns)}`, columns), build };
  });
  const parameters = bind(call.values);
  return session.use<Fields[] | number>('write', (connection) =>
    build ? connection.read(statement, parameters, build) : connection.write(statement, parameters),
  );
}

export function rowCount(outcome: Fields[] | number): number {
  return typeof outcome === 'number' ? outcome : outcome.length;
}
