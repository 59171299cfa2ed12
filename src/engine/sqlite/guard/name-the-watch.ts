import { isSign, isWord, type Token, tokenize } from '../../sql-text.js';

/** Reading longer SQL would take more time than it could ever save. */
const MAX_LENGTH = 10_000;

/**
 * The same statement with a mention of the table `watch`, which SQLite looks up when it compiles the statement, but
 * never reads. Gives nothing for SQL that has no place for one.
 */
export function nameTheWatch(sql: string, watch: string): string | undefined {
  const tokens = sql.length > MAX_LENGTH ? [] : [...tokenize(sql, true)];
  const mention = `(select 1 from ${watch})`;
  if (isWord(tokens[0], 'insert')) {
    const values = outermost(tokens, 'values');
    const first = values < 0 ? undefined : tokens[values + 2];
    return isSign(first, '?')
      ? `${sql.slice(0, first!.start)}iif(1, ?, ${mention})${sql.slice(first!.end)}`
      : undefined;
  }
  const where = isWord(tokens[0], 'select', 'update', 'delete') ? tokens[outermost(tokens, 'where')] : undefined;
  return where && `${sql.slice(0, where.end)} (1 or ${mention}) and${sql.slice(where.end)}`;
}

/** Where a word first stands outside all parentheses, or -1. */
function outermost(tokens: readonly Token[], word: string): number {
  let depth = 0;
  for (const [position, token] of tokens.entries()) {
    depth += Number(isSign(token, '(')) - Number(isSign(token, ')'));
    if (depth === 0 && isWord(token, word)) {
      return position;
    }
  }
  return -1;
}
