import type { Statement } from '../../connection.js';
import { isSign, replaceTokens } from '../../sql-text.js';

// Where a SELECT sorts or joins, SQLite's planner looks at the value of each `= ?`, and so compiles the statement anew
// for every run. That can take as long as the run itself. A plus sign changes no value, but hides it from the planner.

/** Gives a row if values can lead to a better plan: ANALYZE has taken samples, or a partial index names a value. */
export const PLANNER_NEEDS_VALUES = String.raw`select 1 from sqlite_schema where name = 'sqlite_stat4' or (
  type = 'index' and name not like 'mirrorm\_%' escape '\' and (sql like '%where%=%' or sql like '%where%in%(%'))`;

const forms = new WeakMap<Statement, Statement>();

/** A statement with the same parameters and results, which is planned once for all values. */
export function plannedOnce(statement: Statement): Statement {
  let form = forms.get(statement);
  if (!form) {
    const sql = /^select\b/.test(statement.sql) ? hideValues(statement.sql) : statement.sql;
    form = sql === statement.sql ? statement : { ...statement, sql };
    forms.set(statement, form);
  }
  return form;
}

function hideValues(sql: string): string {
  return replaceTokens(sql, true, (token, next) => (isSign(token, '=') && isSign(next, '?') ? '= +' : undefined));
}
