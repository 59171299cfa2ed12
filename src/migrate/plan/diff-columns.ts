import { type Column, findNamed, type Table } from '../../engine/schema/tables.js';
import { quoteName, sameSql } from '../../engine/sql-text.js';
import { allowsAll, formatValueType, membersOf, parseValueType, withMembers } from '../../mapping/conversion.js';
import { NUMBER_TYPES, type ValueType } from '../../mapping/value-check.js';
import type { ColumnRecord } from '../bookkeeping/records.js';
import { diffEnum } from './diff-enum.js';
import { formerNames } from './match-names.js';
import { type ColumnPair, columnRecord, type DiffContext, type TablePair } from './table-pair.js';
import type { WantedColumn } from './wanted-tables.js';

/** The record of a column that mirrorm made or converted. */
export function madeRecord(wanted: WantedColumn, before?: ColumnRecord): ColumnRecord {
  if (wanted.formula) {
    return adoptedRecord({ wanted, record: before });
  }
  const withDefault = wanted.default === undefined ? {} : { default: true as const };
  return {
    name: wanted.name,
    type: formatValueType(wanted.valueType),
    ...itemEnumOf(wanted),
    ...withDefault,
    ...formerNames(wanted, before?.formerly),
  };
}

function adoptedRecord({ wanted, record }: Pick<ColumnPair, 'wanted' | 'record'>): ColumnRecord {
  return {
    name: wanted.name,
    adopted: formatValueType(wanted.valueType),
    ...(wanted.formula === undefined ? {} : { formula: wanted.formula }),
    ...itemEnumOf(wanted),
    ...formerNames(wanted, record?.formerly),
  };
}

function itemEnumOf({ meta, labels }: WantedColumn): Pick<ColumnRecord, 'itemEnum'> {
  const members = meta.items || labels ? membersOf(meta) : undefined;
  return members ? { itemEnum: members } : {};
}

/** Adds the changes to the columns of a table that exists, and gives their new records. */
export function diffColumns(pair: TablePair, table: Table, context: DiffContext): ColumnRecord[] {
  const { catalog } = context;
  const records = pair.wanted.columns.map((wanted) => {
    const live = pair.columns.get(wanted);
    if (!live) {
      return addColumn(pair, wanted, context);
    }
    const record = columnRecord(pair.record, live.name, catalog);
    return diffColumn(
      {
        table: pair.wanted.name,
        wanted,
        live,
        record,
        ownConstraints: pair.record?.constraints ?? [],
        toType: catalog.typeName(wanted.meta, table),
      },
      table,
      context,
    );
  });
  const matched = new Set(pair.columns.values());
  const unmapped = table.columns.filter((column) => !matched.has(column) && !column.implicit);
  return [...records, ...unmapped.flatMap((column) => keepOrDrop(pair, column, context) ?? [])];
}

function addColumn(pair: TablePair, wanted: WantedColumn, { catalog, changes, notices }: DiffContext): ColumnRecord {
  const { name, within } = wanted;
  const table = pair.wanted.name;
  changes.push({ kind: 'addColumn', table, column: { ...wanted, type: catalog.typeName(wanted.meta, pair.live) } });
  if (within?.default !== undefined) {
    changes.push({ kind: 'fill', table, column: name, value: within.default, where: anyPresent(within.columns) });
  }
  if (columnRecord(pair.record, name, catalog) && !pair.live!.columns.some((column) => column.name === name)) {
    notices.push(`${table}.${name} was removed by hand. It is added again, without its values.`);
  }
  return madeRecord(wanted);
}

export function anyPresent(columns: readonly string[]): string {
  return columns.map((name) => `${quoteName(name)} IS NOT NULL`).join(' OR ');
}

function diffColumn(pair: ColumnPair, liveTable: Table, context: DiffContext): ColumnRecord {
  const { table, wanted, live, record } = pair;
  const { catalog, changes } = context;
  const column = wanted.name;
  if (catalog.foldName(live.name) !== catalog.foldName(column)) {
    changes.push({ kind: 'renameColumn', table, column: live.name, to: column });
  }
  if (live.computed) {
    checkComputed(pair, context);
    return adoptedRecord(pair);
  }
  checkNotComputed(pair, liveTable, context);

  const converts = needsConversion(pair, context);
  // A column that mirrorm converts is its own from then on.
  const isOwn = converts || record?.type !== undefined;
  if (converts) {
    convert(pair, liveTable, context);
  } else {
    redeclare(pair, context);
  }
  if (isOwn) {
    checkCounter(pair, context);
    diffDefault(pair, converts, context);
  } else {
    diffAdoptedDefault(pair, liveTable, context);
  }
  diffEnum(pair, liveTable, context);
  const isKeptByDomain = live.domainIsRequired && !wanted.nullable;
  if (live.nullable !== wanted.nullable && !isKeptByDomain && (isOwn || !wanted.meta.primary)) {
    changes.push({ kind: 'setNullable', table, column, nullable: wanted.nullable });
  }
  return isOwn ? madeRecord(wanted, record) : adoptedRecord(pair);
}

