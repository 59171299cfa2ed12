import { MigrationError } from '../../../errors.js';
import { formatValueType } from '../../../mapping/conversion.js';
import type { ValueType } from '../../../mapping/value-check.js';
import type { Change, Column, ForeignKey, Rendered, Table } from '../../schema/catalog.js';
import { constraintSql, createTableSql, referencesSql, standardSql } from '../../schema/standard-ddl.js';
import { codeTokens, foldAscii, isWord, quoteName, quoteNames, quoteText } from '../../sql-text.js';
import { SqlFunctions } from '../dialect/functions.js';
import { type Handle, openHandle } from '../driver.js';
import { MEMORY } from '../location.js';
import { rowidName, type SchemaObject } from './inspect.js';
import { passingNull, TableText } from './table-text.js';

const NEW_TABLE = 'mirrorm_rebuilt';

export function converted(column: string, from: ValueType, to: ValueType): string {
  return `mirrorm_convert(${column}, '${formatValueType(from)}', '${formatValueType(to)}')`;
}

/**
 * Rehearses the changes on an empty copy of the schema. That gives each rebuild the text that SQLite will hold by
 * then, after renames have rewritten it, and finds what stands in the way before anything real is touched.
 */
export function render(objects: readonly SchemaObject[], lists: readonly (readonly Change[])[]): Rendered[][] {
  const stage = openHandle(MEMORY);
  try {
    stage.exec('pragma foreign_keys = off');
    new SqlFunctions().register(stage);
    for (const { sql } of [...objects].sort((a, b) => Number(b.type === 'table') - Number(a.type === 'table'))) {
      try {
        stage.exec(sql);
      } catch {
        // SQLite makes its internal tables itself. Anything else that needs an extension matters only if it is changed.
      }
    }
    return lists.map((changes) => new Rehearsal(stage).run(changes));
  } finally {
    stage.close();
  }
}

class Rehearsal {
  readonly #stage: Handle;
  readonly #steps: Rendered[] = [];
  /** The changes that ALTER TABLE cannot make, gathered so that one rebuild serves all of a table's. */
  readonly #pending = new Map<string, Change[]>();

  constructor(stage: Handle) {
    this.#stage = stage;
  }

  run(changes: readonly Change[]): Rendered[] {
    const inlined = new Set<Change>();
    for (const change of changes) {
      if (inlined.has(change)) {
        continue;
      }
      if (needsRebuild(change)) {
        this.#pending.set(change.table, [...(this.#pending.get(change.table) ?? []), change]);
        continue;
      }
      if (!['addColumn', 'convertColumn', 'createTable', 'dropConstraint'].includes(change.kind)) {
        this.#rebuildPending();
      }
      const key = changes.find((other) => isKeyOn(other, change));
      if (key) {
        inlined.add(key);
      }
      const statements = inPlace(change, key && 'constraint' in key ? (key.constraint as ForeignKey) : undefined);
      this.#steps.push({
        changes: key ? [change, key] : [change],
        statements: this.#execute(change.table, statements),
      });
    }
    this.#rebuildPending();
    return this.#steps;
  }

  #rebuildPending(): void {
    for (const [table, changes] of this.#pending) {
      this.#steps.push({ changes, statements: this.#rebuild(table, changes) });
    }
    this.#pending.clear();
  }

  /** The procedure of SQLite's manual, which relies on foreign keys being off. It keeps rowids and the counter too. */
  #rebuild(table: string, changes: readonly Change[]): string[] {
    const query = <T>(sql: string, name: string): T[] => this.#stage.prepare(sql).pluck().all(name) as T[];
    const [sql, ...attached] = query<string>(
      "select sql from sqlite_schema where tbl_name = ? collate nocase and sql is not null order by type <> 'table', rowid",
      table,
    );
    if (!sql) {
      throw new MigrationError(
        `cannot rebuild ${table}: it needs an extension, a function or a collation that is not loaded.`,
      );
    }
    const name = query<string>('select name from pragma_table_list(?)', table)[0]!;
    const create = this.#execute(table, [changes.reduce(edit, new TableText(sql)).renamed(table, NEW_TABLE)]);
    const stored = query<string>('select name from pragma_table_xinfo(?) where hidden = 0', table);
    const hasOwnRowid = query(
      `select 1 from pragma_table_list(?) t where not wr and (not exists (select 1 from pragma_table_info(t.name) where pk)
        or exists (select 1 from pragma_index_list(t.name) where origin = 'pk'))`,
      NEW_TABLE,
    );
    const rowid = hasOwnRowid.flatMap(
      () => rowidName(query('select name from pragma_table_xinfo(?)', NEW_TABLE)) ?? [],
    );
    const values = stored.map((column) => {
      const change = changes.find(
        (each) => each.kind === 'convertColumn' && foldAscii(each.column) === foldAscii(column),
      );
      return change?.kind === 'convertColumn'
        ? converted(quoteName(column), change.from, change.to)
        : quoteName(column);
    });
    const counter = [
      `DELETE FROM sqlite_sequence WHERE name = '${NEW_TABLE}'`,
      `INSERT INTO sqlite_sequence (name, seq) SELECT '${NEW_TABLE}', seq FROM sqlite_sequence WHERE name = ${quoteText(name)}`,
    ];
    const rest = [
      // OR ABORT overrules a conflict clause of the table that would drop rows.
      `INSERT OR ABORT INTO ${quoteName(NEW_TABLE)} (${[...rowid, quoteNames(stored)].join(', ')})\n  SELECT ${[...rowid, ...values].join(', ')} FROM ${quoteName(name)}`,
      ...(codeTokens(sql, true).some((token) => isWord(token, 'autoincrement')) ? counter : []),
      `DROP TABLE ${quoteName(name)}`,
      // Otherwise the rename fails on the views and triggers whose table is missing for this moment.
      'PRAGMA legacy_alter_table = ON',
      `ALTER TABLE ${quoteName(NEW_TABLE)} RENAME TO ${quoteName(name)}`,
      'PRAGMA legacy_alter_table = OFF',
      ...attached.map((text) => text.slice(0, codeTokens(text, true).at(-1)!.end)),
    ];
    return [...create, ...this.#execute(table, rest)];
  }

  #execute(table: string, statements: string[]): string[] {
    try {
      for (const statement of statements) {
        this.#stage.exec(statement);
      }
      return statements;
    } catch (cause) {
      throw new MigrationError(
        `cannot change ${table}: ${(cause as Error).message}. Correct or remove what that names.`,
        { cause },
      );
    }
  }
}

