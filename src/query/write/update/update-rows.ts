import { sql } from 'kysely';
import type { MaybePromise } from '../../../engine/connection.js';
import type { Sql } from '../../../engine/dialect/sql-parts.js';
import { columnsOf, type EmbeddedMeta, type FieldMeta } from '../../../entity/metadata.js';
import { hydrator, type RowBuilder } from '../../../mapping/rows/hydrator.js';
import { type Fields, valueAt } from '../../../mapping/rows/instantiate.js';
import type { Call } from '../../call.js';
import { combine, ROOT } from '../../filter/filter-sql.js';
import type { Plan } from '../../model.js';
import type { Session } from '../../session.js';
import { type Outcome, type Rows, whereOfWrite } from '../chosen-rows.js';
import { addAssignments, assignmentsSql, checkSums, incrementsWithRules } from './assignments.js';
import type { Changes } from './patch.js';

/** What to read from each updated row: an instance, or some fields as `select` gives them. */
export type ReadBack = 'instance' | readonly FieldMeta[];

export type UpdatePlan = Plan & { build: RowBuilder | undefined };

export function updateRows(session: Session, rows: Rows, changes: Changes, readBack: ReadBack): MaybePromise<Outcome> {
  const sums = incrementsWithRules(changes.assignments);
  if (sums.length === 0) {
    return runUpdate(session, rows, changes, readBack);
  }
  const withSums = readBack === 'instance' ? readBack : [...new Set([...readBack, ...sums])];
  return session.atomically(async (inner) => {
    const results = (await runUpdate(inner, rows, changes, withSums)) as Fields[];
    for (const result of results) {
      checkSums(rows.model, sums, ({ path, property }) =>
        readBack === 'instance' ? valueAt(result, path) : result[property],
      );
    }
    return results;
  });
}

function runUpdate(session: Session, rows: Rows, changes: Changes, readBack: ReadBack): MaybePromise<Outcome> {
  const { call } = rows;
  const firstSlot = addAssignments(call, changes.assignments);
  for (const { property } of changes.changedInPart) {
    call.mark(`within ${property}`);
  }
  if (readBack === 'instance') {
    call.mark(readBack);
  } else {
    for (const { property } of readBack) {
      call.mark(`read ${property}`);
    }
  }
  const plan = call.plan(() => compileUpdate(rows, changes, readBack, firstSlot));
  return runPlan(session, call, plan);
}

export function runPlan(session: Session, call: Call, { statement, bind, build }: UpdatePlan): MaybePromise<Outcome> {
  const parameters = bind(call.values);
  return session.write<Outcome>(parameters, (connection) =>
    build ? connection.read(statement, parameters, build) : connection.write(statement, parameters),
  );
}

export function compileUpdate(rows: Rows, changes: Changes, readBack: ReadBack, firstSlot: number): UpdatePlan {
  const { model } = rows;
  const set = assignmentsSql(model, changes.assignments, firstSlot);
  const where = whereOfWrite(rows, changes.changedInPart.map(isPresent));
  const update = sql`update ${model.table(ROOT)} set ${sql.join(set)}${where}`;
  if (readBack === 'instance') {
    return { ...model.compileWrite(update, model.meta.columns), build: model.hydrate };
  }
  const build = readBack.length > 0 ? hydrator({ entity: model.meta, select: readBack }) : undefined;
  return { ...model.compileWrite(update, columnsOf(readBack)), build };
}

function isPresent({ columns }: EmbeddedMeta): Sql {
  const tests = columns.map(({ name }) => sql`${sql.id(name)} is not null`);
  return combine('or', tests);
}
