import { andThen, type MaybePromise } from '../../../engine/connection.js';
import { type Fields, valueAt } from '../../../mapping/rows/instantiate.js';
import { runHooks } from '../../hooks.js';
import type { Accessor } from '../../model.js';
import type { Inclusion, ReadRequest } from '../read-request.js';
import { type Fetch, inTurn } from './fetch.js';
import { includePlan, soleKeyPlan } from './include-plan.js';
import { type Family, type KeyBatch, KeyBatches } from './key-batches.js';

/** The rows that were read for one request. */
export interface LoadedRows {
  request: ReadRequest;
  rows: Fields[];
}

/** Fills the included relations of the rows, with one fetch for each. Gives what it read, children before parents. */
export function loadIncludes(fetch: Fetch, owner: ReadRequest, rows: Fields[]): MaybePromise<LoadedRows[]> {
  const loaded: LoadedRows[] = [];
  const loadBranch = (inclusion: Inclusion): MaybePromise<unknown> =>
    andThen(loadRelation(fetch, owner, rows, inclusion), (children) =>
      andThen(loadTree(fetch, inclusion.request, children), (branch) => loaded.push(...branch)),
    );
  return andThen(inTurn(owner.includes, loadBranch), () => {
    dropBorrowed(owner, rows);
    return loaded;
  });
}

/** As `loadIncludes`, and gives the rows themselves last. */
export function loadTree(fetch: Fetch, request: ReadRequest, rows: Fields[]): MaybePromise<LoadedRows[]> {
  if (request.includes.length === 0) {
    return [{ request, rows }];
  }
  return andThen(loadIncludes(fetch, request, rows), (related) => [...related, { request, rows }]);
}

/** Runs `@AfterLoad` hooks. They come after the snapshot has ended, so that they may use the database. */
export function afterLoad(loaded: readonly LoadedRows[]): MaybePromise<void> {
  return inTurn(loaded, ({ request: { model, select }, rows }) =>
    model.meta.hooks.afterLoad && !select ? runHooks(model, 'afterLoad', rows) : undefined,
  );
}

/** Sorts the parents' keys for one relation into batches. Gives each parent's family, or nothing for a NULL key. */
export function groupParents(
  owner: ReadRequest,
  parents: readonly Fields[],
  { join }: Inclusion,
): { batches: KeyBatch[]; families: (Family | undefined)[] } {
  const accessors = join.from.map((column) => owner.model.accessor(column.property));
  const batches = new KeyBatches(join.from);
  // A batch copies what it keeps of a key, so one list serves all parents.
  const key: unknown[] = accessors.map(() => null);
  const families = parents.map((parent) => {
    for (let part = 0; part < accessors.length; part++) {
      key[part] = keyPart(owner, parent, accessors[part]!);
    }
    return key.includes(null) ? undefined : batches.add(key);
  });
  return { batches: batches.all, families };
}

function dropBorrowed({ borrowed }: ReadRequest, rows: Fields[]): void {
  for (const { property } of borrowed) {
    for (const row of rows) {
      delete row[property];
    }
  }
}

function loadRelation(
  fetch: Fetch,
  owner: ReadRequest,
  parents: Fields[],
  inclusion: Inclusion,
): MaybePromise<Fields[]> {
  const { property, kind } = inclusion.join.relation;
  const { batches, families } = groupParents(owner, parents, inclusion);
  const children: Fields[][] = [];
  const read = inTurn(batches, (batch) => andThen(readBatch(fetch, inclusion, batch), (rows) => children.push(rows)));
  return andThen(read, () => {
    const valueFor = kind.endsWith('Many') ? listOf : rowOf;
    for (let position = 0; position < parents.length; position++) {
      parents[position]![property] = valueFor(families[position]);
    }
    return children.length === 1 ? children[0]! : children.flat();
  });
}

/** Parents with the same key share their children, but each has a list of its own. */
function listOf(family: Family | undefined): Fields[] {
  if (!family) {
    return [];
  }
  return family.parents === 1 ? family.rows : [...family.rows];
}

function rowOf(family: Family | undefined): Fields | null {
  return family?.rows[0] ?? null;
}

function keyPart(owner: ReadRequest, parent: Fields, { column, encode }: Accessor): unknown {
  const value = owner.select ? parent[column.property] : valueAt(parent, column.path);
  return value === null || value === undefined ? null : encode(value);
}

/** Reads the related rows for a batch of keys, and files each under its key. */
function readBatch(fetch: Fetch, inclusion: Inclusion, batch: KeyBatch): MaybePromise<Fields[]> {
  const { join, request } = inclusion;
  const plan = includePlan(inclusion);
  const { build, parentOf } = plan;
  const buildAndFile = (...row: unknown[]): Fields => {
    const siblings = batch.rowsOf(parentOf(row));
    if (!siblings) {
      throw request.model.error(
        `the database takes a key of ${join.relation.property} for equal to one that is spelled otherwise. Spell them alike`,
      );
    }
    const child = build(...row);
    siblings.push(child);
    return child;
  };
  const isSole = batch.lists[0]!.length === 1;
  return fetch(
    request,
    isSole ? soleKeyPlan(inclusion, plan) : plan,
    [...request.call.values, batch.lists],
    buildAndFile,
  );
}
