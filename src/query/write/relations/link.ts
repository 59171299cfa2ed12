import type { ColumnMeta } from '../../../entity/metadata.js';
import type { Join } from '../../../entity/resolve-joins.js';
import { ForeignKeyViolationError } from '../../../errors.js';
import { type Fields, valueAt } from '../../../mapping/rows/instantiate.js';
import { and, ne, oneOf, or } from '../../filter/operators.js';
import { keyOf } from '../../key.js';
import type { Model } from '../../model.js';
import type { Session } from '../../session.js';
import { chooseRows, readRows, rowCount } from '../chosen-rows.js';
import { deleteMany, isHard } from '../delete.js';
import { pathInList } from '../insert/new-row.js';
import { SuppliedKeys } from '../insert/supplied-keys.js';
import { ANY_ROW, readRow, rowByKey } from '../one-row.js';
import { canonicalValues, identityOf, sortedBy } from '../row-order.js';
import { conflictTarget } from '../upsert/conflict-target.js';
import { upsertRows } from '../upsert/upsert.js';
import { parseUpsert } from '../upsert/upsert-plan.js';
import { foreignKeyTo, oneOrMany } from './related-row.js';

/** Composite keys are matched one by one, so a statement takes only so many. */
const KEY_BATCH = 500;

/** A many-to-many relation, with the models of its owner, its target and its link entity. */
export interface Links {
  join: Join;
  owner: Model;
  target: Model;
  through: Model;
  /** The link entity's columns that point at the owner, and those that point at the target. */
  from: readonly ColumnMeta[];
  to: readonly ColumnMeta[];
}

export function linksOf(owner: Model, relation: unknown): Links {
  const join = owner.join(relation);
  if (!join.link) {
    throw owner.error(`${relation} is not many-to-many. Update its key column instead`);
  }
  const { entity, from, to } = join.link;
  return { join, owner, target: owner.models.of(join.target.class), through: owner.models.of(entity.class), from, to };
}

/** In the calls of this file, each row is given as a key or as an instance. Links that exist stay as they are. */
export async function link(session: Session, links: Links, owner: unknown, targets: unknown): Promise<void> {
  await insertLinks(session, links, await linkRows(session, links, owner, targets));
}

/** Gives the number of links that there were. */
export async function unlink(session: Session, links: Links, owner: unknown, targets: unknown): Promise<number> {
  const near = await ownerSide(session, links, owner);
  const far = await targetSides(session, links, targets);
  return session.writeAll(far.length, (inner) => deleteLinks(inner, links, near, far));
}

/** The lock on the owner makes concurrent calls take turns. Without it, both their lists could end up linked. */
export async function setLinks(session: Session, links: Links, owner: unknown, targets: unknown): Promise<void> {
  const { through, to } = links;
  const key = links.owner.isInstance(owner) ? keyOf(links.owner, owner as Fields) : owner;
  const ownerRow = rowByKey(links.owner, key, ANY_ROW);
  await session.writeAll(oneOrMany(targets).length, async (inner) => {
    const near = await ownerSide(inner, links, await readRow(inner, ownerRow, 'update'));
    const wanted = byIdentity(through, to, await targetSides(inner, links, targets));
    const stored = await readRows(inner, chooseRows(through, near, false), 'none');
    const storedSides = stored.map((row) => propertiesOf(row, to));
    const linked = byIdentity(through, to, storedSides);
    const added = without(wanted, linked).map((far) => ({ ...near, ...far }));
    const hidden = byIdentity(through, to, await softDeletedAmong(inner, links, without(linked, wanted)));
    await deleteLinks(inner, links, near, without(linked, new Map([...wanted, ...hidden])));
    await insertLinks(inner, links, added);
  });
}

/** The data of the link rows between one owner and its targets. */
export async function linkRows(session: Session, links: Links, owner: unknown, targets: unknown): Promise<Fields[]> {
  const near = await ownerSide(session, links, owner);
  const far = await targetSides(session, links, targets);
  return far.map((side) => ({ ...near, ...side }));
}

