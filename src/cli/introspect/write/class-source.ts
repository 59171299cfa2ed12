import type { IndexEntry } from '../../../entity/options.js';
import { literal } from '../../source-text.js';
import { type FoundIndex, type FoundIndexPart, sameColumns } from '../findings.js';
import type { ClassDraft } from './class-draft.js';
import { columnSource } from './column-source.js';

export function classSource(draft: ClassDraft): string {
  const { table, name, naming, relations } = draft;
  const indexes = table.indexes.filter((index) => !repeatsKey(draft, index));
  const columnIndexes = indexes.filter(fitsOnColumn);
  const columns = table.columns.map((column) => {
    const own = columnIndexes.filter((index) => index.columns[0] === column);
    return columnSource(draft, column, own);
  });
  const options = {
    schema: table.schema,
    naming: naming === 'snake_case' ? undefined : naming,
    checks: table.checks.length > 0 ? table.checks : undefined,
  };
  if (table.readOnly) {
    draft.imports.add('ReadOnlyEntity');
  }
  return [
    draft.useDecorator('Entity', [literal(table.bareName)], options),
    ...indexes.filter((index) => !fitsOnColumn(index)).map((index) => indexSource(draft, index)),
    `export class ${name}${table.readOnly ? ' extends ReadOnlyEntity' : ''} {`,
    ...columns.map(indented),
    ...(relations.length > 0 ? ['', ...relations.map(indented)] : []),
    '}',
  ].join('\n');
}

function indented(line: string): string {
  return `  ${line}`;
}

/** Whether an index is the one that stands in for the key of its table. */
function repeatsKey({ table }: ClassDraft, index: FoundIndex): boolean {
  return index.unique && fitsOnColumn(index) && sameColumns(table.key, index.columns);
}

/** Whether the column's option `index` or `unique` says all there is to say about an index. */
function fitsOnColumn({ columns, parts, where }: FoundIndex): boolean {
  return columns.length === 1 && !parts[0]!.descending && !where;
}

function indexSource(draft: ClassDraft, { parts, unique, where, using }: FoundIndex): string {
  const entries = parts.map((part) => indexEntry(draft, part));
  return draft.useDecorator('Index', [literal(entries)], { unique: unique || undefined, where, using });
}

function indexEntry(draft: ClassDraft, part: FoundIndexPart): IndexEntry {
  if ('expression' in part) {
    return { expression: part.expression, order: part.descending ? 'desc' : undefined };
  }
  const property = draft.propertyOf(part.column);
  return part.descending ? { [property]: 'desc' } : property;
}
