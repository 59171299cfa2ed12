import type { ColumnFacts } from '../../engine/dialect/dialect.js';
import type { Join } from '../../entity/resolve-joins.js';
import type { Model } from '../model.js';
import type { Condition } from './condition.js';

// SQLite answers EXISTS by going through the statement's own rows, and IN by starting from the related ones. Its
// planner never turns one into the other, so the choice is made here.

/** Whether all matching rows are wanted, or only the first few. */
export type Extent = 'all' | 'first';

/** The relation filter among the conjuncts from whose related rows the search should start, if there is one. */
export function startingRelation(model: Model, conjuncts: readonly Condition[], extent: Extent): Condition | undefined {
  const facts = model.dialect.columnFacts;
  const relations = conjuncts.filter((part) => part.kind === 'exists' && facts && canReverse(model, part.join, facts));
  if (relations.length === 0) {
    return undefined;
  }
  const hasOwnStart = conjuncts.some((part) => part.kind !== 'exists' && narrows(model, part, 'first'));
  return hasOwnStart ? undefined : relations.find((part) => narrows(model, part, extent));
}

/** The left side of a comparison gives the collation, and IN has the two sides the other way round. */
function canReverse({ meta }: Model, { from, to, link, target }: Join, facts: ColumnFacts): boolean {
  const relatedKeys = link ? link.from : to;
  return (
    !from.some((column) => facts.mayHaveCollation(meta, column)) &&
    !relatedKeys.some((column) => facts.mayHaveCollation(link?.entity ?? target, column))
  );
}

export function conjunctsOf(condition: Condition): Condition[] {
  return condition.kind === 'and' ? condition.parts.flatMap(conjunctsOf) : [condition];
}

/**
 * Whether an index finds the rows of a condition. Finding many costs more than testing rows until the first few have
 * matched, so for those only a test counts that is likely to leave few: a range, a flag or an enum does not.
 */
function narrows(model: Model, condition: Condition, extent: Extent): boolean {
  switch (condition.kind) {
    case 'and':
      return condition.parts.some((part) => narrows(model, part, extent));
    case 'or':
      return condition.parts.every((part) => narrows(model, part, extent));
    case 'exists':
      return narrows(model.models.of(condition.join.target.class), condition.where, extent);
    case 'compare':
    case 'among':
    case 'like': {
      const { column, expression } = condition.subject;
      if (expression || (condition.kind === 'like' && !condition.hasPrefix)) {
        return false;
      }
      const isRange = condition.kind === 'compare' && condition.comparison !== '=';
      const leavesMany = isRange || column.type === 'boolean' || column.enum !== undefined;
      return (extent === 'all' || !leavesMany) && model.dialect.columnFacts!.leadsIndex(model.meta, column);
    }
    default:
      return false;
  }
}
