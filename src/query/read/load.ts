import type { ColumnMeta } from '../../entity/metadata.js';
import { QueryError } from '../../errors.js';
import { type Fields, valueAt } from '../../mapping/rows/instantiate.js';
import { isPlainObject, isRecord, kindOf } from '../../mapping/value-kind.js';
import { checkOptions } from '../../validation/check-options.js';
import { operand } from '../call.js';
import type { Model } from '../model.js';
import type { Session } from '../session.js';
import type { Start } from './include/combined-read.js';
import { afterLoad, groupParents, loadIncludes } from './include/include.js';
import { includePlan } from './include/include-plan.js';
import { KeyBatch } from './include/key-batches.js';
import { inSnapshot } from './include/snapshot.js';
import { type Inclusion, parseRead, type ReadOptions, type ReadRequest } from './read-request.js';

/** Checks the relations to load into instances that are already there. */
export function parseLoad(model: Model, include: unknown, primary = true): ReadRequest {
  return parseRead(model, 'load', { include, primary });
}

/** Fills the relations from one snapshot, and runs the hooks of the related rows. */
export async function loadInto(session: Session, request: ReadRequest, rows: Fields[]): Promise<void> {
  if (request.includes.length > 0 && rows.length > 0) {
    const starts = (): Start[] => request.includes.map((inclusion) => startOf(request, rows, inclusion));
    await afterLoad(await inSnapshot(session, request, starts, (fetch) => loadIncludes(fetch, request, rows)));
  }
}

/** Asks for the first batch of keys. A second one is rare, and has the read start again in the plain way. */
function startOf(owner: ReadRequest, rows: Fields[], inclusion: Inclusion): Start {
  const { request, join } = inclusion;
  const [batch = new KeyBatch(join.from)] = groupParents(owner, rows, inclusion).batches;
  return { request, plan: includePlan(inclusion), values: [...request.call.values, batch.lists] };
}

/** The instances that `db.load` was given, as a list. */
export function instancesToLoad(given: unknown): Fields[] {
  const rows: unknown[] = Array.isArray(given) ? [...given] : [given];
  for (const row of rows) {
    if (!isRecord(row) || isPlainObject(row)) {
      const kind = isRecord(row) ? 'a plain object, as select and omit give' : kindOf(row);
      throw new QueryError(`load takes an instance of an entity or a list of them, not ${kind}.`);
    }
  }
  return rows as Fields[];
}

export function checkLoadOptions(options: unknown): ReadOptions {
  return checkOptions('load', options, ['primary', 'signal']);
}

export function load(session: Session, model: Model, rows: Fields[], include: unknown, primary = false): Promise<void> {
  if (include === undefined) {
    throw model.error('load needs the relations to load, such as { posts: true }');
  }
  const request = parseLoad(model, include, primary);
  const joinColumns = request.includes.flatMap(({ join }) => join.from);
  for (const row of rows) {
    if (!model.isInstance(row)) {
      throw model.error('load takes instances of one class. Call it once for each class');
    }
    for (const column of joinColumns) {
      checkJoinValue(model, row, column);
    }
  }
  return loadInto(session, request, rows);
}

/** An instance that was made by hand may lack its key. It would then seem to have no related rows. */
function checkJoinValue(model: Model, row: Fields, { property, path }: ColumnMeta): void {
  const holder = valueAt(row, path.slice(0, -1));
  const value = valueAt(row, path);
  if (holder === null || value === null) {
    return;
  }
  if (value === undefined) {
    throw model.error(`load needs ${property}, which this instance lacks. Insert the instance, or read it again`);
  }
  operand(model, model.accessor(property), value);
}
