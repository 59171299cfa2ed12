import type { Intent } from '../../../schema/proof.js';
import { readDdl } from '../../../schema/read-ddl.js';
import { StatementReader } from '../../../schema/statements.js';
import { type Column, findNamed, type Table } from '../../../schema/tables.js';
import { foldAscii, isName, isSign, isWord, quoteName, sourceOf, splitList, type Token } from '../../../sql-text.js';
import { typeOf } from '../../column-types.js';
import { rowidName } from '../inspect.js';
import { NEW_TABLE } from '../rebuild.js';
import type { ComparedColumn, RowComparison } from './compare-rows.js';
import type { Types } from './same-value.js';

/** The statement in which a rebuild copies its rows: `INSERT INTO target (columns) SELECT items FROM source WHERE …`. */
export interface Copy {
  source: string;
  target: string;
  /** `undefined` where the statement lists none. */
  columns: string[] | undefined;
  items: Item[];
  where: string;
}

interface Item {
  sql: string;
  /** The column that it takes as it is or through mirrorm's conversion. Any other expression does what it says. */
  column: string | undefined;
}

export function readCopy(statement: readonly Token[], sql: string, intent: Intent): Copy | undefined {
  const reader = new StatementReader(statement);
  if (!reader.accept('insert', 'into') && !reader.accept('insert', 'or', 'abort', 'into')) {
    return undefined;
  }
  const target = reader.name();
  const columns = reader.accept('(')
    ? splitList(reader.until(')')).map((item) => new StatementReader(item).name())
    : undefined;
  if (!reader.accept('select')) {
    return undefined;
  }
  const items = splitList(reader.until('from')).map((item) => ({ sql: sourceOf(sql, item), column: columnIn(item) }));
  const source = reader.name();
  const rest = reader.rest();
  const isPlain = rest.length === 0 || isWord(rest[0], 'where');
  return isPlain && replaces(intent, target, source)
    ? { source, target, columns, items, where: sourceOf(sql, rest) }
    : undefined;
}

function columnIn(item: readonly Token[]): string | undefined {
  if (item.length === 1) {
    return isName(item[0]) ? item[0]!.text : undefined;
  }
  return isWord(item[0], 'mirrorm_convert') && item.length === 8 && isSign(item[3], ',') ? item[2]!.text : undefined;
}

/** Either the new table takes the old one's name afterwards, or the old one gave up its name before. */
function replaces({ sql }: Intent, target: string, source: string): boolean {
  const [from, to] = [foldAscii(target), foldAscii(source)];
  return (
    from === NEW_TABLE ||
    readDdl(sql, true).some(
      (ddl) => ddl.kind === 'renameTable' && foldAscii(ddl.table) === from && foldAscii(ddl.to) === to,
    )
  );
}

/** How to check a copy that has run. There is no way if its rows cannot be found again by a key that it copied. */
export function copyComparison(copy: Copy, tables: readonly Table[], intent: Intent): RowComparison | undefined {
  const [source, target] = [copy.source, copy.target].map((name) => findNamed(tables, name, foldAscii));
  if (!source || !target) {
    return undefined;
  }
  const items = copy.items.flatMap((item) =>
    item.sql === '*' ? declared(source).map(({ name }) => asItem(name)) : item,
  );
  const names = copy.columns ?? declared(target).flatMap(({ name, computed }) => (computed ? [] : name));
  const copied = names
    .map((name, position) => ({ name, ...items[position]! }))
    .filter(({ column }) => column !== undefined);
  const key = keyNames(target, names).map((name) => findNamed(copied, name, foldAscii));
  if (key.length === 0 || key.includes(undefined)) {
    return undefined;
  }
  const columns = copied.flatMap(({ name, column }): ComparedColumn[] => {
    const before = findNamed(source.columns, column!, foldAscii);
    const after = findNamed(target.columns, name, foldAscii);
    return before && after
      ? [{ name, before: quoteName(before.name), conversion: typesOf(source, before, after, intent) }]
      : [];
  });
  return {
    before: `main.${quoteName(source.name)} ${copy.where}`,
    after: target.name,
    key: key.map((item) => ({ name: item!.name, before: item!.sql })),
    columns: [...columns, ...(target.name === NEW_TABLE ? computedInBoth(source, target) : [])],
  };
}

function declared({ columns }: Table): Column[] {
  return columns.filter(({ implicit }) => !implicit);
}

function asItem(column: string): Item {
  return { sql: quoteName(column), column };
}

/** The rowid is the quickest way to a row, and the only sure one where a key holds NULL. */
function keyNames(target: Table, copied: readonly string[]): readonly string[] {
  const rowid = rowidName(declared(target).map(({ name }) => name));
  return rowid && copied.includes(rowid) ? [rowid] : target.primaryKey;
}

/** A column that gets another declared type is converted by that type's affinity, whether or not a step says so. */
function typesOf(source: Table, before: Column, after: Column, { conversions }: Intent): Types | undefined {
  const named = conversions.find(
    ({ table, column }) => foldAscii(table) === foldAscii(source.name) && foldAscii(column) === foldAscii(before.name),
  );
  if (named || before.type === after.type) {
    return named;
  }
  return { from: typeOf(before.type) ?? { type: 'text' }, to: typeOf(after.type) ?? { type: 'text' } };
}

/** A generated column is worked out again from the converted values. */
function computedInBoth(source: Table, target: Table): ComparedColumn[] {
  return source.columns
    .filter(({ name, computed }) => computed && findNamed(target.columns, name, foldAscii)?.computed)
    .map(({ name }) => ({ name, before: quoteName(name) }));
}