function checkComputed({ table, wanted, record }: ColumnPair, { blockers, notices }: DiffContext): void {
  const label = `${table}.${wanted.name}`;
  if (wanted.meta.generated !== 'always') {
    blockers.push(`${label} is computed by the database. Add { generated: 'always' }.`);
  } else if (wanted.formula && record?.formula && !sameSql(wanted.formula, record.formula)) {
    notices.push(
      `${label} keeps the formula that it was made with. To use another, give the column a new name, or change it by hand.`,
    );
  }
}

/** mirrorm never writes such a property, so new rows would get no value unless a trigger gives them one. */
function checkNotComputed({ table, wanted, live }: ColumnPair, { triggers }: Table, { blockers }: DiffContext): void {
  if (wanted.formula && !live.increment && !triggers?.length) {
    blockers.push(
      `${table}.${wanted.name} has a formula in the entity, but holds stored values in the database. Give the column a new name, or remove { generated, sql }.`,
    );
  }
}

function needsConversion({ wanted, live, record, toType }: ColumnPair, { catalog }: DiffContext): boolean {
  const { valueType } = wanted;
  if (valueType.native !== undefined) {
    return ![live.type, live.domain].some((declared) => declared && catalog.fits(declared, valueType));
  }
  if (record?.type === undefined) {
    return !catalog.fits(live.type, valueType);
  }
  const isRedeclared =
    record.type !== formatValueType(valueType) && !valueType.items && !parseValueType(record.type).items;
  return live.type !== toType || isRedeclared;
}

/** A column that fits its new type as it is must still hold only values of that type. */
function redeclare({ table, wanted, live, record }: ColumnPair, { changes }: DiffContext): void {
  const isArrayOrEnum = wanted.valueType.items || wanted.labels || parseValueType(record?.type ?? '').items;
  const declaredBefore = record?.adopted ?? (isArrayOrEnum ? record?.type : undefined);
  if (declaredBefore === undefined) {
    return;
  }
  const from = withMembers(parseValueType(declaredBefore), record?.itemEnum);
  const to = wanted.valueType;
  const portable = (type: ValueType): string => formatValueType({ ...type, native: undefined });
  const members = itemEnumOf(wanted).itemEnum;
  const isNarrower = !allowsAll(members, record?.itemEnum);
  // An enum type gains the values that it lacks in steps of their own.
  const gainsLabels = wanted.labels !== undefined && !allowsAll(live.labels, wanted.labels);
  const isWider = !gainsLabels && !allowsAll(record?.itemEnum, members);
  if (portable(from) !== portable(to) || isNarrower || isWider) {
    changes.push({ kind: 'redeclareColumn', table, column: wanted.name, from, to });
  }
}

function convert(pair: ColumnPair, liveTable: Table, context: DiffContext): void {
  const { table, wanted, live, toType } = pair;
  const obstacle = `cannot change the type of ${table}.${wanted.name}`;
  if (live.type !== toType && live.fixedDependents?.length) {
    context.blockers.push(
      `${obstacle}: ${live.fixedDependents.join(', ')} depends on it. Drop that first, and make it again afterwards.`,
    );
  }
  const from = presentType(pair, liveTable, context);
  if (
    wanted.valueType.native !== undefined ||
    wanted.valueType.items ||
    (from.items && wanted.valueType.type !== 'text')
  ) {
    const blocker = `${obstacle} from ${live.type} to ${toType}: mirrorm converts no arrays, and nothing to a native type. Change it by hand.`;
    context.blockers.push(blocker);
    if (NUMBER_TYPES.includes(wanted.valueType.type) && context.catalog.stillServes(live.type, wanted.valueType)) {
      context.bearable.add(blocker);
    }
  } else if (live.domain) {
    context.blockers.push(`${obstacle}: it would lose its domain ${live.domain}. Change it by hand.`);
  }
  context.changes.push({
    kind: 'convertColumn',
    table,
    column: wanted.name,
    from: from.items ? { type: 'text' } : from,
    to: wanted.valueType,
    fromType: live.type,
    toType,
    collation: live.collation,
  });
}

