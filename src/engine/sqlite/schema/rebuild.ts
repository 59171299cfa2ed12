import { formatValueType } from '../../../mapping/conversion.js';
import type { ValueType } from '../../../mapping/value-check.js';
import { type Change, changesOf, isForeignKeyChange } from '../../schema/change.js';
import { constraintSql } from '../../schema/standard-ddl.js';
import type { ForeignKey } from '../../schema/tables.js';
import { codeTokens, foldAscii, quoteName, quoteNames, quoteText, sourceOf } from '../../sql-text.js';
import { columnSql, defaultSql, isExpression } from './column-sql.js';
import { rowidName } from './inspect.js';
import type { Stage } from './stage.js';
import { TableText } from './table-text.js';

/** The name of a table's successor while it is filled. It also marks a rebuild in a file as one that mirrorm wrote. */
export const NEW_TABLE = 'mirrorm_rebuilt';

const DEFINITIONS = `select sql from sqlite_schema where tbl_name = ? collate nocase and sql is not null
  order by type <> 'table', rowid`;

/** Finds a row if the table has a rowid that no column stands for. */
const HIDDEN_ROWID = `select 1 from pragma_table_list(?) t where not wr
  and (not exists (select 1 from pragma_table_info(t.name) where pk)
    or exists (select 1 from pragma_index_list(t.name) where origin = 'pk'))`;

/** Text that stays text is not passed through JavaScript, which would replace the bytes that are not UTF-8. */
export function converted(column: string, from: ValueType, to: ValueType): string {
  if (from.type === 'text' && to.type === 'text') {
    return column;
  }
  return `mirrorm_convert(${column}, '${formatValueType(from)}', '${formatValueType(to)}')`;
}

/** Whether a change is one that ALTER TABLE cannot make. */
export function needsRebuild(change: Change): boolean {
  if (change.kind === 'addColumn') {
    return isExpression(change.column.default ?? '');
  }
  if (change.kind === 'convertColumn') {
    return change.fromType !== change.toType || spelling(change.from) !== spelling(change.to);
  }
  return change.kind === 'setDefault' || isForeignKeyChange(change);
}

/** Two types with the same spelling store equal values alike. */
function spelling({ type, scale, format = 'iso' }: ValueType): string {
  return `${type === 'bigint' ? 'integer' : type} ${scale} ${format}`;
}

/**
 * Makes a table anew on the stage, and gives the statements. It is the procedure of SQLite's manual, which relies on
 * foreign keys being off, and it keeps rowids and the counter too.
 */
export function rebuild(stage: Stage, table: string, changes: readonly Change[]): string[] {
  stage.assertComplete(table);
  const [sql, ...attached] = stage.list(DEFINITIONS, table);
  const name = stage.list('select name from pragma_table_list(?)', table)[0]!;
  const text = changes.reduce(edit, new TableText(sql!));
  const create = stage.execute(table, [text.renamed(table, NEW_TABLE)]);
  const rest = stage.execute(table, [
    copyRows(stage, name, changes),
    ...(text.options().includes('AUTOINCREMENT') ? copyCounter(name) : []),
    `DROP TABLE ${quoteName(name)}`,
    // Otherwise the rename fails on the views and triggers whose table is missing for this moment.
    'PRAGMA legacy_alter_table = ON',
    `ALTER TABLE ${quoteName(NEW_TABLE)} RENAME TO ${quoteName(name)}`,
    'PRAGMA legacy_alter_table = OFF',
    // A comment at the end of an index or a trigger would swallow the semicolon after it.
    ...attached.map((definition) => sourceOf(definition, codeTokens(definition, true))),
  ]);
  return [...create, ...rest];
}

function edit(text: TableText, change: Change): TableText {
  switch (change.kind) {
    case 'addColumn':
      return text.withColumn(columnSql(change.column));
    case 'convertColumn':
      return text.withType(change.column, change.toType);
    case 'setDefault':
      return text.withDefault(change.column, change.to && defaultSql(change.to));
    case 'addConstraint':
      return text.withConstraint(constraintSql(change.constraint as ForeignKey));
    case 'dropConstraint':
      return text.withoutForeignKey(change.constraint.name);
    default:
      return text;
  }
}

/** OR ABORT overrules a conflict clause of the table that would drop rows. */
function copyRows(stage: Stage, table: string, changes: readonly Change[]): string {
  const stored = stage.list('select name from pragma_table_xinfo(?) where hidden = 0', table);
  const hasHiddenRowid = stage.list(HIDDEN_ROWID, NEW_TABLE).length > 0;
  const rowid = hasHiddenRowid ? rowidName(stage.list('select name from pragma_table_xinfo(?)', NEW_TABLE)) : undefined;
  const values = stored.map((column) => {
    const change = changesOf(changes, 'convertColumn').find((each) => foldAscii(each.column) === foldAscii(column));
    return change ? converted(quoteName(column), change.from, change.to) : quoteName(column);
  });
  const first = rowid ? `${rowid}, ` : '';
  return `INSERT OR ABORT INTO ${quoteName(NEW_TABLE)} (${first}${quoteNames(stored)})\n  SELECT ${first}${values.join(', ')} FROM ${quoteName(table)}`;
}

function copyCounter(table: string): string[] {
  return [
    `DELETE FROM sqlite_sequence WHERE name = '${NEW_TABLE}'`,
    `INSERT INTO sqlite_sequence (name, seq) SELECT '${NEW_TABLE}', seq FROM sqlite_sequence WHERE name = ${quoteText(table)}`,
  ];
}
