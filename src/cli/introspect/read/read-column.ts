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
  live: Column,
  record: TableRecord | undefined,
): Promise<FoundColumn | string> {
  const column = table.virtual || live.computed ? live : withDomainRules(live);
  const recorded = record?.columns.find(({ name }) => name === column.name)?.type;
  const detected = recorded ? parseValueType(recorded) : await catalog.detectType(connection, table, column);
  if (typeof detected === 'string') {
    return detected;
  }
  const typed = { ...column, isOwn: recorded !== undefined, valueType: withLabels(detected, column.labels) };
  const misfit = typed.isOwn ? undefined : await catalog.detectMisfit(connection, table, column, detected);
  const found: FoundColumn = misfit ? withMisfit(typed, misfit, catalog) : typed;
  if (table.virtual || !isFilled(column)) {
    return found;
  }
  const value = column.default === undefined ? undefined : plainDefault(column.default, found.valueType, catalog);
  if (value !== undefined) {
    return { ...found, value };
  }
  return { ...found, sql: await catalog.detectExpression(connection, table, column) };
}

/** Notes on what the entities, or a new database that is made from them, will lack of a column. */
export function lostParts(table: Table, column: FoundColumn): string[] {
  const place = `${table.name}.${column.name}`;
  const notes = misfitNotes(place, column);
  if (table.virtual) {
    return notes;
  }
  if (column.domain !== undefined) {
    notes.push(`the domain ${column.domain} of ${place}: a new database gets its base type`);
  }
  if (isFilled(column) && !column.increment && column.value === undefined && column.sql === undefined) {
    const part = column.computed ? 'formula' : 'default';
    notes.push(`the ${part} of ${place}: it needs a function or a type that a new database lacks`);
  }
  return notes;
}

function misfitNotes(place: string, { misfit, valueType }: FoundColumn): string[] {
  if (misfit === undefined) {
    return [];
  }
  return valueType.native === undefined
    ? [`some values of ${place}: a row that holds ${misfit} is read, but cannot be saved with that value`]
    : [`the type of ${place}: a row or its default holds ${misfit}, so it is mapped as text`];
}

function withDomainRules(column: Column): Column {
  const { nullable, domainIsRequired, domainDefault } = column;
  return { ...column, nullable: nullable && !domainIsRequired, default: column.default ?? domainDefault };
}

/** Text holds any value, where the engine lets it stand for the column's own type. */
function withMisfit(column: FoundColumn, misfit: string, catalog: Catalog): FoundColumn {
  const asText: ValueType = { type: 'text', native: column.type };
  const helps = column.valueType.type !== 'text' && catalog.fits(column.type, asText);
  return { ...column, misfit, valueType: helps ? asText : column.valueType };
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
