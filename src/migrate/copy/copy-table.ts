import type { Column, Table } from '../../engine/schema/tables.js';
import { MigrationError } from '../../errors.js';
import { BadValue } from '../../mapping/bad-value.js';
import type { Convert } from '../../mapping/value-check.js';
import { isBytes } from '../../mapping/value-kind.js';
import { mappingOf, targetColumn, valueTypeOf } from './counterparts.js';
import { exactReader } from './exact-value.js';
import { countRows, type Side, sameTypeOn, speakAlike } from './side.js';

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
  const [expected, found] = [await countRows(source, from), await countRows(target, to)];
  if (found !== expected) {
    throw new MigrationError(
      `the source has ${expected} rows, but the target would have ${found}. Compare the two tables.`,
    );
  }
  return found;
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
  const isAlike = speakAlike(source, target) && from.type === to.type;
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
  const parts = passages.flatMap(({ from }, position) => {
    const value = row[position];
    return primaryKey.includes(from.name)
      ? `${from.name} ${isBytes(value) ? Buffer.from(value).toString('hex') : value}`
      : [];
  });
  return parts.length > 0 ? ` in the row with ${parts.join(', ')}` : '';
}