function isExpression(value: string): boolean {
  return codeTokens(value, true).length > 1 && !/^([+-]?[\d.]+(e[+-]?\d+)?|x'\w*')$/i.test(value);
}

function defaultSql(value: string): string {
  return isExpression(value) ? `(${value})` : value;
}

function columnSql({ name, type, nullable, default: value, increment, collation }: Column): string {
  const constraint = increment ? ' PRIMARY KEY AUTOINCREMENT' : nullable ? '' : ' NOT NULL';
  return `${quoteName(name)} ${type}${collation ? ` COLLATE ${collation}` : ''}${constraint}${value === undefined ? '' : ` DEFAULT ${defaultSql(value)}`}`;
}

function needsRebuild(change: Change): boolean {
  if (change.kind === 'addColumn') {
    return isExpression(change.column.default ?? '');
  }
  if (change.kind !== 'convertColumn') {
    return change.kind === 'setDefault' || ('constraint' in change && change.constraint.kind === 'foreignKey');
  }
  const spelling = (type: ValueType): string =>
    `${type.type === 'bigint' ? 'integer' : type.type} ${type.scale} ${type.format ?? 'iso'}`;
  return change.fromType !== change.toType || spelling(change.from) !== spelling(change.to);
}

/** A foreign key on just one new column can be added along with it. */
function isKeyOn(key: Change, added: Change): boolean {
  if (added.kind !== 'addColumn' || key.kind !== 'addConstraint' || key.constraint.kind !== 'foreignKey') {
    return false;
  }
  return (
    key.table === added.table && key.constraint.columns.length === 1 && key.constraint.columns[0] === added.column.name
  );
}

function inPlace(change: Change, key: ForeignKey | undefined): string[] {
  if (change.kind === 'convertColumn' || change.kind === 'redeclareColumn') {
    return [];
  }
  if (change.kind === 'createTable') {
    return createTable(change.definition);
  }
  if (change.kind === 'addConstraint' && change.constraint.kind === 'check') {
    return [standardSql({ ...change, constraint: { ...change.constraint, sql: passingNull(change.constraint.sql) } })];
  }
  if (change.kind !== 'addColumn') {
    return [standardSql(change)];
  }
  const reference = key ? ` CONSTRAINT ${quoteName(key.name)} ${referencesSql(key)}` : '';
  return [`ALTER TABLE ${quoteName(change.table)} ADD COLUMN ${columnSql(change.column)}${reference}`];
}

function createTable({ name, columns, primaryKey, constraints }: Table): string[] {
  const key = columns.some((column) => column.increment) ? [] : [`PRIMARY KEY (${quoteNames(primaryKey)})`];
  return createTableSql(name, [...columns.filter((column) => !column.implicit).map(columnSql), ...key], constraints);
}

function edit(text: TableText, change: Change): TableText {
  if (change.kind === 'addColumn') {
    return text.withColumn(columnSql(change.column));
  }
  if (change.kind === 'convertColumn') {
    return text.withType(change.column, change.toType);
  }
  if (change.kind === 'setDefault') {
    return text.withDefault(change.column, change.to && defaultSql(change.to));
  }
  const { constraint } = change as { constraint: ForeignKey };
  return change.kind === 'addConstraint'
    ? text.withConstraint(constraintSql(constraint))
    : text.withoutForeignKey(constraint.name);
}
