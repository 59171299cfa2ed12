import type { Connection } from '../../connection.js';
import { type Change, type ChangeOf, changesOf, type Rendered, type Rendering } from '../../schema/change.js';
import { createTableSql, referencesSql, type StandardChange, standardSql } from '../../schema/standard-ddl.js';
import type { ForeignKey, Table } from '../../schema/tables.js';
import { quoteName, quoteNames } from '../../sql-text.js';
import { columnSql } from './column-sql.js';
import { watchUsabilityOf } from './proof/usability.js';
import { needsRebuild, rebuild } from './rebuild.js';
import { Stage } from './stage.js';
import { passingNull } from './table-text.js';

/** Changes that do not depend on the rebuilds that wait, so that those may go on gathering changes. */
const INDEPENDENT: readonly Change['kind'][] = ['addColumn', 'convertColumn', 'createTable', 'dropConstraint'];

/**
 * Rehearses the changes on an empty copy of the schema. That gives each rebuild the text that SQLite will hold by
 * then, after renames have rewritten it, and finds what stands in the way before anything real is touched.
 */
export async function render(
  connection: Connection | undefined,
  lists: readonly (readonly Change[])[],
): Promise<Rendering[]> {
  const stage = await Stage.of(connection);
  try {
    return lists.map((changes) => {
      const newlyBroken = watchUsabilityOf(stage.handle);
      const steps = new Rehearsal(stage).run(changes);
      return { steps, breaks: newlyBroken() };
    });
  } finally {
    stage.handle.close();
  }
}

class Rehearsal {
  readonly #stage: Stage;
  readonly #steps: Rendered[] = [];
  /** The changes that need a rebuild, gathered so that one rebuild serves all of a table's. */
  readonly #waiting = new Map<string, Change[]>();

  constructor(stage: Stage) {
    this.#stage = stage;
  }

  run(changes: readonly Change[]): Rendered[] {
    const inlineKeys = keysOnNewColumns(changes);
    const inlined = new Set<Change>(inlineKeys.values());
    for (const change of changes.filter((each) => !inlined.has(each))) {
      if (needsRebuild(change)) {
        this.#waiting.set(change.table, [...(this.#waiting.get(change.table) ?? []), change]);
      } else {
        this.#changeInPlace(change, inlineKeys.get(change));
      }
    }
    this.#rebuildWaiting();
    return this.#steps;
  }

  #changeInPlace(change: Change, key: ChangeOf<'addConstraint'> | undefined): void {
    if (!INDEPENDENT.includes(change.kind)) {
      this.#rebuildWaiting();
    }
    const statements = this.#stage.execute(change.table, inPlace(change, key?.constraint as ForeignKey | undefined));
    this.#steps.push({ changes: key ? [change, key] : [change], statements });
  }

  #rebuildWaiting(): void {
    for (const [table, changes] of this.#waiting) {
      this.#steps.push({ changes, statements: rebuild(this.#stage, table, changes) });
    }
    this.#waiting.clear();
  }
}

/** A foreign key on just one new column can be added along with it, which saves a rebuild. */
function keysOnNewColumns(changes: readonly Change[]): Map<Change, ChangeOf<'addConstraint'>> {
  const keys = new Map<Change, ChangeOf<'addConstraint'>>();
  for (const added of changesOf(changes, 'addColumn').filter((change) => !needsRebuild(change))) {
    const key = changesOf(changes, 'addConstraint').find(
      ({ table, constraint }) =>
        table === added.table &&
        constraint.kind === 'foreignKey' &&
        constraint.columns.length === 1 &&
        constraint.columns[0] === added.column.name,
    );
    if (key) {
      keys.set(added, key);
    }
  }
  return keys;
}

function inPlace(change: Change, key: ForeignKey | undefined): string[] {
  switch (change.kind) {
    case 'convertColumn':
    case 'redeclareColumn':
      return [];
    case 'createTable':
      return createTable(change.definition);
    case 'addColumn': {
      const reference = key ? ` CONSTRAINT ${quoteName(key.name)} ${referencesSql(key)}` : '';
      return [`ALTER TABLE ${quoteName(change.table)} ADD COLUMN ${columnSql(change.column)}${reference}`];
    }
    case 'addConstraint': {
      const { constraint } = change;
      const added = constraint.kind === 'check' ? { ...constraint, sql: passingNull(constraint.sql) } : constraint;
      return [standardSql({ ...change, constraint: added })];
    }
    default:
      return [standardSql(change as StandardChange)];
  }
}

function createTable({ name, columns, primaryKey, constraints }: Table): string[] {
  const needsClause = primaryKey.length > 0 && !columns.some((column) => column.increment);
  const key = needsClause ? [`PRIMARY KEY (${quoteNames(primaryKey)})`] : [];
  return createTableSql(name, [...columns.filter((column) => !column.implicit).map(columnSql), ...key], constraints);
}