export async function insertLinks(session: Session, links: Links, rows: readonly Fields[]): Promise<void> {
  const { through, from, to } = links;
  const target = conflictTarget(through, [...from, ...to]);
  if (!target) {
    throw through.error(
      'link needs its two keys to be unique together. Add such an index, or insert the rows yourself',
    );
  }
  const keys = new SuppliedKeys();
  try {
    await upsertRows(session, parseUpsert(through, target, undefined), rows, pathInList, keys);
  } catch (error) {
    // A link entity with further columns may have broken a key of its own.
    const hasOnlyKeys = through.meta.columns.length === from.length + to.length;
    throw error instanceof ForeignKeyViolationError && hasOnlyKeys ? missingRow(links, error) : error;
  }
  await keys.settle(session, undefined);
}

function missingRow({ owner, target, join }: Links, { constraint, cause }: ForeignKeyViolationError): Error {
  const { name } = owner.meta;
  const { property } = join.relation;
  return new ForeignKeyViolationError(
    `cannot link ${name}.${property}: the ${name} or a ${target.meta.name} with one of these keys does not exist. ` +
      'Insert it first, or correct the key.',
    { entity: name, properties: [property], constraint },
    { cause },
  );
}

/** The sides whose target is soft-deleted. No include shows those, so a list that lacks them says nothing of them. */
async function softDeletedAmong(session: Session, links: Links, far: Fields[]): Promise<Fields[]> {
  const { target, join, to } = links;
  const { deletedAt } = target.roles;
  if (!deletedAt) {
    return [];
  }
  const keys = far.map((side) =>
    Object.fromEntries(join.to.map(({ property }, position) => [property, side[to[position]!.property]])),
  );
  const deleted: Fields[] = [];
  for (const chosen of filtersFor(join.to, keys)) {
    const where = and(chosen, { [deletedAt.column.property]: ne(null) });
    deleted.push(...(await readRows(session, chooseRows(target, where, true), 'none')));
  }
  return targetSides(session, links, deleted);
}

/** Filters that together match the rows with these values in the columns. */
function* filtersFor(columns: readonly ColumnMeta[], keys: Fields[]): Generator<object> {
  const { property } = columns[0]!;
  for (let start = 0; start < keys.length; start += KEY_BATCH) {
    const batch = keys.slice(start, start + KEY_BATCH);
    yield columns.length > 1 ? or(...batch) : { [property]: oneOf(batch.map((key) => key[property])) };
  }
}

async function deleteLinks(session: Session, { through, to }: Links, near: Fields, far: Fields[]): Promise<number> {
  const how = { hard: isHard(through), returning: false };
  const sorted = sortedBy(to, far, (side) => canonicalValues(through, to, side));
  let count = 0;
  for (const chosen of filtersFor(to, sorted)) {
    count += rowCount(await deleteMany(session, through, and(near, chosen), how));
  }
  return count;
}

function ownerSide(session: Session, { join, owner, from }: Links, row: unknown): Promise<Fields> {
  return foreignKeyTo(session, owner, row, join.from, from);
}

async function targetSides(session: Session, { join, target, to }: Links, rows: unknown): Promise<Fields[]> {
  const sides: Fields[] = [];
  for (const row of oneOrMany(rows)) {
    sides.push(await foreignKeyTo(session, target, row, join.to, to));
  }
  return sides;
}

function propertiesOf(row: Fields, columns: readonly ColumnMeta[]): Fields {
  return Object.fromEntries(columns.map(({ property, path }) => [property, valueAt(row, path)]));
}

function byIdentity(through: Model, columns: readonly ColumnMeta[], sides: Fields[]): Map<unknown, Fields> {
  return new Map(sides.map((side) => [identityOf(through, columns, side), side]));
}

function without(sides: Map<unknown, Fields>, excluded: Map<unknown, Fields>): Fields[] {
  return [...sides].filter(([id]) => !excluded.has(id)).map(([, side]) => side);
}
