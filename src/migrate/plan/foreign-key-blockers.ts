import type { Change, Constraint, Table } from '../../engine/schema/catalog.js';
import { describeChange } from '../migration-plan.js';
import { dropsConstraint } from './diff-constraints.js';
import { type DiffContext, newColumnName } from './table-pair.js';

/** SQLite would let a change break the foreign keys that stay, and PostgreSQL would refuse it only halfway through. */
export function foreignKeyBlockers(live: readonly Table[], { catalog, changes, pairs }: DiffContext): string[] {
  const fold = catalog.foldName;
  const stays = (constraint: Constraint): boolean => !dropsConstraint(changes, constraint);
  const isDropped = ({ name }: Table): boolean =>
    changes.some(({ kind, table }) => kind === 'dropTable' && table === name);
  const sameSet = (a: readonly string[], b: readonly string[]): boolean =>
    `${a.map(fold).sort()}` === `${b.map(fold).sort()}`;
  const alters = (table: Table, columns: readonly string[]): Change | undefined => {
    const pair = pairs.find((each) => each.live === table);
    return changes.find((change) => {
      const breaks =
        change.kind === 'dropColumn' ||
        (change.kind === 'convertColumn' && change.from.type !== change.to.type && change.fromType !== change.toType);
      return (
        breaks &&
        change.table === pair?.wanted.name &&
        columns.some((name) => fold(newColumnName(pair, name, catalog)) === fold(change.column))
      );
    });
  };

  return live
    .filter((table) => changes.length > 0 && !isDropped(table))
    .flatMap((child) =>
      child.constraints.filter(stays).flatMap((key) => {
        const parent = key.kind === 'foreignKey' && live.find(({ name }) => fold(name) === fold(key.table));
        if (!parent) {
          return [];
        }
        const obstacle = `a foreign key of ${child.name} depends on it. Drop that first.`;
        if (isDropped(parent)) {
          return `cannot drop ${parent.name}: ${obstacle}`;
        }
        const change = alters(parent, key.references) ?? alters(child, key.columns);
        if (change) {
          return `cannot ${describeChange(change)}: ${obstacle}`;
        }
        const uniques = parent.constraints.filter(
          (each) => each.kind === 'index' && each.unique && !each.where && sameSet(each.columns, key.references),
        );
        const losesKey = uniques.length > 0 && !uniques.some(stays) && !sameSet(parent.primaryKey, key.references);
        return losesKey ? `cannot drop the unique index ${uniques[0]!.name}: ${obstacle}` : [];
      }),
    );
}
