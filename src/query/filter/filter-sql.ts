import { sql } from 'kysely';
import { GAP } from '../../engine/dialect/split-fragment.js';
import type { ColumnRef, Sql } from '../../engine/dialect/sql-parts.js';
import type { ColumnMeta } from '../../entity/metadata.js';
import type { Join } from '../../entity/resolve-joins.js';
import { fromSlot, slotParameter } from '../call.js';
import type { Model } from '../model.js';
import { type Condition, isSkipped, type Subject, type Test } from './condition.js';
import { conjunctsOf, type Extent, startingRelation } from './starting-point.js';

/** The alias of a statement's own table. */
export const ROOT = aliasAt(0);

/** The alias of a table that is this many relations away from the statement's own. Such names never grow too long. */
export function aliasAt(depth: number): string {
  return `t${depth}`;
}

/**
 * The WHERE clause over a statement's own table, which leaves out soft-deleted rows unless `withDeleted`. The
 * conditions in `more` are taken to find the rows by themselves.
 */
export function whereSql(model: Model, condition: Condition, withDeleted: boolean, more: Sql[] = []): Sql {
  return whereClause(model, condition, { withDeleted, more, depth: 0, extent: more.length === 0 ? 'all' : undefined });
}

interface WhereOptions {
  withDeleted: boolean;
  more: Sql[];
  /** How many relations lead to the table. */
  depth: number;
  /** Left out where the search must not start from related rows. */
  extent?: Extent | undefined;
}

export function whereClause(model: Model, condition: Condition, options: WhereOptions): Sql {
  const { withDeleted, more, depth, extent } = options;
  const conjuncts = conjunctsOf(condition).filter((part) => !isSkipped(part));
  const start = extent && startingRelation(model, conjuncts, extent);
  const conjunctSql = (part: Condition): Sql =>
    part === start && part.kind === 'exists'
      ? amongRelated(model, part.join, part.where, depth)
      : conditionSql(model, part, depth);
  const parts = [...more, ...conjuncts.map(conjunctSql), ...(withDeleted ? [] : notDeleted(model, aliasAt(depth)))];
  return parts.length === 0 ? sql`` : sql` where ${combine('and', parts)}`;
}

/** The FROM and WHERE of a subquery for the matching rows that are related to the row at `depth`. */
export function relatedRows(owner: Model, join: Join, where: Condition, depth: number): Sql {
  const target = owner.models.of(join.target.class);
  const { from, keys } = joinedTables(target, join, depth + 1);
  const more = equal(keys, join.from, aliasAt(depth));
  return sql`from ${from}${whereClause(target, where, { withDeleted: false, more, depth: depth + 1 })}`;
}

/** The same test as EXISTS over `relatedRows`, for a place that no `not` is above. */
function amongRelated(owner: Model, join: Join, where: Condition, depth: number): Sql {
  const target = owner.models.of(join.target.class);
  const { from, keys } = joinedTables(target, join, depth + 1);
  const ownKeys = sql.join(join.from.map((column) => sql.id(aliasAt(depth), column.name)));
  const filter = whereClause(target, where, { withDeleted: false, more: [], depth: depth + 1, extent: 'all' });
  return sql`(${ownKeys}) in (select ${sql.join(keys.map((key) => key.sql))} from ${from}${filter})`;
}

/** Adds the row of a to-one relation to a FROM clause, or NULLs where there is none. */
export function leftJoin(target: Model, join: Join, alias: string, ownerAlias: string): Sql {
  const keys = join.to.map((column) => target.ref(column, alias));
  const on = [...equal(keys, join.from, ownerAlias), ...notDeleted(target, alias)];
  return sql` left join ${target.table(alias)} on ${combine('and', on)}`;
}

