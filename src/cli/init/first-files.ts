import { literal } from '../source-text.js';
import type { Project } from './find-project.js';
import { isBundled, type Layout } from './layout.js';

const NAMED_TABLE = '// The table is named here, because a bundler may rename the class.';

const DECORATED_ENTITY = `import { type Auto, Column, Entity, PrimaryKey } from 'mirrorm';

${NAMED_TABLE}
@Entity('notes')
export class Note {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column('text') text!: string;
  @Column('boolean', { default: false }) done!: Auto<boolean>;
}
`;

const DEFINITION = `${NAMED_TABLE}
defineEntity(Note, {
  table: 'notes',
  columns: {
    id: { type: 'integer', primary: true },
    text: 'text',
    done: { type: 'boolean', default: false },
  },
});`;

const DEFINED_ENTITY = `import { type Auto, defineEntity } from 'mirrorm';

export class Note {
  declare id: Auto<number>;
  declare text: string;
  declare done: Auto<boolean>;
}

${DEFINITION}
`;

const MODULE_ENTITY = `import { defineEntity } from 'mirrorm';

export class Note {}

${DEFINITION}
`;

const COMMONJS_ENTITY = `const { defineEntity } = require('mirrorm');

class Note {}

${DEFINITION}

module.exports = { Note };
`;

export function entityText({ typescript }: Project, { usesDecorators, usesRequire }: Layout): string {
  if (typescript) {
    return usesDecorators ? DECORATED_ENTITY : DEFINED_ENTITY;
  }
  return usesRequire ? COMMONJS_ENTITY : MODULE_ENTITY;
}

/** @param withEntity Whether the config lists the first entity. */
export function configText(project: Project, layout: Layout, withEntity: boolean): string {
  const entityImport = withEntity ? [importLine(layout, '{ Note }', layout.entityImport)] : [];
  const settings = settingsText(project, withEntity);
  if (project.typescript) {
    const header = [...nodeTypesReference(project), "import type { Config } from 'mirrorm';", ...entityImport];
    return `${header.join('\n')}\n\nexport default ${settings} satisfies Config;\n`;
  }
  const exported = layout.usesRequire ? 'module.exports =' : 'export default';
  const body = `/** @type {import('mirrorm').Config} */\nconst config = ${settings};\n\n${exported} config;\n`;
  return [...entityImport, body].join('\n\n');
}

export function importLine({ usesRequire }: Layout, names: string, from: string): string {
  return usesRequire ? `const ${names} = require('${from}');` : `import ${names} from '${from}';`;
}

/** The database that the config opens while DATABASE_URL is not set. */
export function defaultUrl(project: Project): string {
  if (!project.lists('pg')) {
    return 'app.db';
  }
  const withoutScope = project.name?.split('/').at(-1) ?? '';
  const words = withoutScope.toLowerCase().match(/[a-z\d]+/g) ?? ['app'];
  return `postgres://localhost/${words.join('_')}`;
}

function settingsText(project: Project, withEntity: boolean): string {
  const lines = [
    `url: process.env.DATABASE_URL ?? ${literal(defaultUrl(project))},`,
    `entities: [${withEntity ? 'Note' : ''}],`,
    '// In development, undoing an edit to an entity undoes its migration.',
    '// In production, an earlier release must leave the schema of a later one alone.',
    "revert: process.env.NODE_ENV === 'development',",
  ];
  if (isBundled(project)) {
    lines.push('// Reloaded modules and separate bundles share one connection.', 'reuse: true,');
  }
  return `{\n${lines.map((line) => `  ${line}\n`).join('')}}`;
}

/** The config reads `process.env`, whose type a project has only where something brings in Node's types. */
function nodeTypesReference({ typescript, framework }: Project): string[] {
  const hasNodeTypes = typescript?.options.types?.includes('node') || framework === 'Next.js' || framework === 'NestJS';
  return hasNodeTypes ? [] : ['/// <reference types="node" />'];
}
