import type { Constraint, ForeignKey, Index } from '../../engine/schema/tables.js';
import { sameSql } from '../../engine/sql-text.js';
import type { WantedConstraint, WantedIndex } from './wanted-constraints.js';

/** Whether a constraint that others made does the job of a wanted one. It may do more. */
export function serves(live: Constraint, goal: WantedConstraint): boolean {
  if (live.inactive) {
    return false;
  }
  switch (goal.kind) {
    case 'check':
      return live.kind === 'check' && sameSql(live.sql, goal.sql);
    case 'index':
      return live.kind === 'index' && indexServes(live, goal);
    case 'foreignKey': {
      const { onDelete, onUpdate, deferrable } = goal.stated;
      return (
        joinsSameColumns(live, goal) &&
        (onDelete ?? live.onDelete) === live.onDelete &&
        (onUpdate ?? live.onUpdate) === live.onUpdate &&
        (deferrable ?? live.deferrable) === live.deferrable
      );
    }
  }
}

/** Whether a constraint that mirrorm made is the one that it would make now. */
export function isExactly(live: Constraint, goal: WantedConstraint): boolean {
  if (!serves(live, goal)) {
    return false;
  }
  if (live.kind === 'index' && goal.kind === 'index') {
    const keepsCollations = goal.parts.every(({ column }, position) => !(column && live.parts[position]!.isRecollated));
    const hasSameLength = live.parts.length === goal.parts.length;
    return live.unique === goal.unique && hasSameLength && keepsCollations && sameDirections(live, goal);
  }
  if (live.kind === 'foreignKey' && goal.kind === 'foreignKey') {
    return live.onDelete === goal.onDelete && live.onUpdate === goal.onUpdate && live.deferrable === goal.deferrable;
  }
  return true;
}

export function joinsSameColumns(live: Constraint, goal: ForeignKey): live is ForeignKey {
  const pairs = ({ columns, references }: ForeignKey): string =>
    JSON.stringify(columns.map((name, position) => [name, references[position]]).sort());
  return live.kind === 'foreignKey' && live.table === goal.table && pairs(live) === pairs(goal);
}

/** Directions count only where the entity states one. */
function indexServes(live: Index, goal: WantedIndex): boolean {
  const hasParts = goal.parts.every(({ column, sql }, position) => {
    const part = live.parts[position];
    if (column !== undefined && part?.column !== undefined) {
      return part.column === column;
    }
    return [part?.sql, ...(part?.aliases ?? [])].some((spelling) => sameSql(spelling, sql));
  });
  return (
    hasParts &&
    (goal.anyExtension === true || live.parts.length === goal.parts.length) &&
    (!goal.parts.some(({ descending }) => descending) || sameDirections(live, goal)) &&
    live.using === goal.using &&
    sameSql(live.where, goal.where) &&
    (live.unique || !goal.unique)
  );
}

function sameDirections(live: Index, goal: Index): boolean {
  return goal.parts.every(({ descending }, position) => live.parts[position]!.descending === descending);
}
