import type { Route } from '../../engine/engine.js';
import type { LockMode } from '../../engine/options.js';
import type { FieldMeta } from '../../entity/metadata.js';
import type { Join } from '../../entity/resolve-joins.js';
import { isRecord } from '../../mapping/bad-value.js';
import { checkOptions } from '../../validation/check-options.js';
import { addCount, Call } from '../call.js';
import { type Condition, parseFilter } from '../filter/parse-filter.js';
import type { Model } from '../model.js';
import { type OrderTerm, parseOrder } from './order.js';

const MAX_INCLUDE_DEPTH = 8;
const MAX_INCLUDES = 100;
const LOCKS = ['update', 'share', 'skipLocked', 'noWait'];
const TO_ONE_OPTIONS = ['where', 'select', 'include', 'withDeleted'];
const TO_MANY_OPTIONS = [...TO_ONE_OPTIONS, 'orderBy', 'limit', 'offset'];
const NONE: readonly never[] = [];

/** The options of any read, as they may arrive at run time. */
export interface ReadOptions {
  where?: unknown;
  orderBy?: unknown;
  limit?: unknown;
  offset?: unknown;
  select?: unknown;
  include?: unknown;
  withDeleted?: boolean;
  primary?: boolean;
  lock?: LockMode;
}

/** A read whose options have all been checked, those of its includes too. */
export interface ReadRequest {
  model: Model;
  call: Call;
  where: Condition;
  withDeleted: boolean;
  order: readonly OrderTerm[];
  /** Slots of the call. */
  limit: number | undefined;
  offset: number | undefined;
  select: readonly FieldMeta[] | undefined;
  /** What `select` holds only because an include needs it. */
  borrowed: readonly FieldMeta[];
  includes: readonly { join: Join; request: ReadRequest }[];
  lock: LockMode | undefined;
  route: Route;
}

export function parseRead(
  model: Model,
  kind: string,
  options: ReadOptions,
  tally = { depth: 0, count: 0 },
): ReadRequest {
  const { withDeleted = false, lock } = options;
  if (lock !== undefined && !LOCKS.includes(lock)) {
    throw model.error(`lock must be one of ${LOCKS.join(', ')}`);
  }
  const call = new Call(model, kind);
  if (withDeleted) {
    call.mark('deleted');
  }
  if (lock) {
    call.mark(lock);
  }
  const request: ReadRequest = {
    model,
    call,
    where: parseFilter(model, options.where === undefined ? {} : options.where, call, withDeleted),
    withDeleted,
    order: options.orderBy === undefined ? NONE : parseOrder(model, options.orderBy, call),
    limit: addCount(model, call, 'limit', options.limit),
    offset: addCount(model, call, 'offset', options.offset),
    select: undefined,
    borrowed: NONE,
    includes: options.include === undefined ? NONE : parseIncludes(model, options.include, tally),
    lock,
    route: lock ? 'write' : options.primary ? 'primary' : 'replica',
  };
  if (options.select !== undefined) {
    addSelection(request, options.select);
  }
  return request;
}

function addSelection(request: ReadRequest, select: unknown): void {
  const { model, includes, call } = request;
  if (!Array.isArray(select) || select.length === 0) {
    throw model.error('select must list at least one property');
  }
  const chosen = new Set(select.map((property) => model.field(property)));
  request.borrowed = [...new Set(includes.flatMap(({ join }) => join.from))].filter((column) => !chosen.has(column));
  request.select = [...chosen, ...request.borrowed];
  call.mark('select');
  for (const { property } of request.select) {
    call.mark(property);
  }
  call.mark('');
}

function parseIncludes(
  model: Model,
  include: unknown,
  tally: { depth: number; count: number },
): ReadRequest['includes'] {
  if (!isRecord(include)) {
    throw model.error('include must be an object such as { posts: true }');
  }
  if (++tally.depth > MAX_INCLUDE_DEPTH) {
    throw model.error(`include nests deeper than ${MAX_INCLUDE_DEPTH} levels`);
  }
  const includes = Object.entries(include).flatMap(([property, given]) => {
    const join = model.join(property);
    if (given === false || given === undefined) {
      return [];
    }
    if (++tally.count > MAX_INCLUDES) {
      throw model.error(`a read can include at most ${MAX_INCLUDES} relations`);
    }
    const known = join.relation.kind.endsWith('Many') ? TO_MANY_OPTIONS : TO_ONE_OPTIONS;
    const options = given === true ? {} : checkOptions<ReadOptions>(`${model.meta.name}.${property}`, given, known);
    const kind = `include${model.token}${JSON.stringify(property)}`;
    return [{ join, request: parseRead(model.models.of(join.target.class), kind, options, tally) }];
  });
  tally.depth--;
  return includes;
}
