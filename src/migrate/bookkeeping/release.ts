import { createHash } from 'node:crypto';
import type { Catalog } from '../../engine/schema/catalog.js';
import type { Table } from '../../engine/schema/tables.js';
import type { Schema } from '../../entity/schema.js';
import { formatValueType } from '../../mapping/conversion.js';
import type { WantedConstraint } from '../plan/wanted-constraints.js';
import { type WantedColumn, type WantedTable, wantedTables } from '../plan/wanted-tables.js';
import type { MappedTable, RecordedRelease, TableRecord } from './records.js';

/** One set of entity definitions, known by a fingerprint of the schema that it asks for. */
export interface Release {
  entities: Schema['entities'];
  tables: readonly WantedTable[];
  fingerprint: string;
  readonly mapped: readonly MappedTable[];
}

/** Where a release stands among those that have migrated a database. */
export type Standing = 'newest' | 'earlier' | 'unseen';

export function releaseOf(schema: Schema, catalog: Catalog): Release {
  const tables = wantedTables(schema, catalog);
  return {
    entities: schema.entities,
    tables,
    fingerprint: createHash('sha256').update(tables.map(tableText).sort().join('\n')).digest('hex'),
    get mapped() {
      return tables.map(({ name, columns }) => ({
        name,
        columns: columns.map(({ name, nullable, meta, default: value }) => ({
          name,
          nullable,
          enum: meta.enum,
          statedDefault: value ?? null,
        })),
      }));
    },
  };
}

// Stored fingerprints must mean the same to every later mirrorm, or an earlier release would pass for a new one. So
// the three texts below never change for entities that can be written today. The order of declarations is not in them.

function tableText({ name, renamedFrom, primaryKey, columns, constraints, entity }: WantedTable): string {
  const helpers = entity.helperIndexes ? ['helperIndexes'] : [];
  const lines = [...columns.map(columnText), ...constraints.map(constraintText), ...helpers].sort();
  return `${JSON.stringify([name, renamedFrom, primaryKey])}\t${lines.join('\t')}`;
}

function columnText({
  name,
  renamedFrom,
  meta,
  valueType,
  nullable,
  default: value,
  within,
  formula,
  labels,
}: WantedColumn): string {
  const basics = [
    name,
    renamedFrom,
    formatValueType(valueType),
    nullable,
    value,
    meta.generated,
    within && [within.default],
  ];
  const members = labels ?? meta.items?.enum;
  return JSON.stringify(formula || members ? [...basics, formula, members] : basics);
}

function constraintText(constraint: WantedConstraint): string {
  const { kind, name } = constraint;
  if (kind === 'check') {
    return JSON.stringify([kind, name, constraint.sql]);
  }
  if (kind === 'index') {
    const { parts, unique, where, using, anyExtension } = constraint;
    return JSON.stringify([
      kind,
      name,
      parts.map(({ sql, descending }) => [sql, descending]),
      unique,
      where,
      using,
      anyExtension,
    ]);
  }
  const { columns, table, references, stated } = constraint;
  return JSON.stringify([kind, name, columns, table, references, stated.onDelete, stated.onUpdate, stated.deferrable]);
}

export function standingOf({ fingerprint }: Release, history: readonly RecordedRelease[]): Standing {
  if (history.at(-1)?.fingerprint === fingerprint) {
    return 'newest';
  }
  return history.some((release) => release.fingerprint === fingerprint) ? 'earlier' : 'unseen';
}

/** What the newest other release maps. Where none is on record, it is taken to map all that mirrorm knows of. */
export function tablesOfReleaseBefore(
  fingerprint: string | undefined,
  history: readonly RecordedRelease[],
  live: readonly Table[],
  recorded: ReadonlyMap<string, TableRecord>,
): MappedTable[] {
  for (const release of history.toReversed()) {
    const mapped = release.fingerprint === fingerprint ? undefined : release.mapped();
    if (mapped) {
      return mapped;
    }
  }
  if (history.some((release) => release.fingerprint === fingerprint)) {
    return [];
  }
  return live.flatMap(({ name, columns }) => {
    const known = recorded.get(name)?.columns.map((column) => column.name);
    return known ? { name, columns: columns.filter((column) => known.includes(column.name)) } : [];
  });
}
