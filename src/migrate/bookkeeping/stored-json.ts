import type { ColumnRecord, MappedTable, TableRecord } from './records.js';

// The bookkeeping holds JSON as text, which a hand may have edited. Each reader gives `undefined` for damaged text.

export function readTableRecord(text: unknown): TableRecord | undefined {
  const record = parse(text) as Partial<TableRecord> | null | undefined;
  const hasColumns = isListOfNamed(record?.columns) && record!.columns!.every(isColumnRecord);
  const isWhole = hasColumns && isListOfText(record!.constraints) && isListOfText(record!.formerly ?? []);
  return isWhole ? (record as TableRecord) : undefined;
}

function isColumnRecord({ type, adopted, formula, itemEnum, formerly }: ColumnRecord): boolean {
  const texts = [type, adopted, formula].filter((text) => text !== undefined);
  return isListOfText(texts) && Array.isArray(itemEnum ?? []) && isListOfText(formerly ?? []);
}

export function readMappedTables(text: unknown): MappedTable[] | undefined {
  const tables = parse(text) as MappedTable[];
  return isListOfNamed(tables) && tables.every(({ columns }) => isListOfNamed(columns)) ? tables : undefined;
}

export function readNotices(text: unknown): string[] | undefined {
  const notices = parse(text);
  return isListOfText(notices) ? notices : undefined;
}

function parse(text: unknown): unknown {
  try {
    return JSON.parse(String(text));
  } catch {
    return undefined;
  }
}

function isListOfText(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === 'string');
}

function isListOfNamed(value: unknown): boolean {
  return Array.isArray(value) && value.every((item) => typeof item?.name === 'string');
}
