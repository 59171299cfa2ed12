import type { IndexEntry } from '../../entity/options.js';
import { literal } from '../source-text.js';
import { columnSource } from './column-source.js';
import type { Findings, FoundIndex, FoundIndexPart, FoundTable } from './findings.js';
import { ModuleDraft } from './module-draft.js';
import { addRelations } from './relation-source.js';

/** One module with a class for each table, and their list as `entities`. */
export function entitySource({ tables, notes }: Findings): string {
  const draft = new ModuleDraft(tables);
  for (const table of tables) {
    addRelations(draft, table);
  }
  const classes = tables.map((table) => classSource(draft, table));
  const listed = tables.map((table) => `\n  ${draft.classOf(table).name},`);
  const list = `export const entities = [${listed.join('')}\n];\n`;
  return [notesComment(notes), draft.importLine(), ...classes, list].filter(Boolean).join('\n\n');
}

function notesComment(notes: readonly string[]): string {
  // A line break in a name would end the comment.
  const lines = notes.map((note) => `// - ${note.replace(/\s/g, ' ')}.`);
  return lines.length > 0 ? ['// Not mapped:', ...lines].join('\n') : '';
}

function classSource(draft: ModuleDraft, table: FoundTable): string {
  const { name, relations } = draft.classOf(table);
  const checks = table.checks.length > 0 ? table.checks : undefined;
  const columnIndexes = table.indexes.filter(fitsOnColumn);
  const classIndexes = table.indexes.filter((index) => !fitsOnColumn(index));
  const columns = table.columns.map((column) => {
    const own = columnIndexes.filter((index) => index.columns[0] === column);
    return columnSource(draft, table, column, own);
  });
  return [
    draft.useDecorator('Entity', [literal(table.name)], { checks }),
    ...classIndexes.map((index) => indexSource(draft, index)),
    `export class ${name} {`,
    ...[...columns, ...relations].map((member) => `  ${member}`),
    '}',
  ].join('\n');
}

/** Whether the column's option `index` or `unique` says all there is to say about an index. */
function fitsOnColumn({ columns, parts, where }: FoundIndex): boolean {
  return columns.length === 1 && !parts[0]!.descending && !where;
}

function indexSource(draft: ModuleDraft, { parts, unique, where, using }: FoundIndex): string {
  const entries = parts.map((part) => indexEntry(draft, part));
  return draft.useDecorator('Index', [literal(entries)], { unique: unique || undefined, where, using });
}

function indexEntry(draft: ModuleDraft, part: FoundIndexPart): IndexEntry {
  if ('expression' in part) {
    return { expression: part.expression, order: part.descending ? 'desc' : undefined };
  }
  const property = draft.propertyOf(part.column);
  return part.descending ? { [property]: 'desc' } : property;
}
