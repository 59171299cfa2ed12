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

export interface Token {
  kind: 'comment' | 'string' | 'name' | 'word' | 'sign';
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
  for (const { 0: text, index: start, groups } of sql.matchAll(pattern)) {
    const kind =
      (['comment', 'string', 'name', 'word'] as const).find((candidate) => groups![candidate] !== undefined) ?? 'sign';
    const unquoted = (): string =>
      text[0] === '[' ? text.slice(1, -1) : text.slice(1, -1).replaceAll(text[0]!.repeat(2), text[0]!);
    yield {
      kind,
      text: kind === 'word' ? foldAscii(text) : kind === 'name' ? unquoted() : text,
      start,
      end: start + text.length,
    };
  }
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
  const essence = (sql: string): string => {
    let tokens = codeTokens(sql, true);
    while (isSign(tokens[0], '(') && closing(tokens, 0) === tokens.length - 1) {
      tokens = tokens.slice(1, -1);
    }
    return tokens.map((token) => (token.kind === 'name' ? foldAscii(token.text) : token.text)).join('\0');
  };
  return essence(a) === essence(b);
}

export function mentions(sql: string, name: string): boolean {
  return codeTokens(sql, true).some((token) => token.kind !== 'string' && foldAscii(token.text) === foldAscii(name));
}

export function isSign(token: Token | undefined, sign: string): boolean {
  return token?.kind === 'sign' && token.text === sign;
}

export function isWord(token: Token | undefined, ...words: string[]): boolean {
  return token?.kind === 'word' && words.includes(token.text);
}

/** The position of the parenthesis that closes the one at `open`. */
export function closing(tokens: readonly Token[], open: number): number {
  let depth = 0;
  for (let position = open; position < tokens.length; position++) {
    if (isSign(tokens[position], '(')) {
      depth++;
    } else if (isSign(tokens[position], ')') && --depth === 0) {
      return position;
    }
  }
  return tokens.length;
}
