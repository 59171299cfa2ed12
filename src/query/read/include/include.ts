import { type Fields, valueAt } from '../../../mapping/instantiate.js';
import { runHooks } from '../../hooks.js';
import type { Accessor } from '../../model.js';
import type { Session } from '../../session.js';
import type { Inclusion, ReadRequest } from '../read-request.js';
import { compileInclude } from './include-plan.js';
import { type KeyBatch, KeyBatches } from './key-batches.js';

/** The rows that were read for one request. */
export interface LoadedRows {
  request: ReadRequest;
  rows: Fields[];
}

/** Fills the included relations of the rows, with one query for each. Gives what it read, children before parents. */
export async function loadIncludes(session: Session, owner: ReadRequest, rows: Fields[]): Promise<LoadedRows[]> {
  const loaded: LoadedRows[] = [];
  for (const inclusion of owner.includes) {
    const { request } = inclusion;
    const children = await loadRelation(session, owner, rows, inclusion);
    loaded.push(...(await loadIncludes(session, request, children)), { request, rows: children });
  }
  for (const { property } of owner.borrowed) {
    for (const row of rows) {
      delete row[property];
    }
  }
  return loaded;
}

/** Runs `@AfterLoad` hooks. They come after the snapshot has ended, so that they may use the database. */
export async function afterLoad(loaded: readonly LoadedRows[]): Promise<void> {
  for (const { request, rows } of loaded) {
    if (!request.select) {
      await runHooks(request.model, 'afterLoad', rows);
    }
  }
}

async function loadRelation(
  session: Session,
  owner: ReadRequest,
  parents: Fields[],
  inclusion: Inclusion,
): Promise<Fields[]> {
  const { from, relation } = inclusion.join;
  const accessors = from.map((column) => owner.model.accessor(column.property));
  const batches = new KeyBatches(from);
  const rowsOfParents = parents.map((parent) => {
    const key = accessors.map((accessor) => keyPart(owner, parent, accessor));
    return key.includes(null) ? [] : batches.add(key);
  });

  const children: Fields[][] = [];
  for (const batch of batches.all) {
    children.push(await readBatch(session, inclusion, batch));
  }

  const toMany = relation.kind.endsWith('Many');
  for (const [position, rows] of rowsOfParents.entries()) {
    parents[position]![relation.property] = toMany ? [...rows] : (rows[0] ?? null);
  }
  return children.length === 1 ? children[0]! : children.flat();
}

function keyPart(owner: ReadRequest, parent: Fields, { column, encode }: Accessor): unknown {
  const value = owner.select ? parent[column.property] : valueAt(parent, column.path);
  return value === null || value === undefined ? null : encode(value);
}

/** Reads the related rows for a batch of keys, and files each under its key. */
async function readBatch(session: Session, { join, request }: Inclusion, batch: KeyBatch): Promise<Fields[]> {
  const { call, model } = request;
  const { statement, bind, build, parentOf } = call.plan(() => compileInclude(request, join));
  const buildAndFile = (...row: unknown[]): Fields => {
    const siblings = batch.rowsOf(parentOf(row));
    if (!siblings) {
      throw model.error(
        `the database takes a key of ${join.relation.property} for equal to one that is spelled otherwise. Spell them alike`,
      );
    }
    const child = build(...row);
    siblings.push(child);
    return child;
  };
  const parameters = bind([...call.values, batch.lists]);
  return session.use('primary', (connection) => connection.read(statement, parameters, buildAndFile));
}
