import type { Check } from '../../schema/tables.js';
import {
  closing,
  codeTokens,
  foldAscii,
  isSign,
  isWord,
  quoteName,
  sourceOf,
  splitList,
  type Token,
  unquote,
} from '../../sql-text.js';

const TABLE_CONSTRAINTS = ['constraint', 'primary', 'unique', 'check', 'foreign'];
const COLUMN_CONSTRAINTS = [
  'constraint',
  'primary',
  'not',
  'null',
  'unique',
  'check',
  'default',
  'collate',
  'references',
  'generated',
  'as',
];

/** A foreign key as the statement has it, with its columns and table in lower case. */
interface WrittenForeignKey {
  name: string;
  columns: string[];
  table: string;
  deferrable: boolean;
  /** The positions of its first and last tokens. */
  first: number;
  last: number;
}

/** A CHECK passes where it is NULL, but ALTER TABLE demands of the existing rows that it be true. */
export function passingNull(check: string): string {
  return `(${check}) IS NOT FALSE`;
}

function withoutPassingNull(check: string): string {
  const inner = /^\((.*)\) IS NOT FALSE$/s.exec(check)?.[1];
  const tokens = codeTokens(`(${inner})`, true);
  return inner !== undefined && closing(tokens, 0) === tokens.length - 1 ? inner : check;
}

/**
 * A stored CREATE TABLE statement. SQLite tells some things only through this text, and edits to it leave all else
 * as its author wrote it: collations, conflict clauses, generated columns, comments.
 */
export class TableText {
  readonly sql: string;
  readonly #tokens: Token[];
  /** The positions of the parentheses around the body, and of the commas between its items. */
  readonly #bounds: number[];

