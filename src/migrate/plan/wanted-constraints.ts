import { createHash } from 'node:crypto';
import type { Catalog } from '../../engine/schema/catalog.js';
import { columnPart } from '../../engine/schema/standard-ddl.js';
import type { Check, ForeignKey, Index, IndexPart } from '../../engine/schema/tables.js';
import { codeTokens, quoteName, sourceOf } from '../../engine/sql-text.js';
import type { ColumnMeta, EntityMeta, IndexMeta } from '../../entity/metadata.js';
import { fitName } from '../../entity/naming.js';
import type { Schema } from '../../entity/schema.js';

interface Naming {
  /** The user chose the name, so it counts. */
  named?: boolean;
}

export interface WantedIndex extends Index, Naming {
  /** Any index that starts with the same columns will do, as for a foreign key. */
  anyExtension?: boolean;
}

export interface WantedForeignKey extends ForeignKey, Naming {
  /** What the relation states. A key that others made may differ in the rest. */
  stated: Partial<Pick<ForeignKey, 'onDelete' | 'onUpdate' | 'deferrable'>>;
}

export type WantedConstraint = WantedIndex | WantedForeignKey | (Check & Naming);

export function wantedConstraints(entity: EntityMeta, schema: Schema, catalog: Catalog): WantedConstraint[] {
  return [
    ...indexes(entity, schema, catalog),
    ...enumChecks(entity, catalog),
    ...checks(entity),
    ...foreignKeys(entity, schema),
  ];
}

/** An index without a name of its own is left out where the key or an earlier one does its job. */
function indexes(entity: EntityMeta, { joins }: Schema, catalog: Catalog): WantedIndex[] {
  const over = (columns: readonly ColumnMeta[], unique: boolean): WantedIndex =>
    toIndex(entity, { parts: namesOf(columns).map((name) => columnPart(name)), unique });
  const owning = entity.relations.filter((relation) => relation.keys.length > 0);
  const candidates = [
    ...entity.indexes.map((index) => declaredIndex(entity, index, catalog)),
    ...entity.columns.filter((column) => column.unique).map((column) => over([column], true)),
    ...owning.filter(({ kind }) => kind === 'oneToOne').map((relation) => over(joins.get(relation)!.from, true)),
    ...entity.columns.filter((column) => column.index).map((column) => over([column], false)),
    ...owning
      .filter(({ options }) => options.index !== false)
      .map((relation) => ({ ...over(joins.get(relation)!.from, false), anyExtension: true })),
  ];
  const chosen: WantedIndex[] = candidates.length > 0 ? [over(entity.primaryKey, true)] : [];
  for (const index of candidates) {
    if (index.named || !chosen.some((other) => makesNeedless(other, index))) {
      chosen.push(index);
    }
  }
  return chosen.slice(1);
}

function makesNeedless(other: Index, index: WantedIndex): boolean {
  const hasParts = index.parts.every(({ sql, descending }, position) => {
    const part = other.parts[position];
    return part?.sql === sql && (part.descending || !descending);
  });
  return (
    hasParts &&
    (index.anyExtension === true || other.parts.length === index.parts.length) &&
    other.where === index.where &&
    other.using === index.using &&
    (other.unique || !index.unique)
  );
}

function declaredIndex(entity: EntityMeta, index: IndexMeta, catalog: Catalog): WantedIndex {
  const parts = index.parts.map(
    ({ column, expression, descending }): IndexPart =>
      column ? columnPart(column.name, descending) : { sql: withoutSurroundings(expression), descending },
  );
  const where = index.where ? withoutSurroundings(index.where) : undefined;
  const derived = toIndex(entity, {
    parts,
    unique: index.unique === true,
    where,
    using: catalog.indexMethod(index.using),
  });
  return index.name === undefined ? derived : { ...derived, name: index.name, named: true };
}

function toIndex(entity: EntityMeta, shape: Pick<Index, 'parts' | 'unique' | 'where' | 'using'>): WantedIndex {
  const { parts, unique, where, using } = shape;
  const columns = parts.flatMap(({ column }) => column ?? []);
  const words = [
    ...parts.map(({ column, sql, descending }) => (column ?? digest(sql)) + (descending ? '_desc' : '')),
    ...(where ? [digest(where)] : []),
    ...(using ? [using] : []),
  ];
  const isOrdinary = columns.length === parts.length && !using;
  return {
    kind: 'index',
    name: derivedName(entity, words, unique ? 'key' : 'idx'),
    ...shape,
    columns: isOrdinary ? columns : [],
  };
}

function enumChecks(entity: EntityMeta, catalog: Catalog): Check[] {
  return entity.columns
    .filter((column) => column.enum && !enumLabels(column, catalog))
    .map((column) => ({
      kind: 'check',
      name: derivedName(entity, [column.name], 'enum'),
      sql: enumSql(column, catalog),
    }));
}

/** The values of a column's enum, if that is a type of the engine's own and needs no check. */
export function enumLabels(column: ColumnMeta, catalog: Catalog): string[] | undefined {
  const { native } = catalog.storedType(column);
  const { type, enum: members } = column.items ?? column;
  const namesEnum = native !== undefined && type === 'text' && !catalog.typeOf(catalog.typeName({ type, native }));
  return namesEnum ? members?.map(String) : undefined;
}

export function enumSql(column: ColumnMeta, catalog: Catalog): string {
  return `${quoteName(column.name)} IN (${column.enum!.map((member) => catalog.literal(column, member)).join(', ')})`;
}

function checks(entity: EntityMeta): WantedConstraint[] {
  return entity.checks.map(({ name, sql }) => ({
    kind: 'check',
    name: name === undefined ? derivedName(entity, [digest(sql)], 'check') : fitName(name),
    named: name !== undefined,
    sql: withoutSurroundings(sql),
  }));
}

function foreignKeys(entity: EntityMeta, { joins }: Schema): WantedForeignKey[] {
  return entity.relations
    .filter(({ keys, options }) => keys.length > 0 && options.constraint !== false)
    .filter((relation) => !joins.get(relation)!.target.readOnly)
    .map((relation) => {
      const { onDelete, onUpdate, deferrable } = relation.options;
      const { from, to, target } = joins.get(relation)!;
      return {
        kind: 'foreignKey',
        name: derivedName(entity, namesOf(from), 'fkey'),
        columns: namesOf(from),
        table: target.table,
        references: namesOf(to),
        onDelete: onDelete ?? 'no action',
        onUpdate: onUpdate ?? 'no action',
        deferrable: deferrable ?? false,
        stated: { onDelete, onUpdate, deferrable },
      };
    });
}

/** A comment at the end of a user's expression would swallow the SQL after it. */
function withoutSurroundings(sql: string): string {
  return sourceOf(sql, codeTokens(sql, false));
}

function derivedName({ schema, bareTable }: EntityMeta, parts: readonly string[], suffix: string): string {
  return fitName([...(schema === undefined ? [] : [schema]), bareTable, ...parts, suffix].join('_'));
}

function digest(sql: string): string {
  return createHash('sha256').update(sql).digest('hex').slice(0, 6);
}

export function namesOf(columns: readonly ColumnMeta[]): string[] {
  return columns.map((column) => column.name);
}
