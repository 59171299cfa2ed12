import type { ColumnMeta } from '../../entity/metadata.js';
import { isUnique } from '../../entity/resolve-joins.js';
import { type Fields, valueAt } from '../../mapping/instantiate.js';
import { operand } from '../call.js';
import { and, oneOf, or } from '../filter/operators.js';
import { keyFilter } from '../key.js';
import type { Model } from '../model.js';
import type { Session } from '../session.js';
import { deleteMany } from './delete.js';
import { upsert } from './upsert.js';

/** Composite keys are matched one by one, so a statement takes only so many. */
const UNLINK_BATCH = 500;

/** Links that exist already stay as they are. */
export async function link(
  session: Session,
  model: Model,
  instance: Fields,
  relation: unknown,
  keys: unknown,
): Promise<void> {
  const { through, pair, owner, others } = parseLinks(model, instance, relation, keys);
  if (!isUnique(through.meta, pair)) {
    throw through.error(
      'link needs its two keys to be unique together. Add such an index, or insert the rows yourself',
    );
  }
  await upsert(
    session,
    through,
    others.map((other) => ({ ...owner, ...other })),
    { on: pair.map((column) => column.property) },
  );
}

/** Gives the number of links that there were. */
export function unlink(
  session: Session,
  model: Model,
  instance: Fields,
  relation: unknown,
  keys: unknown,
): Promise<number> {
  const { through, pair, owner, others } = parseLinks(model, instance, relation, keys);
  const { property } = pair.at(-1)!;
  return session.atomically(async (inner) => {
    let count = 0;
    for (let start = 0; start < others.length; start += UNLINK_BATCH) {
      const batch = others.slice(start, start + UNLINK_BATCH);
      const chosen =
        Object.keys(batch[0]!).length > 1 ? or(...batch) : { [property]: oneOf(batch.map((other) => other[property])) };
      count += await deleteMany(inner, through, and(owner, chosen), undefined);
    }
    return count;
  });
}

function parseLinks(model: Model, instance: Fields, relation: unknown, keys: unknown) {
  const join = model.join(relation);
  if (!join.link) {
    throw model.error(`${relation} is not many-to-many. Update its key column instead`);
  }
  const [target, through] = [model.models.of(join.target.class), model.models.of(join.link.entity.class)];
  const side = (end: Model, row: Fields, own: readonly ColumnMeta[], inLink: readonly ColumnMeta[]): Fields =>
    Object.fromEntries(
      own.map((column, position) => {
        const value = valueAt(row, column.path);
        operand(end, end.accessor(column.property), value);
        return [inLink[position]!.property, value];
      }),
    );
  const { from, to } = join.link;
  const others = [keys].flat().map((key) => {
    const row = key instanceof target.meta.class ? (key as Fields) : keyFilter(target, key);
    return side(target, row, join.to, to);
  });
  return { through, pair: [...from, ...to], owner: side(model, instance, join.from, from), others };
}
