import type { Catalog } from '../../engine/schema/catalog.js';
import { type Change, changesOf } from '../../engine/schema/change.js';
import { columnPart } from '../../engine/schema/standard-ddl.js';
import type { Constraint, ForeignKey, Index, Table } from '../../engine/schema/tables.js';
import { mentions, withColumnNames } from '../../engine/sql-text.js';
import { fitName } from '../../entity/naming.js';
import { isExactly, joinsSameColumns, serves } from './match-constraints.js';
import { type DiffContext, newColumnName, type TablePair } from './table-pair.js';
import type { WantedConstraint, WantedForeignKey } from './wanted-constraints.js';

export interface ConstraintDiff {
  /** The names of those that mirrorm made and that stay. */
  kept: string[];
  missing: WantedConstraint[];
}

interface LiveConstraint {
  constraint: Constraint;
  /** The same in the names that its tables and columns will have. */
  renamed: Constraint;
  isOwn: boolean;
}

/** Drops what mirrorm made and the entity no longer asks for. Constraints match by what they do, not by name. */
export function diffConstraints(pair: TablePair, context: DiffContext): ConstraintDiff {
  const existing = liveConstraints(pair, context);
  const kept = new Set<LiveConstraint>();
  const missing: WantedConstraint[] = [];
  for (const goal of pair.wanted.constraints) {
    const match = existing.find((each) =>
      each.isOwn ? !kept.has(each) && canKeep(each, goal, pair, context) : serves(each.renamed, goal),
    );
    if (match) {
      kept.add(match);
    } else {
      missing.push(goal);
      context.blockers.push(...(goal.kind === 'foreignKey' ? rivalKeys(existing, goal, pair) : []));
    }
  }
  for (const each of existing) {
    if (!each.isOwn) {
      context.blockers.push(...neededColumns(each.constraint, pair, context.catalog));
    } else if (!kept.has(each)) {
      context.changes.push({ kind: 'dropConstraint', table: pair.live!.name, constraint: each.constraint });
    }
  }
  return { kept: [...kept].filter(({ isOwn }) => isOwn).map(({ constraint }) => constraint.name), missing };
}

/** The primary key is among them, since it does the job of an index. */
function liveConstraints(pair: TablePair, context: DiffContext): LiveConstraint[] {
  const { live, record } = pair;
  if (!live) {
    return [];
  }
  const columns = live.primaryKey;
  const key: Index = { kind: 'index', name: '', columns, parts: columns.map((name) => columnPart(name)), unique: true };
  return [...live.constraints, key].map((constraint) => {
    const isOwn = record?.constraints.includes(constraint.name) === true;
    return { constraint, isOwn, renamed: inNewNames(constraint, isOwn, pair, context) };
  });
}

function canKeep({ renamed }: LiveConstraint, goal: WantedConstraint, pair: TablePair, context: DiffContext): boolean {
  return (
    isExactly(renamed, goal) && (!goal.named || goal.name === renamed.name) && !isConverted(renamed, pair, context)
  );
}

function rivalKeys(existing: readonly LiveConstraint[], goal: WantedForeignKey, { wanted }: TablePair): string[] {
  const rival = existing.find(({ isOwn, renamed }) => !isOwn && !renamed.inactive && joinsSameColumns(renamed, goal));
  if (!rival) {
    return [];
  }
  const key = rival.constraint as ForeignKey;
  const differences = (['onDelete', 'onUpdate', 'deferrable'] as const)
    .filter((option) => (goal.stated[option] ?? key[option]) !== key[option])
    .map((option) => (option === 'deferrable' ? `${option} ${key[option]}` : `${option} '${key[option]}'`));
  return [
    `the foreign key on ${wanted.name}.${key.columns.join(', ')} was not made by mirrorm and has ${differences.join(' and ')}. ` +
      'Declare that, or change it by hand.',
  ];
}

function neededColumns(constraint: Constraint, { wanted, dropped }: TablePair, catalog: Catalog): string[] {
  const user = constraint.name || 'a constraint';
  return [...dropped]
    .filter((column) => involves(constraint, column.name, catalog))
    .map(
      ({ name }) =>
        `cannot drop ${wanted.name}.${name}: ${user}, which mirrorm did not make, needs it. Drop that first.`,
    );
}

