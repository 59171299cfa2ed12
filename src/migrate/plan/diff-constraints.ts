import type { Change, Constraint } from '../../engine/schema/catalog.js';
import { mentions, sameSql } from '../../engine/sql-text.js';
import { fitName } from '../../entity/naming.js';
import { type DiffContext, newColumnName, type TablePair } from './table-pair.js';
import { startsWith, type WantedConstraint } from './wanted-tables.js';

export interface ConstraintDiff {
  /** The names of those that mirrorm made and that stay. */
  kept: string[];
  missing: WantedConstraint[];
}

/** Drops what mirrorm made and the entity no longer asks for. Constraints match by what they do, not by name. */
export function diffConstraints(pair: TablePair, context: DiffContext): ConstraintDiff {
  const { wanted, live, record } = pair;
  const { catalog, changes, blockers } = context;
  const isOwn = (constraint: Constraint): boolean => record?.constraints.includes(constraint.name) === true;
  const key: Constraint = { kind: 'index', name: '', columns: live?.primaryKey ?? [], unique: true };
  const existing = [...(live?.constraints ?? []), key].map((constraint) => ({
    constraint,
    translated: translate(constraint, pair, context),
  }));
  const kept = new Set<Constraint>();
  const missing: WantedConstraint[] = [];
  for (const goal of wanted.constraints) {
    const match = existing.find(({ constraint, translated }) =>
      isOwn(constraint)
        ? !kept.has(constraint) &&
          serves(translated, goal, true) &&
          (!goal.named || goal.name === constraint.name) &&
          !isConverted(translated, pair, context)
        : serves(translated, goal, false),
    );
    if (match) {
      kept.add(match.constraint);
    } else {
      missing.push(goal);
    }
    const rival =
      !match &&
      existing.find((each) => !isOwn(each.constraint) && serves(each.translated, { ...goal, lenient: true }, false));
    if (rival && rival.constraint.kind === 'foreignKey') {
      const { columns, onDelete } = rival.constraint;
      blockers.push(
        `the foreign key on ${wanted.name}.${columns.join(', ')} was not made by mirrorm and has onDelete '${onDelete}'. Declare that, or change it by hand.`,
      );
    }
  }
  for (const { constraint } of existing) {
    if (isOwn(constraint) && !kept.has(constraint)) {
      changes.push({ kind: 'dropConstraint', table: live!.name, constraint });
    }
    const needed =
      !isOwn(constraint) && [...pair.dropped].find((column) => involves(constraint, column.name, catalog.foldName));
    if (needed) {
      blockers.push(
        `cannot drop ${wanted.name}.${needed.name}: ${constraint.name || 'a constraint'}, which mirrorm did not make, needs it. Drop that first.`,
      );
    }
  }
  return { kept: [...kept].filter(isOwn).map(({ name }) => name), missing };
}

/** Gives a new constraint a name that is free. `taken` holds folded names, and grows. */
export function withFreeName(
  goal: WantedConstraint,
  taken: Set<string>,
  { catalog, blockers }: DiffContext,
): WantedConstraint {
  let { name } = goal;
  if (goal.named && taken.has(catalog.foldName(name))) {
    blockers.push(`the name ${name} is taken by something else in the database. Choose another.`);
  }
  for (let number = 2; taken.has(catalog.foldName(name)); number++) {
    name = fitName(`${goal.name}_${number}`);
  }
  taken.add(catalog.foldName(name));
  return { ...goal, name };
}

function serves(live: Constraint, goal: WantedConstraint, exactly: boolean): boolean {
  const same = (a: readonly string[], b: readonly string[]): boolean => a.length === b.length && startsWith(a, b);
  const lenient = goal.lenient && !exactly;
  if (live.kind === 'check' && goal.kind === 'check') {
    return sameSql(live.sql, goal.sql);
  }
  if (live.kind === 'index' && goal.kind === 'index') {
    const columns = lenient ? startsWith(live.columns, goal.columns) : same(live.columns, goal.columns);
    return columns && sameSql(live.where, goal.where) && (live.unique === goal.unique || (live.unique && !exactly));
  }
  if (live.kind !== 'foreignKey' || goal.kind !== 'foreignKey') {
    return false;
  }
  const pairs = ({ columns, references }: typeof live): string[] =>
    columns.map((name, at) => `${name}\0${references[at]}`).sort();
  return live.table === goal.table && same(pairs(live), pairs(goal)) && (lenient || live.onDelete === goal.onDelete);
}

/** A live constraint in the names that its tables and columns will have. */
function translate(constraint: Constraint, pair: TablePair, { catalog, pairs }: DiffContext): Constraint {
  if (constraint.kind === 'check') {
    return constraint;
  }
  const columns = constraint.columns.map((name) => newColumnName(pair, name, catalog));
  if (constraint.kind === 'index') {
    return { ...constraint, columns };
  }
  const parent = pairs.find(({ live }) => live && catalog.foldName(live.name) === catalog.foldName(constraint.table));
  if (!parent) {
    return { ...constraint, columns };
  }
  return {
    ...constraint,
    columns,
    table: parent.wanted.name,
    references: constraint.references.map((name) => newColumnName(parent, name, catalog)),
  };
}

/** Expressions and foreign keys are bound to the types of their columns, so they are made anew when one changes. */
function isConverted(constraint: Constraint, { wanted }: TablePair, { changes, catalog }: DiffContext): boolean {
  if (constraint.kind === 'index' && !constraint.where) {
    return false;
  }
  return changes.some(
    (change) =>
      change.kind === 'convertColumn' &&
      change.table === wanted.name &&
      change.fromType !== change.toType &&
      involves(constraint, change.column, catalog.foldName),
  );
}

function involves(constraint: Constraint, column: string, fold: (name: string) => string): boolean {
  if (constraint.kind === 'check') {
    return mentions(constraint.sql, column);
  }
  return (
    constraint.columns.some((name) => fold(name) === fold(column)) ||
    (constraint.kind === 'index' && mentions(constraint.where ?? '', column))
  );
}

export function dropsConstraint(changes: readonly Change[], constraint: Constraint): boolean {
  return changes.some((change) => change.kind === 'dropConstraint' && change.constraint === constraint);
}