  constructor(sql: string) {
    this.sql = sql;
    const tokens = codeTokens(sql, true);
    const open = tokens.findIndex((token) => isSign(token, '('));
    const close = closing(tokens, open);
    this.#tokens = tokens;
    this.#bounds = [
      open,
      ...this.#topLevel(open + 1, close).filter((position) => isSign(tokens[position], ',')),
      close,
    ];
  }

  checks(): Check[] {
    return this.#tokens.flatMap((token, at): Check[] => {
      if (!isWord(token, 'check') || !isSign(this.#tokens[at + 1], '(')) {
        return [];
      }
      const sql = this.sql.slice(this.#tokens[at + 2]!.start, this.#tokens[closing(this.#tokens, at + 1) - 1]!.end);
      return [
        {
          kind: 'check',
          name: isWord(this.#tokens[at - 2], 'constraint') ? this.#nameAt(at - 1) : '',
          sql: withoutPassingNull(sql),
        },
      ];
    });
  }

  collationOf(column: string): string | undefined {
    const at = this.#column(column).find((position) => isWord(this.#tokens[position], 'collate'));
    return at === undefined ? undefined : quoteName(foldAscii(this.#nameAt(at + 1)));
  }

  foreignKeys(): WrittenForeignKey[] {
    return this.#tokens.flatMap((token, at) => (isWord(token, 'references') ? this.#foreignKeyAt(at) : []));
  }

  /** The expression of a generated column, and whether it is stored. */
  expressionOf(column: string): string | undefined {
    const at = this.#column(column).find((position) => isWord(this.#tokens[position], 'as'));
    if (at === undefined) {
      return undefined;
    }
    const end = closing(this.#tokens, at + 1);
    return sourceOf(this.sql, this.#tokens.slice(at + 1, isWord(this.#tokens[end + 1], 'stored') ? end + 2 : end + 1));
  }

  /** What the statement says beyond columns and constraints: AUTOINCREMENT, conflict clauses, STRICT, WITHOUT ROWID. */
  options(): string[] {
    const tokens = this.#tokens;
    const inBody = tokens.flatMap((token, at) => {
      if (isWord(token, 'conflict') && isWord(tokens[at - 1], 'on')) {
        return `on conflict ${tokens[at + 1]!.text}`;
      }
      return isWord(token, 'autoincrement') ? token.text : [];
    });
    const afterBody = splitList(tokens.slice(this.#bounds.at(-1)! + 1)).map((item) =>
      item.map(({ text }) => text).join(' '),
    );
    return [...inBody, ...afterBody].filter(Boolean).map((option) => option.toUpperCase());
  }

  /** Checks may name their own table before a column, which a table of another name would refuse. */
  renamed(from: string, to: string): string {
    const tokens = this.#tokens;
    const own = tokens.findIndex(
      (_, at) =>
        at > this.#bounds[0]! && isSign(tokens[at + 1], '.') && foldAscii(this.#nameAt(at)) === foldAscii(from),
    );
    if (own >= 0) {
      return this.#replace(own, own + 1, '').renamed(from, to);
    }
    return `CREATE TABLE ${quoteName(to)} ${this.sql.slice(tokens[this.#bounds[0]!]!.start)}`;
  }

  withType(column: string, type: string): TableText {
    const [name, ...rest] = this.#column(column);
    const next = rest.find((position) => isWord(this.#tokens[position], ...COLUMN_CONSTRAINTS)) ?? this.#endOf(name!);
    return this.#replace(name!, next - 1, `${this.#source(name!)} ${type}`);
  }

  withDefault(column: string, value: string | undefined): TableText {
    const tokens = this.#tokens;
    const positions = this.#column(column);
    const clause = value === undefined ? '' : `DEFAULT ${value}`;
    const at = positions
      .slice(1)
      .find((position) => isWord(tokens[position], 'default') && !isWord(tokens[position - 1], 'set'));
    if (at === undefined) {
      return this.#append(this.#endOf(positions[0]!) - 1, ` ${clause}`);
    }
    const next = positions.find((position) => position > at + 1 && isWord(tokens[position], ...COLUMN_CONSTRAINTS));
    return this.#replace(at, (next ?? this.#endOf(at)) - 1, clause);
  }

  withColumn(definition: string): TableText {
    const firstConstraint = this.#bounds.find((bound) => isWord(this.#tokens[bound + 1], ...TABLE_CONSTRAINTS));
    return this.#append((firstConstraint ?? this.#bounds.at(-1)!) - 1, `,\n  ${definition}`);
  }

  withConstraint(definition: string): TableText {
    return this.#append(this.#bounds.at(-1)! - 1, `,\n  ${definition}`);
  }

  withoutForeignKey(name: string): TableText {
    const { first, last } = this.foreignKeys().find((key) => key.name === name)!;
    return this.#replace(first, last, '');
  }

  /** The key whose REFERENCES stands at a position. It follows either a column or `FOREIGN KEY (…)`. */
  #foreignKeyAt(references: number): WrittenForeignKey {
    const tokens = this.#tokens;
    const item = this.#bounds.findLast((bound) => bound < references)! + 1;
    const foreign = this.#topLevel(item, references).findLast((position) => isWord(tokens[position], 'foreign'));
    const start = foreign ?? references;
    const isNamed = isWord(tokens[start - 2], 'constraint');
    const listed = foreign === undefined ? [item] : this.#topLevel(foreign + 3, references - 1);
    const first = isNamed ? start - 2 : start;
    const last = this.#endOfForeignKey(references);
    const ending = tokens.slice(references, last + 1);
    return {
      name: isNamed ? this.#nameAt(start - 1) : '',
      columns: listed.filter((at) => !isSign(tokens[at], ',')).map((at) => foldAscii(this.#nameAt(at))),
      table: foldAscii(this.#nameAt(references + 1)),
      deferrable: isWord(ending.at(-1), 'deferred') && !isWord(ending.at(-4), 'not'),
      first: isSign(tokens[first - 1], ',') ? first - 1 : first,
      last,
    };
  }

  /** The position of the last token of the clauses after a REFERENCES. */
  #endOfForeignKey(references: number): number {
    const tokens = this.#tokens;
    let last = isSign(tokens[references + 2], '(') ? closing(tokens, references + 2) : references + 1;
    for (;;) {
      const next = tokens[last + 1];
      if (isWord(next, 'on')) {
        last += isWord(tokens[last + 3], 'set', 'no') ? 4 : 3;
      } else if (
        isWord(next, 'match', 'initially') ||
        (isWord(next, 'not') && isWord(tokens[last + 2], 'deferrable'))
      ) {
        last += 2;
      } else if (isWord(next, 'deferrable')) {
        last += 1;
      } else {
        return last;
      }
    }
  }

  /** The positions of a column's tokens that stand in no parentheses. */
  #column(name: string): number[] {
    const start = this.#bounds.find((bound) => foldAscii(this.#nameAt(bound + 1)) === foldAscii(name))! + 1;
    return this.#topLevel(start, this.#endOf(start));
  }

  #endOf(position: number): number {
    return this.#bounds.find((bound) => bound > position)!;
  }

  #topLevel(start: number, end: number): number[] {
    const positions: number[] = [];
    for (let at = start; at < end; at = isSign(this.#tokens[at], '(') ? closing(this.#tokens, at) + 1 : at + 1) {
      positions.push(at);
    }
    return positions;
  }

  /** SQLite also takes a string where it expects a name. */
  #nameAt(position: number): string {
    const { kind, text } = this.#tokens[position]!;
    if (kind === 'string') {
      return unquote(text);
    }
    return kind === 'word' ? this.#source(position) : text;
  }

  #source(position: number): string {
    return this.sql.slice(this.#tokens[position]!.start, this.#tokens[position]!.end);
  }

  #append(position: number, text: string): TableText {
    return this.#replace(position, position, this.#source(position) + text);
  }

  #replace(first: number, last: number, text: string): TableText {
    return new TableText(
      this.sql.slice(0, this.#tokens[first]!.start) + text + this.sql.slice(this.#tokens[last]!.end),
    );
  }
}
