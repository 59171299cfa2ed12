import type { Route } from '../../engine/engine.js';
import type { LockMode } from '../../engine/options.js';
import type { FieldMeta } from '../../entity/metadata.js';
import type { Join } from '../../entity/resolve-joins.js';
import { checkOptions, isReadableRecord } from '../../validation/check-options.js';
import { addCount, Call } from '../call.js';
import type { Condition } from '../filter/condition.js';
import { everyRow } from '../filter/operators.js';
import { parseFilter } from '../filter/parse-filter.js';
import type { Model } from '../model.js';
import { type ComputedValue, parseCompute } from './compute.js';
import { type OrderTerm, parseOrder } from './order.js';

const MAX_INCLUDE_DEPTH = 8;
const MAX_INCLUDES = 100;
const LOCKS = ['update', 'share', 'skipLocked', 'noWait'];
const NONE: readonly never[] = [];

/** The options that every read takes. */
export const SCOPE_OPTIONS = ['withDeleted', 'primary', 'signal'];
/** The options that say what each row looks like. */
export const ROW_OPTIONS = ['select', 'omit', 'compute', 'include'];
/** The options that choose rows from many. */
export const CHOICE_OPTIONS = ['where', 'orderBy', 'limit', 'offset'];

const TO_ONE_OPTIONS = ['where', ...ROW_OPTIONS, 'withDeleted'];
const TO_MANY_OPTIONS = [...CHOICE_OPTIONS, ...ROW_OPTIONS, 'withDeleted'];

/** The options of any read, as they may arrive at run time. */
export interface ReadOptions {
  where?: unknown;
  orderBy?: unknown;
  limit?: unknown;
  offset?: unknown;
  select?: unknown;
  omit?: unknown;
  compute?: unknown;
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
  computed: readonly ComputedValue[];
  order: readonly OrderTerm[];
  /** Slots of the call. */
  limit: number | undefined;
  offset: number | undefined;
  /** The fields of a plain object. Without them, each row is an instance. */
  select: readonly FieldMeta[] | undefined;
  /** What `select` holds only because an include needs it. */
  borrowed: readonly FieldMeta[];
  includes: readonly Inclusion[];
  lock: LockMode | undefined;
  route: Route;
}

/** One relation to include, and the read of its rows. */
export interface Inclusion {
  join: Join;
  request: ReadRequest;
}

/** How deep an include is, and how many the whole read has so far. */
interface Nesting {
  depth: number;
  total: { includes: number };
}

/** `kind` starts the call's shape. Reads that compile to different SQL for the same options have different kinds. */
export function parseRead(model: Model, kind: string, options: ReadOptions, nesting?: Nesting): ReadRequest {
  const { lock } = options;
  const withDeleted = options.withDeleted ?? false;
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
  const where = parseFilter(model, options.where === undefined ? everyRow : options.where, call, withDeleted);
  const computed = options.compute === undefined ? NONE : parseCompute(model, options.compute, call);
  const request: ReadRequest = {
    model,
    call,
    where,
    withDeleted,
    computed,
    order: options.orderBy === undefined ? NONE : parseOrder(model, options.orderBy, computed, call),
    limit: addCount(model, call, 'limit', options.limit),
    offset: addCount(model, call, 'offset', options.offset),
    select: undefined,
    borrowed: NONE,
    includes: options.include === undefined ? NONE : parseIncludes(model, options.include, nesting),
    lock,
    route: routeOf(options),
  };
  if (options.select !== undefined || options.omit !== undefined) {
    addSelection(request, chosenFields(model, options));
  }
  return request;
}

function routeOf({ lock, primary }: ReadOptions): Route {
  if (lock) {
    return 'write';
  }
  return primary ? 'primary' : 'replica';
}

function chosenFields(model: Model, { select, omit }: ReadOptions): FieldMeta[] {
  if (omit === undefined) {
    if (!Array.isArray(select) || select.length === 0) {
      throw model.error('select must list at least one property');
    }
    return Array.from(select, (property) => model.field(property));
  }
  if (select !== undefined) {
    throw model.error('select and omit cannot be used together. Keep one of them');
  }
  if (!Array.isArray(omit)) {
    throw model.error("omit must be a list of properties, such as ['body']");
  }
  const omitted = Array.from(omit, (property) => model.field(property));
  const remaining = fieldsWithout(model.meta.fields, omitted);
  if (remaining.length === 0) {
    throw model.error('omit must leave at least one property');
  }
  return remaining;
}

/** Hidden columns go too, since a plain object has nothing that would keep them out of JSON. */
function fieldsWithout(fields: readonly FieldMeta[], omitted: readonly FieldMeta[]): FieldMeta[] {
  return fields.flatMap((field) => {
    if (omitted.includes(field)) {
      return [];
    }
    if (field.kind === 'column') {
      return field.hidden ? [] : [field];
    }
    const losesPart = omitted.some(({ property }) => property.startsWith(`${field.property}.`));
    return losesPart ? fieldsWithout(field.fields, omitted) : [field];
  });
}

function addSelection(request: ReadRequest, fields: readonly FieldMeta[]): void {
  const { includes, call } = request;
  const chosen = new Set(fields);
  const joinColumns = new Set(includes.flatMap(({ join }) => join.from));
  request.borrowed = [...joinColumns].filter((column) => !chosen.has(column));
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
  { depth, total }: Nesting = { depth: 0, total: { includes: 0 } },
): Inclusion[] {
  if (!isReadableRecord(include)) {
    throw model.error('include must be an object such as { posts: true }');
  }
  if (depth === MAX_INCLUDE_DEPTH) {
    throw model.error(`include nests deeper than ${MAX_INCLUDE_DEPTH} levels`);
  }
  const includes: Inclusion[] = [];
  for (const [property, given] of Object.entries(include)) {
    const join = model.join(property);
    if (given === false || given === undefined) {
      continue;
    }
    total.includes++;
    if (total.includes > MAX_INCLUDES) {
      throw model.error(`a read can include at most ${MAX_INCLUDES} relations`);
    }
    includes.push({ join, request: parseIncluded(model, join, given, { depth: depth + 1, total }) });
  }
  return includes;
}

function parseIncluded(owner: Model, { relation, target }: Join, given: unknown, nesting: Nesting): ReadRequest {
  const known = relation.kind.endsWith('Many') ? TO_MANY_OPTIONS : TO_ONE_OPTIONS;
  const subject = `${owner.meta.name}.${relation.property}`;
  const options = given === true ? {} : checkOptions<ReadOptions>(subject, given, known);
  const request = parseRead(owner.models.of(target.class), 'include', options, nesting);
  request.call.mark(owner.token);
  request.call.mark(relation.property);
  return request;
}
