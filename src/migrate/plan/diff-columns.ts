import type { Column, Table } from '../../engine/schema/catalog.js';
import { quoteName, sameSql } from '../../engine/sql-text.js';
import { formatValueType, parseValueType } from '../../mapping/conversion.js';
import type { ValueType } from '../../mapping/value-check.js';
import type { ColumnRecord } from '../bookkeeping/bookkeeping.js';
import { formerNames } from './match-names.js';
import type { DiffContext, TablePair } from './table-pair.js';
import type { WantedColumn } from './wanted-tables.js';

export function recordOf(
  { record }: TablePair,
  { name }: Column,
  { catalog: { foldName } }: Pick<DiffContext, 'catalog'>,
): ColumnRecord | undefined {
  return record?.columns.find((column) => foldName(column.name) === foldName(name));
}

export function madeRecord(wanted: WantedColumn, before?: ColumnRecord): ColumnRecord {
  const withDefault = wanted.default === undefined ? {} : { default: true as const };
  return {
    name: wanted.name,
    type: formatValueType(wanted.meta),
    ...withDefault,
    ...formerNames(wanted, before?.formerly),
  };
}

/** Adds the changes to the columns of a table that exists, and gives their new records. */
export function diffColumns(pair: TablePair, live: Table, context: DiffContext): ColumnRecord[] {
  const records = pair.wanted.columns.map((wanted) => {
    const column = pair.columns.get(wanted);
    return column ? diffColumn(pair, wanted, column, context) : addColumn(pair, wanted, context);
  });
  const matched = new Set(pair.columns.values());
  const unmapped = live.columns.filter((column) => !matched.has(column) && !column.implicit);
  return [...records, ...unmapped.flatMap((column) => keepOrDrop(pair, column, context) ?? [])];
}

function addColumn(pair: TablePair, wanted: WantedColumn, context: DiffContext): ColumnRecord {
  const { name, within } = wanted;
  const table = pair.wanted.name;
  const { changes, catalog } = context;
  changes.push({ kind: 'addColumn', table, column: { ...wanted, type: catalog.typeName(wanted.meta, pair.live) } });
  if (within?.default !== undefined) {
    changes.push({ kind: 'fill', table, column: name, value: within.default, where: anyPresent(within.columns) });
  }
  if (recordOf(pair, wanted, context) && !pair.live!.columns.some((column) => column.name === name)) {
    context.notices.push(`${table}.${name} was removed by hand. It is added again, without its values.`);
  }
  return madeRecord(wanted);
}

export function anyPresent(columns: readonly string[]): string {
  return columns.map((name) => `${quoteName(name)} IS NOT NULL`).join(' OR ');
}

function diffColumn(pair: TablePair, wanted: WantedColumn, live: Column, context: DiffContext): ColumnRecord {
  const { catalog, changes, blockers } = context;
  const { name: column, meta } = wanted;
  const table = pair.wanted.name;
  const record = recordOf(pair, live, context);
  const adopted = { name: column, adopted: formatValueType(meta), ...formerNames(wanted, record?.formerly) };
  if (catalog.foldName(live.name) !== catalog.foldName(column)) {
    changes.push({ kind: 'renameColumn', table, column: live.name, to: column });
  }
  if (live.computed && meta.generated !== 'always') {
    blockers.push(`${table}.${column} is computed by the database. Add { generated: 'always' }.`);
  }
  if (live.computed) {
    return adopted;
  }

  const toType = catalog.typeName(meta, pair.live);
  const declared = record?.type === undefined ? undefined : parseValueType(record.type);
  const asRecorded = declared && catalog.typeName(declared, pair.live) === live.type ? declared : undefined;
  const converts = declared
    ? live.type !== toType || record?.type !== formatValueType(meta)
    : !catalog.fits(live.type, meta);
  const owned = declared !== undefined || converts;
  const counts = (type: ValueType): boolean => type.type === 'integer' || type.type === 'bigint';
  if (owned && (wanted.increment ? !live.increment : live.increment && !counts(meta))) {
    blockers.push(
      `cannot change whether the key ${table}.${column} counts up. Keep its type, or move the rows to a new entity.`,
    );
  }
  let liveDefault = live.default;
  if (converts) {
    const from = asRecorded ?? catalog.typeOf(live.type) ?? { type: 'text' };
    if (live.type !== toType && live.dependents?.length) {
      blockers.push(
        `cannot change the type of ${table}.${column}: ${live.dependents.join(', ')} depends on it. Drop that first, and make it again afterwards.`,
      );
    }
    if (live.domain) {
      blockers.push(
        `cannot change the type of ${table}.${column}: it would lose its domain ${live.domain}. Change it by hand.`,
      );
    }
    // A default of the old type would stand in the way.
    if ((record?.default || wanted.default !== undefined) && live.type !== toType && liveDefault !== undefined) {
      changes.push({ kind: 'setDefault', table, column, from: liveDefault, to: undefined });
      liveDefault = undefined;
    }
    changes.push({
      kind: 'convertColumn',
      table,
      column,
      from,
      to: meta,
      fromType: live.type,
      toType,
      collation: live.collation,
    });
  } else if (record?.adopted && record.adopted !== adopted.adopted) {
    changes.push({ kind: 'redeclareColumn', table, column, from: parseValueType(record.adopted), to: meta });
  }
  // mirrorm fills in defaults itself, so an adopted column needs none, and a hand-made one stays.
  const setsDefault = wanted.default !== undefined || (record?.default && meta.generated !== 'byDefault');
  if (owned && setsDefault && !sameSql(liveDefault, wanted.default)) {
    changes.push({ kind: 'setDefault', table, column, from: liveDefault, to: wanted.default });
  }
  if (live.nullable !== wanted.nullable && !(meta.primary && !owned)) {
    changes.push({ kind: 'setNullable', table, column, nullable: wanted.nullable });
  }
  return owned ? madeRecord(wanted, record) : adopted;
}

function keepOrDrop(pair: TablePair, live: Column, context: DiffContext): ColumnRecord | undefined {
  const { changes, notices, blockers } = context;
  const table = pair.wanted.name;
  const label = `${table}.${live.name}`;
  const record = recordOf(pair, live, context);
  if (pair.dropped.has(live)) {
    if (live.dependents?.length) {
      blockers.push(`cannot drop ${label}: ${live.dependents.join(', ')} depends on it. Drop that first.`);
    }
    changes.push({ kind: 'dropColumn', table, column: live.name });
    return undefined;
  }
  const blocksInserts = !live.nullable && live.default === undefined && !live.computed && !live.increment;
  if (!record) {
    notices.push(
      `${label} is not mapped, and stays as it is.${blocksInserts ? ' It is required and has no default, so inserts will fail.' : ''}`,
    );
    return undefined;
  }
  if (blocksInserts) {
    changes.push({ kind: 'setNullable', table, column: live.name, nullable: true });
  }
  const added = pair.wanted.columns
    .filter((column) => !pair.columns.has(column) && !column.meta.role)
    .map((column) => column.name);
  const renamed = `If it was renamed${added.length > 0 ? ` to ${added.join(' or ')}` : ''}, add { renamedFrom: '${live.name}' }.`;
  notices.push(
    `${label} is no longer mapped, and keeps its data. ${renamed} To remove it, migrate with { drop: ['${label}'] }.`,
  );
  return record;
}
