import type { Join } from '../../../entity/resolve-joins.js';
import type { QueryError } from '../../../errors.js';
import type { Fields } from '../../../mapping/rows/instantiate.js';
import { childPath } from '../../../validation/issues.js';
import type { Model } from '../../model.js';
import { checkReadable } from '../field-values.js';
import { Create, LinkTo } from './nested.js';
import { oneOrMany } from './related-row.js';

/** The data of a row to insert, and where it stands in the caller's data. */
export interface RowData {
  data: unknown;
  path: string;
  /** The foreign key to the row that it is nested in, by property. */
  foreignKey?: Fields;
}

/** What the data of one row asks of one relation. */
export interface NestedWrite {
  join: Join;
  created: RowData[];
  /** Keys or instances. */
  linked: unknown[];
}

/** Whether data or a patch holds `create` or `linkTo`. */
export function hasNestedWrites({ meta }: Model, data: unknown): boolean {
  for (const { property } of meta.relations) {
    if (isNested((data as Fields | null | undefined)?.[property])) {
      return true;
    }
  }
  return false;
}

/** Parts data or a patch into the row's own properties and its nested writes. */
export function splitNested(model: Model, { data, path }: RowData): { own: unknown; nested: NestedWrite[] } {
  if (!hasNestedWrites(model, data)) {
    return { own: data, nested: [] };
  }
  if (model.isInstance(data)) {
    throw nestedInInstance(model);
  }
  checkReadable(model, 'the data for a row', data);
  const own = { ...data };
  const nested: NestedWrite[] = [];
  for (const { property } of model.meta.relations) {
    if (isNested(own[property])) {
      nested.push(parseNested(model, model.join(property), own[property], childPath(path, property)));
      delete own[property];
    }
  }
  return { own, nested };
}

export function nestedInInstance(model: Model): QueryError {
  return model.error('create and linkTo belong in plain data or a patch, not in the relations of an instance');
}

function isNested(value: unknown): boolean {
  if (value === undefined) {
    return false;
  }
  return Array.isArray(value) ? value.some(isInstruction) : isInstruction(value);
}

function isInstruction(value: unknown): boolean {
  return value instanceof Create || value instanceof LinkTo;
}

function parseNested(model: Model, join: Join, given: unknown, path: string): NestedWrite {
  const { kind, property } = join.relation;
  const instructions = oneOrMany(given);
  if (!instructions.every(isInstruction)) {
    throw model.error(`the list for ${property} must hold only create and linkTo`);
  }
  const created = instructions.flatMap((each) => (each instanceof Create ? oneOrMany(each.data) : []));
  const linked = instructions.flatMap((each) => (each instanceof LinkTo ? oneOrMany(each.keys) : []));
  if (kind.endsWith('Many')) {
    return { join, created: created.map((data, position) => ({ data, path: childPath(path, position) })), linked };
  }
  if (created.length + linked.length !== 1) {
    throw model.error(`${property} holds one row. Give create or linkTo exactly one`);
  }
  return { join, created: created.map((data) => ({ data, path })), linked };
}
