import { type Column, type Constraint, findNamed, type Table } from '../../engine/schema/tables.js';
import { sameSql } from '../../engine/sql-text.js';
import { recordOf, targetColumn, targetColumnName, targetTable } from './counterparts.js';
import { countOwnRows, type Side } from './side.js';

const KINDS = { index: 'index', check: 'check', foreignKey: 'foreign key' };
const USUAL_COLLATION = /^"?(default|c|binary)"?$/i;

/** Names what the source has and the target lacks. */
export async function leftOut(source: Side, target: Side): Promise<string[]> {
  const schemas = new Set(source.tables.map(({ schema }) => schema));
  const others = source.catalog.copying.hasWholeDatabase ? await source.catalog.otherSchemas(source.connection) : [];
  return [
    ...others.filter((schema) => !schemas.has(schema)).map((schema) => `the schema ${schema}, which no entity names`),
    ...(await derivedTables(source, target)),
    ...source.tables.flatMap((table) => partsOfTable(source, target, table)),
    ...(await missingFeatures(source, target)),
  ];
}

async function missingFeatures(source: Side, target: Side): Promise<string[]> {
  const present = new Set(await target.catalog.copying.features(target.connection, target.tables));
  const features = await source.catalog.copying.features(source.connection, source.tables);
  return features.filter((feature) => !present.has(feature));
}

async function derivedTables(source: Side, target: Side): Promise<string[]> {
  const phrases: string[] = [];
  const withRows = await source.catalog.copying.virtualTablesWithRows(source.connection);
  for (const table of source.found.live.filter((each) => !source.tables.includes(each))) {
    const kind = await source.catalog.copying.kindOf(source.connection, table);
    if (withRows.has(table.name)) {
      const rows = await countOwnRows(source, table);
      phrases.push(`the ${kind} ${table.name} and its ${rows} ${rows === 1 ? 'row' : 'rows'}`);
    } else if (!findNamed(target.found.live, table.name, target.catalog.foldName)) {
      phrases.push(`the ${kind} ${table.name}`);
    } else if (kind !== 'view') {
      phrases.push(`the rows of the ${kind} ${table.name}`);
    }
  }
  return phrases;
}

function partsOfTable(source: Side, target: Side, from: Table): string[] {
  const to = targetTable(target, from, source)!;
  const columns = from.columns.flatMap((column) =>
    partsOfColumn(column, targetColumn(target, to, source, from, column.name)).map(
      (part) => `the ${part} ${from.name}.${column.name}`,
    ),
  );
  const constraints = missingConstraints(source, from, to).map(
    (each) => `the ${KINDS[each.kind]} ${each.name || describe(each)} of ${from.name}`,
  );
  const triggers = (from.triggers ?? [])
    .filter((name) => !to.triggers?.includes(name))
    .map((name) => `the trigger ${name} of ${from.name}`);
  return [...columns, ...constraints, ...triggers];
}

function partsOfColumn(from: Column, to: Column | undefined): string[] {
  if (!to) {
    return from.computed ? ['generated column'] : [];
  }
  const hasDefault = from.default !== undefined && !/^null\b/i.test(from.default);
  const hasCollation = from.collation !== undefined && !USUAL_COLLATION.test(from.collation);
  const losses = {
    'formula of': from.computed && !to.computed,
    'default of': hasDefault && to.default === undefined && !to.increment,
    'collation of': hasCollation && from.collation !== to.collation,
    'domain of': from.domain !== undefined && to.domain === undefined,
  };
  return Object.entries(losses).flatMap(([part, isLost]) => (isLost ? part : []));
}

function missingConstraints(source: Side, from: Table, to: Table): Constraint[] {
  const isMapped = source.found.pairs.some(({ live }) => live === from);
  // The entities have made their own in the target, in whatever form its engine needs.
  const fromEntities = isMapped ? recordOf(source, from)?.constraints : undefined;
  const rename = (column: string): string => targetColumnName(source, from, column);
  return from.constraints
    .filter(({ name }) => !fromEntities?.includes(name))
    .filter((own) => !to.constraints.some((other) => isSame(own, other, rename)));
}

function describe(constraint: Constraint): string {
  return `(${constraint.kind === 'check' ? constraint.sql : constraint.columns.join(', ')})`;
}

function isSame(own: Constraint, other: Constraint, rename: (column: string) => string): boolean {
  if (own.kind === other.kind && own.name !== '' && own.name === other.name) {
    return true;
  }
  if (own.kind === 'check' || other.kind === 'check') {
    return own.kind === 'check' && other.kind === 'check' && sameSql(own.sql, other.sql);
  }
  const hasSameColumns = own.columns.length > 0 && `${own.columns.map(rename)}` === `${other.columns}`;
  if (own.kind === 'index' && other.kind === 'index') {
    return hasSameColumns && own.unique === other.unique && sameSql(own.where, other.where);
  }
  return hasSameColumns && own.kind === other.kind;
}
