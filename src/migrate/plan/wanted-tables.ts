import { createHash } from 'node:crypto';
import type { Catalog, Column, Constraint, Index, Table } from '../../engine/schema/catalog.js';
import { codeTokens, quoteName } from '../../engine/sql-text.js';
import { type ColumnMeta, type EntityMeta, embeddedAround } from '../../entity/metadata.js';
import { fitName } from '../../entity/naming.js';
import type { Schema } from '../../entity/schema.js';
import { encoder } from '../../mapping/column-codec.js';
import { constantDefault, defaultsToNow } from '../../validation/defaults.js';

export interface WantedColumn extends Column {
  meta: ColumnMeta;
  renamedFrom: readonly string[];
  /** For a required field of a nullable embedded object: when the object is there, and the field's default as SQL. */
  within?: { columns: readonly string[]; default: string | undefined };
}

export type WantedConstraint = Constraint & {
  /** The name is the user's, so it counts. */
  named?: boolean;
  /** Any index that starts with the same columns will do, or a foreign key with any `onDelete`. */
  lenient?: boolean;
};

/** The table that an entity asks for. */
export interface WantedTable extends Table {
  entity: EntityMeta;
  renamedFrom: readonly string[];
  columns: readonly WantedColumn[];
  constraints: readonly WantedConstraint[];
}

export function wantedTables(schema: Schema, catalog: Catalog): WantedTable[] {
  return schema.entities.map((entity) => ({
    entity,
    name: entity.table,
    renamedFrom: entity.renamedFrom,
    columns: entity.columns.map((column) => wantedColumn(entity, column, catalog)),
    primaryKey: namesOf(entity.primaryKey),
    constraints: [...indexes(entity, schema), ...checks(entity, catalog), ...foreignKeys(entity, schema)],
  }));
}

function wantedColumn(entity: EntityMeta, meta: ColumnMeta, catalog: Catalog): WantedColumn {
  const value = constantDefault(meta) ?? undefined;
  const fixed = value === undefined ? undefined : catalog.literal(meta, encoder(meta, 'store')(value));
  const sql = defaultsToNow(meta) ? catalog.now(meta) : fixed;
  const { name, renamedFrom, storesNull: nullable } = meta;
  const [type, increment] = [catalog.typeName(meta), meta.generated === 'increment'];
  const column = { meta, name, renamedFrom, nullable, type, increment, default: sql };
  const around = nullable && embeddedAround(entity, meta).findLast((field) => field.nullable);
  if (!around) {
    return column;
  }
  // A default in the database would make the object appear in rows that have none.
  return {
    ...column,
    default: undefined,
    within: meta.nullable ? undefined : { columns: namesOf(around.columns), default: sql },
  };
}

function indexes(entity: EntityMeta, { joins }: Schema): WantedConstraint[] {
  const found: (Index & WantedConstraint)[] = [];
  const add = (
    columns: readonly ColumnMeta[],
    unique: boolean,
    options: { name?: string; where?: string; lenient?: boolean } = {},
  ): void => {
    const names = namesOf(columns);
    const where = options.where && expression(options.where);
    const serves = (other: Pick<Index, 'columns' | 'unique' | 'where'>): boolean =>
      other.where === where &&
      (other.unique || !unique) &&
      startsWith(other.columns, names) &&
      (options.lenient || other.columns.length === names.length);
    if (!options.name && [{ columns: namesOf(entity.primaryKey), unique: true }, ...found].some(serves)) {
      return;
    }
    const name =
      options.name ?? derivedName(entity, [...names, ...(where ? [digest(where)] : [])], unique ? 'key' : 'idx');
    found.push({
      kind: 'index',
      name,
      columns: names,
      unique,
      where,
      named: options.name !== undefined,
      lenient: options.lenient,
    });
  };
  const owning = entity.relations.filter((relation) => relation.keys.length > 0);
  for (const index of entity.indexes) {
    add(index.columns, index.unique === true, index);
  }
  for (const column of entity.columns) {
    if (column.unique) {
      add([column], true);
    }
  }
  for (const relation of owning) {
    if (relation.kind === 'oneToOne') {
      add(joins.get(relation)!.from, true);
    }
  }
  for (const column of entity.columns) {
    if (column.index) {
      add([column], false);
    }
  }
  for (const relation of owning) {
    if (relation.options.index !== false) {
      add(joins.get(relation)!.from, false, { lenient: true });
    }
  }
  return found;
}

function checks(entity: EntityMeta, catalog: Catalog): WantedConstraint[] {
  const enums = entity.columns.flatMap((column): WantedConstraint[] => {
    if (!column.enum) {
      return [];
    }
    const sql = `${quoteName(column.name)} IN (${column.enum.map((member) => catalog.literal(column, member)).join(', ')})`;
    return [{ kind: 'check', name: derivedName(entity, [column.name], 'enum'), sql }];
  });
  const declared = entity.checks.map(
    ({ name, sql }): WantedConstraint => ({
      kind: 'check',
      name: name === undefined ? derivedName(entity, [digest(sql)], 'check') : fitName(name),
      named: name !== undefined,
      sql: expression(sql),
    }),
  );
  return [...enums, ...declared];
}

function foreignKeys(entity: EntityMeta, { joins }: Schema): WantedConstraint[] {
  return entity.relations.flatMap((relation): WantedConstraint[] => {
    const { onDelete, constraint } = relation.options;
    if (relation.keys.length === 0 || constraint === false) {
      return [];
    }
    const { from, to, target } = joins.get(relation)!;
    const [columns, references] = [namesOf(from), namesOf(to)];
    const name = derivedName(entity, columns, 'fkey');
    return [
      {
        kind: 'foreignKey',
        name,
        columns,
        table: target.table,
        references,
        onDelete: onDelete ?? 'no action',
        lenient: !onDelete,
      },
    ];
  });
}

/** Without what surrounds it, since a comment at its end would swallow the SQL after it. */
function expression(sql: string): string {
  const tokens = codeTokens(sql, false);
  return sql.slice(tokens[0]?.start, tokens.at(-1)?.end);
}

export function startsWith(list: readonly string[], start: readonly string[]): boolean {
  return start.every((name, position) => list[position] === name);
}

function derivedName({ table }: EntityMeta, parts: readonly string[], suffix: string): string {
  return fitName([table, ...parts, suffix].join('_'));
}

function digest(sql: string): string {
  return createHash('sha256').update(sql).digest('hex').slice(0, 6);
}

function namesOf(columns: readonly ColumnMeta[]): string[] {
  return columns.map((column) => column.name);
}
