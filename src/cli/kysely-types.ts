import type { Engine } from '../engine/engine.js';
import { nativeType } from '../engine/native-types.js';
import type { ColumnMeta, EntityMeta } from '../entity/metadata.js';
import type { Schema } from '../entity/schema.js';
import { literal, propertyKey } from './source-text.js';

/** The tables as raw SQL sees them: by their names in the database, with the engine's own values. */
export function kyselyTypes({ entities }: Schema, engine: Engine['name']): string {
  const tables = entities.map((entity) => tableType(entity, engine)).join('');
  return `// Written by \`mirrorm types\` for ${engine}.\n${importLine(entities)}\nexport interface DB {\n${tables}}\n`;
}

function importLine(entities: readonly EntityMeta[]): string {
  const columns = entities.flatMap((entity) => entity.columns);
  const wrappers = new Set(columns.flatMap((column) => wrapperOf(column) ?? []));
  return wrappers.size > 0 ? `import type { ${[...wrappers].sort().join(', ')} } from 'kysely';\n` : '';
}

function tableType({ table, columns }: EntityMeta, engine: Engine['name']): string {
  const fields = columns.map((column) => `    ${propertyKey(column.name)}: ${columnType(column, engine)};\n`);
  return `  ${propertyKey(table)}: {\n${fields.join('')}  };\n`;
}

function columnType(column: ColumnMeta, engine: Engine['name']): string {
  const value = column.enum?.map(literal).join(' | ') ?? nativeType(engine, column);
  const stored = column.storesNull ? `${value} | null` : value;
  const wrapper = wrapperOf(column);
  return wrapper ? `${wrapper}<${stored}>` : stored;
}

/** Kysely's type for a column that the database fills. Raw SQL gets no uuid and no function's default from mirrorm. */
function wrapperOf(column: ColumnMeta): 'Generated' | 'GeneratedAlways' | undefined {
  if (column.generated === 'always') {
    return 'GeneratedAlways';
  }
  const hasSqlDefault = column.default !== undefined && typeof column.default !== 'function';
  const isFilledByDatabase = column.generated && column.generated !== 'uuid';
  return hasSqlDefault || isFilledByDatabase ? 'Generated' : undefined;
}
