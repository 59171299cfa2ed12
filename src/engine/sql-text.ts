export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function quoteNames(names: readonly string[]): string {
  return names.map(quoteName).join(', ');
}

export function quoteText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

export function foldAscii(text: string): string {
  if (text === text.toLowerCase()) {
    return text;
  }
  return text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

const TOKEN_KINDS = ['comment', 'string', 'name', 'word'] as const;

export interface Token {
  /** A name is quoted and a word is not. A sign is any other single character. */
  kind: (typeof TOKEN_KINDS)[number] | 'sign';
  /** A word in lower case, a quoted name without its quotes, anything else as written. */
  text: string;
  start: number;
  end: number;
}

const COMMENT = String.raw`--[^\n]*|/\*[\s\S]*?(?:\*/|$)`;
const STRING = String.raw`[eE]'[^'\\]*(?:(?:\\[\s\S]|'')[^'\\]*)*'|'[^']*(?:''[^']*)*'|(?<tag>\$(?:[a-zA-Z_]\w*)?\$)[\s\S]*?\k<tag>`;
const NAME = '"[^"]*(?:""[^"]*)*"|`[^`]*(?:``[^`]*)*`';
const WORD = String.raw`[\w$\u0080-\uffff]+`;

/** `brackets` takes `[name]` for a quoted name, as SQLite does. */
export function* tokenize(sql: string, brackets: boolean): Generator<Token> {
  const name = brackets ? `${NAME}|\\[[^\\]]*\\]` : NAME;
  const pattern = new RegExp(`(?<comment>${COMMENT})|(?<string>${STRING})|(?<name>${name})|(?<word>${WORD})|\\S`, 'g');
  for (const { 0: source, index: start, groups } of sql.matchAll(pattern)) {
    const kind = TOKEN_KINDS.find((candidate) => groups![candidate] !== undefined) ?? 'sign';
    yield { kind, text: textOf(kind, source), start, end: start + source.length };
  }
}

function textOf(kind: Token['kind'], source: string): string {
  if (kind === 'word') {
    return foldAscii(source);
  }
  return kind === 'name' ? unquote(source) : source;
}

/** A quoted name or a plain string without its quotes. */
export function unquote(source: string): string {
  const quote = source[0]!;
  const inner = source.slice(1, -1);
  return quote === '[' ? inner : inner.replaceAll(quote + quote, quote);
}

export function codeTokens(sql: string, brackets: boolean): Token[] {
  return [...tokenize(sql, brackets)].filter((token) => token.kind !== 'comment');
}

export function firstWord(sql: string): string {
  const plain = /^\s*([a-z]+)/i.exec(sql)?.[1];
  return plain?.toLowerCase() ?? codeTokens(sql, false).find((token) => token.kind === 'word')?.text ?? '';
}

/** Whether two expressions differ in nothing but spacing, quoting, letter case and outer parentheses. */
export function sameSql(a: string | undefined, b: string | undefined): boolean {
  if (a === b || a === undefined || b === undefined) {
    return a === b;
  }
  const essence = (sql: string): string =>
    withoutOuterParentheses(codeTokens(sql, true))
      .map((token) => (token.kind === 'name' ? foldAscii(token.text) : token.text))
      .join('\0');
  return essence(a) === essence(b);
}

export function withoutOuterParentheses(tokens: readonly Token[]): readonly Token[] {
  const isWrapped = isSign(tokens[0], '(') && closing(tokens, 0) === tokens.length - 1;
  return isWrapped ? withoutOuterParentheses(tokens.slice(1, -1)) : tokens;
}

export function mentions(sql: string, name: string): boolean {
  return codeTokens(sql, true).some((token) => token.kind !== 'string' && foldAscii(token.text) === foldAscii(name));
}

/** Replaces the tokens for which `replacement` gives text, and leaves all else as it is written. */
export function replaceTokens(
  sql: string,
  brackets: boolean,
  replacement: (token: Token, next: Token | undefined) => string | undefined,
): string {
  const tokens = codeTokens(sql, brackets);
  let result = '';
  let copied = 0;
  for (const [position, token] of tokens.entries()) {
    const text = replacement(token, tokens[position + 1]);
    if (text !== undefined) {
      result += sql.slice(copied, token.start) + text;
      copied = token.end;
    }
  }
  return result + sql.slice(copied);
}

/** An expression in other column names. A name before a parenthesis is a function's, and stays. */
export function withColumnNames(sql: string, brackets: boolean, rename: (column: string) => string): string {
  return replaceTokens(sql, brackets, (token, next) => {
    const isColumn = isName(token) && !isSign(next, '(');
    return isColumn && rename(token.text) !== token.text ? quoteName(rename(token.text)) : undefined;
  });
}

export function isSign(token: Token | undefined, sign: string): boolean {
  return token?.kind === 'sign' && token.text === sign;
}

export function isWord(token: Token | undefined, ...words: string[]): boolean {
  return token?.kind === 'word' && words.includes(token.text);
}

/** Whether a token may be the name of something, quoted or not. */
export function isName(token: Token | undefined): boolean {
  return token?.kind === 'name' || token?.kind === 'word';
}

/** The position of the parenthesis that closes the one at `open`. */
export function closing(tokens: readonly Token[], open: number): number {
  let depth = 0;
  for (let position = open; position < tokens.length; position++) {
    depth += nesting(tokens[position]!);
    if (depth === 0) {
      return position;
    }
  }
  return tokens.length;
}

/** How a token changes the number of open parentheses. */
export function nesting(token: Token): number {
  return Number(isSign(token, '(')) - Number(isSign(token, ')'));
}

/** Splits a list at the commas that stand in no parentheses. */
export function splitList(tokens: readonly Token[]): Token[][] {
  const items: Token[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    depth += nesting(token);
    if (depth === 0 && isSign(token, ',')) {
      items.push([]);
    } else {
      items.at(-1)!.push(token);
    }
  }
  return items;
}

/** The text that some neighbouring tokens were read from. */
export function sourceOf(sql: string, tokens: readonly Token[]): string {
  return tokens.length === 0 ? '' : sql.slice(tokens[0]!.start, tokens.at(-1)!.end);
}
