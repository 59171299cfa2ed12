import type { ColumnMeta, EntityMeta } from '../entity/metadata.js';
import { isUnique, type Join } from '../entity/resolve-joins.js';
import type { Schema } from '../entity/schema.js';

/** The tables and their foreign keys as a Mermaid ER diagram. */
export function diagram({ entities, joins }: Schema): string {
  const lines = ['erDiagram'];
  for (const entity of entities) {
    const owning = entity.relations.filter(({ keys }) => keys.length > 0);
    const foreignKeys = owning.map((relation) => joins.get(relation)!);
    lines.push(...tableLines(entity, foreignKeys), ...foreignKeys.map((key) => relationLine(entity, key)));
  }
  return `${lines.join('\n')}\n`;
}

function tableLines({ table, columns }: EntityMeta, foreignKeys: readonly Join[]): string[] {
  const foreignColumns = new Set(foreignKeys.flatMap(({ from }) => from));
  const attributes = columns.map((column) => `    ${attribute(column, foreignColumns.has(column))}`);
  return [`  ${label(table)} {`, ...attributes, '  }'];
}

function relationLine(entity: EntityMeta, { from, target, relation }: Join): string {
  const parentEnd = from.some((column) => column.storesNull) ? '|o' : '||';
  const childEnd = isUnique(entity, from) ? 'o|' : 'o{';
  return `  ${label(target.table)} ${parentEnd}--${childEnd} ${label(entity.table)} : ${label(relation.property)}`;
}

/** An attribute's name cannot be quoted, so one that is no plain word stands in full in the comment. */
function attribute({ name, type, primary, unique, storesNull }: ColumnMeta, isForeign: boolean): string {
  const word = name.replace(/\W/g, '_').replace(/^(?=\d|(pk|fk|uk)$)/i, '_');
  const keys = [primary && 'PK', isForeign && 'FK', unique && 'UK'].filter(Boolean).join(', ');
  const comment = [word !== name && name, storesNull && 'nullable'].filter(Boolean).join(', ');
  return [type, word, keys, comment && label(comment)].filter(Boolean).join(' ');
}

/** Whatever Mermaid could take for syntax, a directive, Markdown or HTML becomes a character code. */
function label(text: string): string {
  const safe = text.replace(/[^\p{L}\p{N} ,.-]|(?<=direction) /giu, (character, at: number) =>
    isUnderscoreInWord(text, at) ? character : `#${character.codePointAt(0)};`,
  );
  return `"${safe}"`;
}

/** Markdown leaves such an underscore alone, so `post_tags` can stay readable. */
function isUnderscoreInWord(text: string, at: number): boolean {
  return at > 0 && /^[a-z\d]_[a-z\d]$/i.test(text.slice(at - 1, at + 2));
}
