import { sql } from 'kysely';
import type { Sql } from '../../engine/dialect/sql-parts.js';
import type { Join } from '../../entity/resolve-joins.js';
import { isReadableRecord } from '../../validation/check-options.js';
import { brand } from '../brand.js';
import type { Call } from '../call.js';
import type { Condition } from '../filter/condition.js';
import { relatedRows } from '../filter/filter-sql.js';
import { type AnyRow, type KeysOf, optionalFilter } from '../filter/operators.js';
import { parseRelatedFilter } from '../filter/parse-filter.js';
import type { Model } from '../model.js';

const MAX_COMPUTED = 100;

/** A value that `compute` works out for each row from one of its relations. */
export class Computed<out Value, out Relation, out Filter, out Keys = KeysOf<Filter>> {
  declare protected readonly brand: [Value, Keys];
  constructor(
    readonly kind: 'count' | 'exists',
    readonly relation: Relation,
    readonly filter: Filter,
  ) {}
}

brand(Computed, 'Computed');

/**
 * For `compute`: the number of related rows, or of those that match.
 *
 * @example
 * await db.findAll(User, { compute: { postCount: countOf('posts') }, orderBy: { postCount: 'desc' } });
 */
export function countOf<const Relation extends string, const Filter = AnyRow>(
  relation: Relation,
  ...filter: [filter?: Filter]
): NoInfer<Computed<number, Relation, Filter>> {
  return new Computed('count', relation, optionalFilter('countOf', filter));
}

/**
 * For `compute`: whether there is a related row, or one that matches.
 *
 * @example
 * await db.findAll(User, { compute: { isPopular: existsIn('posts', { likes: gt(100) }) } });
 */
export function existsIn<const Relation extends string, const Filter = AnyRow>(
  relation: Relation,
  ...filter: [filter?: Filter]
): NoInfer<Computed<boolean, Relation, Filter>> {
  return new Computed('exists', relation, optionalFilter('existsIn', filter));
}

/** One checked entry of `compute`. */
export interface ComputedValue {
  name: string;
  kind: 'count' | 'exists';
  join: Join;
  where: Condition;
}

export function parseCompute(model: Model, compute: unknown, call: Call): ComputedValue[] {
  if (!isReadableRecord(compute) || compute instanceof Computed) {
    throw model.error("compute must be an object such as { postCount: countOf('posts') }");
  }
  const entries = Object.entries(compute);
  if (entries.length > MAX_COMPUTED) {
    throw model.error(`a read can compute at most ${MAX_COMPUTED} values`);
  }
  return entries.map(([name, given]) => {
    checkName(model, name);
    if (!(given instanceof Computed)) {
      throw model.error(`compute takes countOf(…) or existsIn(…), and ${JSON.stringify(name)} is neither`);
    }
    const join = model.join(given.relation);
    call.mark(given.kind);
    call.mark(name);
    call.mark(join.relation.property);
    return { name, kind: given.kind, join, where: parseRelatedFilter(model, join, given.filter, call) };
  });
}

function checkName(model: Model, name: string): void {
  const { meta } = model;
  const isRelation = meta.relations.some(({ property }) => property === name);
  if (meta.field(name) || isRelation || name in meta.class.prototype) {
    throw model.error(`a computed value cannot be named ${JSON.stringify(name)}, which the class has. Rename it`);
  }
  if (name.includes('.')) {
    throw model.error(`the name of the computed value ${JSON.stringify(name)} must not contain a dot`);
  }
}

/** A whole number on both engines, also for a flag. */
export function computedSql(model: Model, { kind, join, where }: ComputedValue): Sql {
  const rows = relatedRows(model, join, where, 0);
  return kind === 'count' ? sql`(select count(*) ${rows})` : sql`cast(exists (select 1 ${rows}) as integer)`;
}

export function readComputed(kind: ComputedValue['kind'], cell: unknown): number | boolean {
  return kind === 'count' ? Number(cell) : Number(cell) === 1;
}
