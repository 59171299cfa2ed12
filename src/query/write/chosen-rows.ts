import { sql } from 'kysely';
import type { MaybePromise } from '../../engine/connection.js';
import type { Sql } from '../../engine/dialect/sql-parts.js';
import type { Fields } from '../../mapping/rows/instantiate.js';
import { Call } from '../call.js';
import { type Condition, isEmptyFilter } from '../filter/condition.js';
import { ROOT, whereSql } from '../filter/filter-sql.js';
import { everyRow } from '../filter/operators.js';
import { parseFilter } from '../filter/parse-filter.js';
import type { Model, Plan } from '../model.js';
import type { Session } from '../session.js';

/** The rows that one statement is for. The statement adds to the call, so they serve only once. */
export interface Rows {
  model: Model;
  call: Call;
  condition: Condition;
  withDeleted: boolean;
}

/** `'update'` is for rows that will be updated, and `'delete'` for rows that will be removed. */
export type RowLock = 'none' | 'update' | 'delete';

/** The rows that match the filter, and the guard if there is one. */
export function chooseRows(model: Model, where: unknown, withDeleted: boolean, guard?: unknown): Rows {
  const call = new Call(model, withDeleted ? 'writeAny' : 'write');
  const rows = { model, call, condition: parseNonEmpty(model, where, call, withDeleted), withDeleted };
  if (guard === undefined) {
    return rows;
  }
  call.mark('guard');
  const guarded = parseNonEmpty(model, guard, call, withDeleted);
  return { ...rows, condition: { kind: 'and', parts: [rows.condition, guarded] } };
}

/** Refuses a filter that says nothing, which is more often a bug than a wish. */
function parseNonEmpty(model: Model, where: unknown, call: Call, withDeleted: boolean): Condition {
  const condition = parseFilter(model, where === undefined ? {} : where, call, withDeleted);
  if (where !== everyRow && isEmptyFilter(condition)) {
    throw model.error(
      'the filter is empty, or skips left nothing of a part of it, so it could let every row be changed. ' +
        'Pass everyRow if that is meant. Nothing was changed',
    );
  }
  return condition;
}

/** The WHERE clause of an UPDATE or a DELETE. */
export function whereOfWrite({ model, condition, withDeleted }: Rows, more: Sql[] = []): Sql {
  const where = whereSql(model, condition, withDeleted, more);
  if (!model.dialect.writesIndirectly(model.meta)) {
    return where;
  }
  const key = sql.join(model.meta.primaryKey.map(({ name }) => sql.id(name)));
  return sql` where (${key}) in (select ${key} from ${model.table(ROOT)}${where})`;
}

/** Reads the rows from the primary, as instances. It runs no hooks. */
export function readRows(session: Session, rows: Rows, lock: RowLock): MaybePromise<Fields[]> {
  const { model, call, condition, withDeleted } = rows;
  call.mark(`select for ${lock}`);
  const { statement, bind } = call.plan(() => {
    const locks = { none: sql``, update: model.dialect.lockForUpdate, delete: sql` ${model.dialect.lock('update')}` };
    return compileInstanceSelect(model, sql`${whereSql(model, condition, withDeleted)}${locks[lock]}`);
  });
  return session.use('write', (connection) => connection.read(statement, bind(call.values), model.hydrate));
}

/** A SELECT of what `Model.hydrate` takes. `clauses` follow the table. */
export function compileInstanceSelect(model: Model, clauses: Sql): Plan {
  const { columns } = model.meta;
  const values = columns.map((column) => model.dialect.selected(model.ref(column, ROOT)));
  return model.compile(sql`select ${sql.join(values)} from ${model.table(ROOT)}${clauses}`, columns);
}

/** What a statement gave: the rows if it read any back, else their number. */
export type Outcome = Fields[] | number;

export function rowCount(outcome: Outcome): number {
  return typeof outcome === 'number' ? outcome : outcome.length;
}
