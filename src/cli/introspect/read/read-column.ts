import type { Connection } from '../../../engine/connection.js';
import type { Catalog } from '../../../engine/schema/catalog.js';
import type { Column, Table } from '../../../engine/schema/tables.js';
import { parseValueType } from '../../../mapping/conversion.js';
import type { ValueType } from '../../../mapping/value-check.js';
import type { TableRecord } from '../../../migrate/bookkeeping/records.js';
import type { FoundColumn } from '../findings.js';
import { plainDefault } from './plain-default.js';

/** A column with its type and with what fills it, or the reason why no type fits. */
export async function readColumn(
  catalog: Catalog,
  connection: Connection,
  table: Table,
  column: Column,
  record: TableRecord | undefined,
): Promise<FoundColumn | string> {
  const recorded = record?.columns.find(({ name }) => name === column.name)?.type;
  const detected = recorded ? parseValueType(recorded) : await catalog.detectType(connection, table, column);
  if (typeof detected === 'string') {
    return detected;
  }
  const found = { ...column, isOwn: recorded !== undefined, valueType: withLabels(detected, column.labels) };
  if (table.virtual || !isFilled(column)) {
    return found;
  }
  const value = column.default === undefined ? undefined : plainDefault(column.default, found.valueType, catalog);
  if (value !== undefined) {
    return { ...found, value };
  }
  return { ...found, sql: await catalog.detectExpression(connection, table, column) };
}

/** Notes on what a new database that is made from the entities will lack of a column. */
export function lostParts(table: Table, column: FoundColumn): string[] {
  if (table.virtual) {
    return [];
  }
  const place = `${table.name}.${column.name}`;
  const notes: string[] = [];
  if (column.domain !== undefined) {
    notes.push(`the domain ${column.domain} of ${place}: a new database gets its base type`);
  }
  if (isFilled(column) && !column.increment && column.value === undefined && column.sql === undefined) {
    const part = column.computed ? 'formula' : 'default';
    notes.push(`the ${part} of ${place}: it needs a function or a type that a new database lacks`);
  }
  return notes;
}

function isFilled(column: Column): boolean {
  return column.default !== undefined || column.computed === true || column.increment === true;
}

function withLabels(type: ValueType, labels: Column['labels']): ValueType {
  if (!labels || type.native === undefined) {
    return type;
  }
  return type.items ? { ...type, items: { ...type.items, enum: labels } } : { ...type, enum: labels };
}
