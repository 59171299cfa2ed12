import type { ColumnMeta } from '../entity/metadata.js';
import { isUnique } from '../entity/resolve-joins.js';
import type { Schema } from '../entity/schema.js';

/** The tables and their foreign keys as a Mermaid ER diagram. */
export function diagram({ entities, joins }: Schema): string {
  const lines = ['erDiagram'];
  for (const entity of entities) {
    const owning = entity.relations.filter(({ keys }) => keys.length > 0).map((relation) => joins.get(relation)!);
    lines.push(`  ${label(entity.table)} {`);
    for (const column of entity.columns) {
      lines.push(
        `    ${attribute(
          column,
          owning.some(({ from }) => from.includes(column)),
        )}`,
      );
    }
    lines.push('  }');
    for (const { from, target, relation } of owning) {
      const ends = `${from.some((column) => column.storesNull) ? '|o' : '||'}--${isUnique(entity, from) ? 'o|' : 'o{'}`;
      lines.push(`  ${label(target.table)} ${ends} ${label(entity.table)} : ${label(relation.property)}`);
    }
  }
  return `${lines.join('\n')}\n`;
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
    character === '_' && /^[a-z\d]_[a-z\d]$/i.test(text.slice(Math.max(0, at - 1), at + 2))
      ? character
      : `#${character.codePointAt(0)};`,
  );
  return `"${safe}"`;
}
