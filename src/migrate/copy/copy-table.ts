import { type Column, type Table, tableSql } from '../../engine/schema/tables.js';
import { MigrationError } from '../../errors.js';
import { BadValue } from '../../mapping/bad-value.js';
import type { Convert } from '../../mapping/value-check.js';
import { isBytes } from '../../mapping/value-kind.js';
import { mappingOf, targetColumn, valueTypeOf } from './counterparts.js';
import { exactReader } from './exact-value.js';
import { countOwnRows, countRows, type Side, sameTypeOn, speakAlike } from './side.js';

/** The way of one column's values from the source to the target. */
interface Passage {
  from: Column;
  to: Column;
  convert: Convert;
}

export interface TableCopy {
  from: Table;
  to: Table;
}

/** Copies the rows of one table, checks their number and gives it. `onRows` hears how many are done. */
export async function copyTable(
  source: Side,
  target: Side,
  { from, to }: TableCopy,
  onRows: (done: number) => void,
): Promise<number> {
  const passages = await passagesOf(source, target, { from, to });
  let done = 0;
  if (passages.length > 0) {
    const insert = target.catalog.copying.inserter(
      target.connection,
      to,
      passages.map((passage) => passage.to),
    );
    const columns = passages.map((passage) => passage.from);
    await source.catalog.copying.readRows(source.connection, from, columns, async (rows) => {
      await insert(rows.map((row) => convertRow(row, passages, from)));
      done += rows.length;
      onRows(done);
    });
  }
  const [expected, found] = [await countOwnRows(source, from), await countOwnRows(target, to)];
  if (found !== expected) {
    throw new MigrationError(
      `the source has ${expected} rows, but the target would have ${found}. Compare the two tables.`,
    );
  }
  return found;
}

/** An entity reads the rows of the tables that inherit from its own too, so this must wait until all are filled. */
export async function checkWhatEntityReads(source: Side, target: Side, { from, to }: TableCopy): Promise<void> {
  const entity = source.found.pairs.find(({ live }) => live === from)?.wanted.entity;
  if (!entity) {
    return;
  }
  const [expected, found] = [await countRows(source, tableSql(from)), await countRows(target, tableSql(to))];
  if (found !== expected) {
    throw new MigrationError(
      `${entity.name} reads ${expected} rows in the source, but would read ${found} in the target, since other tables ` +
        `inherit from ${from.name} on one side only. Make the target's tables first, with the same INHERITS, ` +
        `or move those rows into ${from.name}.`,
    );
  }
}

async function passagesOf(source: Side, target: Side, tables: TableCopy): Promise<Passage[]> {
  const passages: Passage[] = [];
  for (const from of tables.from.columns) {
    const to = targetColumn(target, tables.to, source, tables.from, from.name);
    if (to && !to.computed) {
      passages.push({ from, to, convert: await converter(source, target, tables, from, to) });
    }
  }
  return passages;
}

async function converter(source: Side, target: Side, tables: TableCopy, from: Column, to: Column): Promise<Convert> {
  const { catalog } = target;
  const isAlike = speakAlike(source, target) && catalog.copying.takesAsStored(to, from);
  if (isAlike || to.type === (await sameTypeOn(target, source, tables.from, from))) {
    return catalog.copying.asStored;
  }
  const type = await valueTypeOf(source, tables.from, from);
  // The migration has seen to the columns that entities map.
  const isFit = mappingOf(target, tables.to, to) || to.type === catalog.typeName(type) || catalog.fits(to.type, type);
  if (!isFit) {
    throw new MigrationError(
      `${from.name} holds ${type.type}, but the target has it as ${to.type}. Change that column.`,
    );
  }
  const read = exactReader(type);
  const store = catalog.copying.storer(to, type);
  return (stored) => store(read(stored));
}

function convertRow(row: readonly unknown[], passages: readonly Passage[], table: Table): unknown[] {
  return passages.map(({ from, convert }, position) => {
    try {
      return row[position] === null ? null : convert(row[position]);
    } catch (error) {
      if (!(error instanceof BadValue)) {
        throw error;
      }
      throw new MigrationError(
        `${from.name}${whichRow(row, passages, table)} holds ${error.fault}. ${error.remedy ?? 'Correct the value'}.`,
      );
    }
  });
}

function whichRow(row: readonly unknown[], passages: readonly Passage[], { primaryKey }: Table): string {
  const names = passages.map(({ from }) => from.name);
  const key = names.filter((name) => primaryKey.includes(name));
  const values = key.map((name) => row[names.indexOf(name)]);
  return key.length > 0 ? ` in the row with ${describeValues(key, values)}` : '';
}

/** As in `id 7, code a`. */
export function describeValues(columns: readonly string[], values: readonly unknown[]): string {
  const texts = values.map((value) => (isBytes(value) ? Buffer.from(value).toString('hex') : value));
  return columns.map((name, position) => `${name} ${texts[position]}`).join(', ');
}
