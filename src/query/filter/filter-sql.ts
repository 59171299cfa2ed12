import { sql } from 'kysely';
import type { Sql } from '../../engine/dialect/sql-parts.js';
import type { ColumnMeta } from '../../entity/metadata.js';
import type { Join } from '../../entity/resolve-joins.js';
import { fromSlot } from '../call.js';
import type { Model } from '../model.js';
import type { Condition } from './parse-filter.js';

/** The alias of a statement's own table. Related tables get `t1`, `t2`, … by depth, so names never grow. */
export const ROOT = 't0';

/** The WHERE clause over the table `t{depth}`, which leaves out soft-deleted rows unless `withDeleted`. */
export function whereSql(model: Model, condition: Condition, withDeleted: boolean, more: Sql[] = [], depth = 0): Sql {
  const conjuncts = condition.kind === 'and' ? condition.parts : [condition];
  const parts = [
    ...more,
    ...conjuncts.map((part) => conditionSql(model, part, depth, false)),
    ...(withDeleted ? [] : notDeleted(model, `t${depth}`)),
  ];
  return parts.length === 0 ? sql`` : sql` where ${combine('and', parts)}`;
}

/** A relation's target as `t{depth}`, with its link table, and the columns there that equal the owner's. */
export function joinedTables(target: Model, { to, link }: Join, depth: number) {
  const alias = `t${depth}`;
  if (!link) {
    return { from: target.table(alias), keys: to.map((column) => target.ref(column, alias)) };
  }
  const [through, linkAlias] = [target.models.of(link.entity.class), `l${depth}`];
  const on = [
    ...equal(
      link.to.map((column) => sql.id(linkAlias, column.name)),
      to,
      alias,
    ),
    ...notDeleted(through, linkAlias),
  ];
  return {
    from: sql`${target.table(alias)} join ${through.table(linkAlias)} on ${combine('and', on)}`,
    keys: link.from.map((column) => through.ref(column, linkAlias)),
  };
}

/** Nests long lists as a balanced tree, since SQLite refuses an expression that is 1,000 levels deep. */
export function combine(logic: 'and' | 'or', parts: readonly Sql[]): Sql {
  if (parts.length === 0) {
    return sql.raw(logic === 'and' ? '1 = 1' : '1 = 0');
  }
  if (parts.length === 1) {
    return parts[0]!;
  }
  const half = parts.length >> 1;
  const terms = parts.length > 8 ? [combine(logic, parts.slice(0, half)), combine(logic, parts.slice(half))] : parts;
  return sql`(${sql.join(terms, sql.raw(` ${logic} `))})`;
}

function conditionSql(model: Model, condition: Condition, depth: number, negated: boolean): Sql {
  if ('parts' in condition) {
    const parts = condition.parts.map((part) => conditionSql(model, part, depth, negated || condition.kind === 'not'));
    return condition.kind === 'not' ? sql`not (${parts[0]})` : combine(condition.kind, parts);
  }
  if (condition.kind === 'exists') {
    const { join, where } = condition;
    const target = model.models.of(join.target.class);
    const { from, keys } = joinedTables(target, join, depth + 1);
    const joined = equal(
      keys.map((key) => key.sql),
      join.from,
      `t${depth}`,
    );
    return sql`exists (select 1 from ${from}${whereSql(target, where, false, joined, depth + 1)})`;
  }
  const { dialect } = model;
  const ref = model.ref(condition.column, `t${depth}`);
  if (condition.kind === 'null') {
    return sql`${ref.sql} is null`;
  }
  const test =
    condition.kind === 'compare'
      ? dialect.compare(ref, condition.comparison, fromSlot(condition.slot))
      : condition.kind === 'among'
        ? dialect.among([ref], fromSlot(condition.slot))
        : dialect.like(ref, fromSlot(condition.slot), condition.ignoreCase);
  // In SQL a test of NULL is unknown, and so is its negation. Made false, it negates as in JavaScript.
  return negated && ref.column.storesNull ? sql`(${ref.sql} is not null and ${test})` : test;
}

function equal(left: readonly Sql[], right: readonly ColumnMeta[], alias: string): Sql[] {
  return left.map((column, position) => sql`${column} = ${sql.id(alias, right[position]!.name)}`);
}

function notDeleted({ roles: { deletedAt } }: Model, alias: string): Sql[] {
  return deletedAt ? [sql`${sql.id(alias, deletedAt.column.name)} is null`] : [];
}
