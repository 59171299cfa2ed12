import type { Engine } from '../engine/engine.js';
import { nativeType } from '../engine/native-types.js';
import type { ColumnMeta } from '../entity/metadata.js';
import type { Schema } from '../entity/schema.js';
import { literal, propertyKey } from './source-text.js';

/** The tables as raw SQL sees them: by their names in the database, with the engine's own values. */
export function kyselyTypes({ entities }: Schema, engine: Engine['name']): string {
  const imports = new Set<string>();
  const typeOf = (column: ColumnMeta): string => {
    const { generated, storesNull } = column;
    const value = (column.enum?.map(literal).join(' | ') ?? nativeType(engine, column)) + (storesNull ? ' | null' : '');
    const hasDefault = column.default !== undefined && typeof column.default !== 'function';
    const wrapper =
      generated === 'always'
        ? 'GeneratedAlways'
        : hasDefault || (generated && generated !== 'uuid')
          ? 'Generated'
          : undefined;
    if (wrapper) {
      imports.add(wrapper);
    }
    return wrapper ? `${wrapper}<${value}>` : value;
  };
  const tables = entities.map(({ table, columns }) => {
    const fields = columns.map((column) => `    ${propertyKey(column.name)}: ${typeOf(column)};\n`);
    return `  ${propertyKey(table)}: {\n${fields.join('')}  };\n`;
  });
  const header = imports.size > 0 ? `import type { ${[...imports].sort().join(', ')} } from 'kysely';\n` : '';
  return `// Written by \`mirrorm types\` for ${engine}.\n${header}\nexport interface DB {\n${tables.join('')}}\n`;
}