/** A relation's target at `depth`, with its link table, and the columns there that equal the owner's. */
export function joinedTables(target: Model, { to, link }: Join, depth: number): { from: Sql; keys: ColumnRef[] } {
  const alias = aliasAt(depth);
  if (!link) {
    return { from: target.table(alias), keys: to.map((column) => target.ref(column, alias)) };
  }
  const through = target.models.of(link.entity.class);
  const linkAlias = `l${depth}`;
  const toTarget = link.to.map((column) => through.ref(column, linkAlias));
  const on = [...equal(toTarget, to, alias), ...notDeleted(through, linkAlias)];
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
  const half = Math.floor(parts.length / 2);
  const terms = parts.length > 8 ? [combine(logic, parts.slice(0, half)), combine(logic, parts.slice(half))] : parts;
  return sql`(${sql.join(terms, sql.raw(` ${logic} `))})`;
}

/**
 * In SQL a test of NULL is unknown, and so is its negation. Below a `not`, which `negated` tells, such a test is made
 * false instead, so that it negates as in JavaScript.
 */
export function conditionSql(model: Model, condition: Condition, depth: number, negated = false): Sql {
  switch (condition.kind) {
    case 'and':
    case 'or': {
      const parts = condition.parts.map((part) => conditionSql(model, part, depth, negated));
      return combine(condition.kind, parts);
    }
    case 'not':
      return negationSql(model, condition.parts[0]!, depth);
    case 'skipped':
      return combine('and', []);
    case 'exists':
      return sql`exists (select 1 ${relatedRows(model, condition.join, condition.where, depth)})`;
    case 'raw': {
      const test = rawSql(condition.text, condition.firstSlot);
      return negated ? sql`(${test} is true)` : test;
    }
    default: {
      const ref = subjectRef(model, condition.subject, aliasAt(depth));
      const test = testSql(model, condition, ref);
      const mayBeUnknown = ref.column.storesNull && condition.kind !== 'null';
      return negated && mayBeUnknown ? sql`(${ref.sql} is not null and ${test})` : test;
    }
  }
}

function subjectRef(model: Model, subject: Subject, alias: string): ColumnRef {
  const ref = model.ref(subject.column, alias);
  return subject.expression ? { ...ref, sql: subject.expression(alias), isExpression: true } : ref;
}

function testSql({ dialect }: Model, test: Test, ref: ColumnRef): Sql {
  switch (test.kind) {
    case 'null':
      return isNull(ref);
    case 'compare':
      return dialect.compare(ref, test.comparison, fromSlot(test.slot));
    case 'among':
      return dialect.among([ref], fromSlot(test.slot));
    case 'like':
      return dialect.like(ref, fromSlot(test.slot), test.ignoreCase);
    case 'includes':
      return dialect.listIncludes(ref, { needs: test.needs, nested: test.nested, items: fromSlot(test.slot) });
  }
}

/** JSON's own null is read as `null` too. */
function isNull({ column, sql: name, isExpression }: ColumnRef): Sql {
  const isJson = column.type === 'json' && !column.items && !isExpression;
  return isJson ? sql`(${name} is null or cast(${name} as text) = 'null')` : sql`${name} is null`;
}

/** SQLite matches a partial index with IS NOT NULL only where the query spells it that way. */
function negationSql(model: Model, condition: Condition, depth: number): Sql {
  if (condition.kind === 'null' && condition.subject.column.type !== 'json') {
    return sql`${subjectRef(model, condition.subject, aliasAt(depth)).sql} is not null`;
  }
  return sql`not (${conditionSql(model, condition, depth, true)})`;
}

/** The line break ends any `--` comment in the user's SQL, which would otherwise swallow the conditions after it. */
function rawSql(text: string, firstSlot: number): Sql {
  const [start, ...rest] = text.split(GAP).map((piece) => sql.raw(piece));
  const pieces = rest.map((piece, position) => sql`${slotParameter(firstSlot + position)}${piece}`);
  return sql`(${sql.join([start, ...pieces], sql``)}\n)`;
}

function equal(left: readonly ColumnRef[], right: readonly ColumnMeta[], alias: string): Sql[] {
  return left.map((ref, position) => sql`${ref.sql} = ${sql.id(alias, right[position]!.name)}`);
}

function notDeleted({ roles: { deletedAt } }: Model, alias: string): Sql[] {
  return deletedAt ? [sql`${sql.id(alias, deletedAt.column.name)} is null`] : [];
}
