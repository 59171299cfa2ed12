import { sql } from 'kysely';
import type { MaybePromise } from '../../engine/connection.js';
import { parameter, type Sql } from '../../engine/dialect/sql-parts.js';
import { columnsOf, type FieldMeta } from '../../entity/metadata.js';
import { hydrator, type RowBuilder } from '../../mapping/hydrator.js';
import { type Fields, valueAt } from '../../mapping/instantiate.js';
import { Issues } from '../../validation/issues.js';
import { checkRules, hasRules } from '../../validation/validate.js';
import { Call, fromSlot } from '../call.js';
import { combine, ROOT, whereSql } from '../filter/filter-sql.js';
import { everyRow } from '../filter/operators.js';
import { type Condition, isEmptyFilter, parseFilter } from '../filter/parse-filter.js';
import type { Model, Plan } from '../model.js';
import type { Session } from '../session.js';
import type { Assignment, Changes } from './patch.js';

/** The rows that one UPDATE or DELETE is for. */
export interface Rows {
  model: Model;
  call: Call;
  condition: Condition;
  withDeleted: boolean;
}

/** Refuses a filter that says nothing, which is more often a bug than a wish. */
export function chooseRows(model: Model, where: unknown, withDeleted: boolean): Rows {
  const call = new Call(model, withDeleted ? 'writeAny' : 'write');
  const condition = parseFilter(model, where === undefined ? {} : where, call, withDeleted);
  if (where === everyRow || !isEmptyFilter(condition)) {
    return { model, call, condition, withDeleted };
  }
  throw model.error(
    'the filter is empty, so this would change every row. Pass everyRow if that is meant. Nothing was changed',
  );
}

export function deleteRows(session: Session, { model, call, condition, withDeleted }: Rows): MaybePromise<number> {
  call.mark('delete');
  const { statement, bind } = call.plan(() =>
    model.compile(sql`delete from ${model.table(ROOT)}${whereSql(model, condition, withDeleted)}`),
  );
  return session.use('write', (connection) => connection.write(statement, bind(call.values)));
}

/** What to read from each updated row: an instance, or some fields as `select` gives them. */
export type ReadBack = 'instance' | readonly FieldMeta[];

export type UpdatePlan = Plan & { build: RowBuilder | undefined };

/** Gives the rows if there is anything to read back, else their number. */
export function updateRows(
  session: Session,
  rows: Rows,
  changes: Changes,
  readBack: ReadBack,
): MaybePromise<Fields[] | number> {
  // Only the database knows the outcome of an increment, so its rules are checked before the commit.
  if (!changes.assignments.some(isRuledIncrement)) {
    return runUpdate(session, rows, changes, readBack);
  }
  const columns = changes.assignments.filter(isRuledIncrement).map(({ accessor }) => accessor.column);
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
        if (value !== null) {
          checkRules(column, value, column.property, issues);
        }
      }
      issues.throwIfAny(rows.model.meta.name);
    }
    return results;
  });
}

function isRuledIncrement({ accessor, increment }: Assignment): boolean {
  return increment && hasRules(accessor.column);
}

function runUpdate(
  session: Session,
  rows: Rows,
  changes: Changes,
  readBack: ReadBack,
): MaybePromise<Fields[] | number> {
  const { call } = rows;
  const firstSlot = call.values.length;
  for (const { accessor, value, increment } of changes.assignments) {
    if (increment) {
      call.mark('+');
    }
    call.mark(accessor.token);
    call.add(value);
  }
  for (const { property } of changes.within) {
    call.mark(`within ${property}`);
  }
  if (readBack === 'instance') {
    call.mark(readBack);
  } else {
    for (const { property } of readBack) {
      call.mark(`read ${property}`);
    }
  }
  return runPlan(
    session,
    call,
    call.plan(() => compileUpdate(rows, changes, readBack, firstSlot)),
  );
}

export function runPlan(
  session: Session,
  call: Call,
  { statement, bind, build }: UpdatePlan,
): MaybePromise<Fields[] | number> {
  const parameters = bind(call.values);
  return session.use<Fields[] | number>('write', (connection) =>
    build ? connection.read(statement, parameters, build) : connection.write(statement, parameters),
  );
}

export function compileUpdate(
  { model, condition, withDeleted }: Rows,
  changes: Changes,
  readBack: ReadBack,
  firstSlot: number,
): UpdatePlan {
  const set = changes.assignments.map(({ accessor: { column }, increment }, position): Sql => {
    const pick = fromSlot(firstSlot + position);
    return sql`${sql.id(column.name)} = ${increment ? model.dialect.add(model.ref(column), pick) : parameter(pick)}`;
  });
  const version = model.roles.version && sql.id(model.roles.version.column.name);
  if (version) {
    set.push(sql`${version} = ${version} + 1`);
  }
  const present = changes.within.map(({ columns }) =>
    combine(
      'or',
      columns.map(({ name }) => sql`${sql.id(name)} is not null`),
    ),
  );
  const update = sql`update ${model.table(ROOT)} set ${sql.join(set)}${whereSql(model, condition, withDeleted, present)}`;
  if (readBack === 'instance') {
    return { ...model.compileWrite(update, model.meta.columns), build: model.hydrate };
  }
  const build = readBack.length > 0 ? hydrator({ entity: model.meta, select: readBack }) : undefined;
  return { ...model.compileWrite(update, columnsOf(readBack)), build };
}

export function rowCount(outcome: Fields[] | number): number {
  return typeof outcome === 'number' ? outcome : outcome.length;
}