/** An expression of mirrorm's own is left in the old names, so that it is made anew under the name that goes with it. */
function inNewNames(
  constraint: Constraint,
  isOwn: boolean,
  pair: TablePair,
  { catalog, pairs }: DiffContext,
): Constraint {
  const rename = (name: string): string => newColumnName(pair, name, catalog);
  const anyRenamed = !isOwn && [...pair.columns].some(([wanted, live]) => wanted.name !== live.name);
  const expression = (sql: string): string => (anyRenamed ? withColumnNames(sql, catalog.bracketsQuote, rename) : sql);
  if (constraint.kind === 'check') {
    return { ...constraint, sql: expression(constraint.sql) };
  }
  const columns = constraint.columns.map(rename);
  if (constraint.kind === 'index') {
    const parts = constraint.parts.map((part) => ({
      ...part,
      ...(part.column === undefined ? { sql: expression(part.sql) } : columnPart(rename(part.column), part.descending)),
      aliases: part.aliases?.map(expression),
    }));
    return { ...constraint, columns, parts, where: constraint.where && expression(constraint.where) };
  }
  const parent = pairs.find(({ live }) => live && catalog.foldName(live.name) === catalog.foldName(constraint.table));
  if (!parent) {
    return { ...constraint, columns };
  }
  const references = constraint.references.map((name) => newColumnName(parent, name, catalog));
  return { ...constraint, columns, table: parent.wanted.name, references };
}

/** Expressions and foreign keys are bound to the types of their columns, so they are made anew when one changes. */
function isConverted(constraint: Constraint, { wanted }: TablePair, { changes, catalog }: DiffContext): boolean {
  const isOrdinary = constraint.kind === 'index' && !constraint.where && constraint.columns.length > 0;
  if (isOrdinary && !constraint.parts.some(({ aliases }) => aliases)) {
    return false;
  }
  return changesOf(changes, 'convertColumn').some(
    ({ table, column, fromType, toType }) =>
      table === wanted.name && fromType !== toType && involves(constraint, column, catalog),
  );
}

function involves(constraint: Constraint, column: string, { foldName }: Catalog): boolean {
  const isColumn = (name: string): boolean => foldName(name) === foldName(column);
  switch (constraint.kind) {
    case 'check':
      return mentions(constraint.sql, column);
    case 'foreignKey':
      return constraint.columns.some(isColumn);
    case 'index':
      return (
        constraint.parts.some((part) =>
          part.column === undefined ? mentions(part.sql, column) : isColumn(part.column),
        ) ||
        (constraint.included ?? []).some(isColumn) ||
        mentions(constraint.where ?? '', column)
      );
  }
}

export function dropsConstraint(changes: readonly Change[], constraint: Constraint): boolean {
  return changes.some((change) => change.kind === 'dropConstraint' && change.constraint === constraint);
}

/** Finds free names for new constraints. Indexes share theirs with all tables, and the others only within their own. */
export class ConstraintNames {
  readonly #context: DiffContext;
  readonly #takenInSchema: Set<string>;

  constructor(live: readonly Table[], context: DiffContext) {
    this.#context = context;
    const tables = [...live, ...context.pairs.map(({ wanted }) => wanted)];
    const indexes = live.flatMap((table) => this.#remaining(table).filter(({ kind }) => kind === 'index'));
    this.#takenInSchema = this.#foldedNames([...tables, ...indexes]);
  }

  claim({ live }: TablePair, goals: readonly WantedConstraint[]): WantedConstraint[] {
    const takenInTable = this.#foldedNames(this.#remaining(live).filter(({ kind }) => kind !== 'index'));
    return goals.map((goal) => ({
      ...goal,
      name: this.#freeName(goal, goal.kind === 'index' ? this.#takenInSchema : takenInTable),
    }));
  }

  #freeName(goal: WantedConstraint, taken: Set<string>): string {
    const { catalog, blockers } = this.#context;
    let { name } = goal;
    if (goal.named && taken.has(catalog.foldName(name))) {
      blockers.push(`the name ${name} is taken by something else in the database. Choose another.`);
    }
    for (let number = 2; taken.has(catalog.foldName(name)); number++) {
      name = fitName(`${goal.name}_${number}`);
    }
    taken.add(catalog.foldName(name));
    return name;
  }

  #remaining(table: Table | undefined): Constraint[] {
    return (table?.constraints ?? []).filter((constraint) => !dropsConstraint(this.#context.changes, constraint));
  }

  #foldedNames(objects: readonly { name: string }[]): Set<string> {
    return new Set(objects.map(({ name }) => this.#context.catalog.foldName(name)));
  }
}