/** The recorded type tells more than the declared one, unless the column was changed by hand since. */
function presentType({ live, record }: ColumnPair, liveTable: Table, { catalog }: DiffContext): ValueType {
  const recorded = record?.type === undefined ? undefined : parseValueType(record.type);
  if (recorded && catalog.typeName(recorded, liveTable) === live.type) {
    return { ...recorded, native: undefined };
  }
  return catalog.typeOf(live.type) ?? { type: 'text' };
}

function checkCounter({ table, wanted, live }: ColumnPair, { blockers }: DiffContext): void {
  const canCount = wanted.meta.type === 'integer' || wanted.meta.type === 'bigint';
  const startsCounting = wanted.increment && !live.increment;
  const stopsCounting = live.increment && !canCount;
  if (startsCounting || stopsCounting) {
    blockers.push(
      `cannot change whether the key ${table}.${wanted.name} counts up. Keep its type, or move the rows to a new entity.`,
    );
  }
}

/** A default that others made stays unless the entity states one. */
function diffDefault(
  { table, wanted, live, record, toType }: ColumnPair,
  converts: boolean,
  { changes }: DiffContext,
): void {
  const column = wanted.name;
  const isManaged = wanted.default !== undefined || record?.default === true;
  let present = live.default;
  // A default of the old type would stand in the way of the conversion.
  if (isManaged && converts && live.type !== toType && present !== undefined) {
    changes.push({ kind: 'setDefault', table, column, from: present, to: undefined });
    present = undefined;
  }
  const isLeftToDatabase = wanted.default === undefined && wanted.meta.generated === 'byDefault';
  if (isManaged && !isLeftToDatabase && !sameSql(present, wanted.default)) {
    changes.push({ kind: 'setDefault', table, column, from: present, to: wanted.default });
  }
}

/** mirrorm fills in defaults itself, so an adopted column keeps its own until a release changes the entity's. */
function diffAdoptedDefault(
  { table, wanted, live }: ColumnPair,
  liveTable: Table,
  { catalog, releaseBefore, changes }: DiffContext,
): void {
  const columnsBefore = findNamed(releaseBefore, liveTable.name, catalog.foldName)?.columns ?? [];
  const before = findNamed(columnsBefore, live.name, catalog.foldName)?.statedDefault;
  const isChanged = before !== undefined && wanted.default !== undefined && before !== wanted.default;
  if (isChanged && !sameSql(live.default, wanted.default)) {
    changes.push({ kind: 'setDefault', table, column: wanted.name, from: live.default, to: wanted.default });
  }
}

/** Handles a live column that no property maps, and gives its record if it keeps one. */
function keepOrDrop(pair: TablePair, live: Column, context: DiffContext): ColumnRecord | undefined {
  const { catalog, changes, notices, blockers } = context;
  const table = pair.wanted.name;
  const label = `${table}.${live.name}`;
  if (pair.dropped.has(live)) {
    if (live.dependents?.length) {
      blockers.push(`cannot drop ${label}: ${live.dependents.join(', ')} depends on it. Drop that first.`);
    }
    changes.push({ kind: 'dropColumn', table, column: live.name });
    return undefined;
  }
  const record = columnRecord(pair.record, live.name, catalog);
  const blocksInserts = !live.nullable && live.default === undefined && !live.computed && !live.increment;
  if (!record) {
    const warning = blocksInserts ? ' It is required and has no default, so inserts will fail.' : '';
    notices.push(`${label} is not mapped, and stays as it is.${warning}`);
    return undefined;
  }
  if (blocksInserts) {
    changes.push({ kind: 'setNullable', table, column: live.name, nullable: true });
  }
  notices.push(keptColumnNotice(pair, live, context));
  return record;
}

function keptColumnNotice({ wanted, columns }: TablePair, live: Column, { wording }: DiffContext): string {
  const label = `${wanted.name}.${live.name}`;
  const added = wanted.columns.filter((column) => !columns.has(column) && !column.meta.role).map(({ name }) => name);
  const successors = added.length > 0 ? ` to ${added.join(' or ')}` : '';
  return (
    `${label} is no longer mapped, and keeps its data. If it was renamed${successors}, add { renamedFrom: '${live.name}' }. ` +
    `To remove it, ${wording.drop(label)}.`
  );
}
