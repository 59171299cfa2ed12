import { QueryError } from '../../../errors.js';
import {
  closing,
  codeTokens,
  firstWord,
  isName,
  isSign,
  isWord,
  mentions,
  nesting,
  type Token,
} from '../../sql-text.js';
import { FORMATS } from './settings.js';

/** A quick look that spares most statements the tokenizer. */
const MAY_TOUCH_SESSION = /(?:^|[;/\n])[^\S\n]*(?:set|reset|discard|deallocate)\b|set_config/i;

const FORMAT_NAMES = [...Object.keys(FORMATS), 'zone', 'intervalstyle', 'client_encoding', 'names'];
const OWN_SETTINGS = [...FORMAT_NAMES, 'all', 'search_path', 'lock_timeout', 'default_transaction_read_only'];

/** What SQL that a user wrote does to its session. */
export interface SessionEffects {
  /** The SQL with every setting limited to the transaction. It is the same SQL if it sets nothing for the session. */
  readonly localSql: string;
  /** It changes or drops something that mirrorm has set up in the session. */
  readonly undoesSetUp: boolean;
  readonly makesReadOnly: boolean;
}

interface Replacement {
  start: number;
  end: number;
  text: string;
}

/** `undefined` for the usual statement, which leaves the session alone. */
export function sessionEffects(sql: string, values: readonly unknown[] = []): SessionEffects | undefined {
  if (!MAY_TOUCH_SESSION.test(sql)) {
    return undefined;
  }
  const statements = splitStatements(codeTokens(sql, false));
  return {
    localSql: replaced(
      sql,
      statements.flatMap((tokens) => replacementsForLocal(tokens, values)),
    ),
    undoesSetUp: statements.some((tokens) => undoesSetUp(tokens, values)),
    makesReadOnly: statements.some(makesReadOnly),
  };
}

function splitStatements(tokens: Token[]): Token[][] {
  const statements: Token[][] = [[]];
  for (const token of tokens) {
    if (isSign(token, ';')) {
      statements.push([]);
    } else {
      statements.at(-1)!.push(token);
    }
  }
  return statements;
}

/** Turns SET into SET LOCAL, and makes the last argument of each `set_config` true. */
function replacementsForLocal(tokens: Token[], values: readonly unknown[]): Replacement[] {
  const [first, second, third] = tokens;
  if (isWord(first, 'set') && !isWord(second, 'local', 'transaction', 'constraints')) {
    const isScope = isWord(second, 'session') && !isWord(third, 'authorization', 'characteristics');
    return [{ start: first!.start, end: (isScope ? second! : first!).end, text: 'set local' }];
  }
  // Other statements only define something, which may hold a call for later.
  if (!isWord(first, 'select', 'with', 'values', 'insert', 'update', 'delete', 'merge') && !isSign(first, '(')) {
    return [];
  }
  const isCall = (at: number): boolean =>
    isName(tokens[at]) && tokens[at]!.text === 'set_config' && isSign(tokens[at + 1], '(');
  const lastArguments = [...tokens.keys()].filter(isCall).map((at) => lastArgument(tokens, at + 1));
  return lastArguments.filter((argument) => argument.length > 0 && !isTrue(argument, values)).flatMap(madeTrue);
}

function lastArgument(tokens: Token[], open: number): Token[] {
  const close = closing(tokens, open);
  let depth = 0;
  for (let at = close - 1; at > open; at--) {
    depth += nesting(tokens[at]!);
    if (depth === 0 && isSign(tokens[at], ',')) {
      return tokens.slice(at + 1, close);
    }
  }
  return [];
}

/** Whether an argument is plainly true, in the SQL or as a parameter. */
function isTrue([token, ...rest]: Token[], values: readonly unknown[]): boolean {
  const { text } = token!;
  const value = text.startsWith('$') ? values[Number(text.slice(1)) - 1] : text.replaceAll("'", '');
  const isBare = rest.every((part) => isSign(part, ':') || isWord(part, 'bool', 'boolean'));
  return isBare && ['true', 't', 'on'].includes(String(value));
}

/** The argument stays in the SQL, since it may hold a parameter. */
function madeTrue(argument: Token[]): Replacement[] {
  const { start } = argument[0]!;
  const { end } = argument.at(-1)!;
  return [
    { start, end: start, text: 'true or (' },
    { start: end, end, text: ')' },
  ];
}

function replaced(sql: string, replacements: Replacement[]): string {
  let result = '';
  let copied = 0;
  replacements.sort((a, b) => a.start - b.start);
  for (const { start, end, text } of replacements) {
    result += sql.slice(copied, start) + text;
    copied = end;
  }
  return result + sql.slice(copied);
}

function undoesSetUp(tokens: Token[], values: readonly unknown[]): boolean {
  if (isWord(tokens[0], 'discard', 'deallocate')) {
    return true;
  }
  if (isWord(tokens[0], 'reset')) {
    return namesAny(tokens, OWN_SETTINGS);
  }
  const bindsFormat = values.some((value) => typeof value === 'string' && FORMAT_NAMES.includes(value.toLowerCase()));
  return replacementsForLocal(tokens, values).length > 0 && (bindsFormat || namesAny(tokens, FORMAT_NAMES));
}

function makesReadOnly(tokens: Token[]): boolean {
  const isMode = isWord(tokens[1], 'transaction') && tokens.some((token) => isWord(token, 'only'));
  return isMode || namesAny(tokens, ['transaction_read_only']);
}

function namesAny(tokens: Token[], names: readonly string[]): boolean {
  return tokens.some(({ text }) => names.includes(text.replaceAll("'", '').toLowerCase()));
}

/** No call has a way to send or receive the data, so the server would wait for it, or send it in vain. */
export function refuseCopyThroughClient(sql: string): void {
  if (firstWord(sql) !== 'copy') {
    return;
  }
  const tokens = codeTokens(sql, false);
  if (tokens.some((token, at) => isWord(token, 'stdin', 'stdout') && isWord(tokens[at - 1], 'from', 'to'))) {
    throw new QueryError('COPY from STDIN or to STDOUT is not available here. Use insertMany or stream.');
  }
}

export function sessionSettingRefusal(): QueryError {
  return new QueryError(
    'behind a pooler, a setting of the session would reach other clients. Set it inside db.transaction, or on the ' +
      'role with ALTER ROLE. If the pooler gives each client a session of its own, add pool_mode=session to the URL.',
  );
}

/** Behind a pooler, a statement that refuses to run in a transaction gets none of mirrorm's settings. */
export function requireQualifiedNames(sql: string, schema: string | undefined): void {
  const namesNoTable = /^\s*(vacuum\s*;?\s*$|\w+\s+(database|system|tablespace|subscription)\b)/i.test(sql);
  if (schema && !namesNoTable && !mentions(sql, schema)) {
    throw new QueryError(
      `behind a pooler, this statement runs without the search path. Write the schema "${schema}" before its names.`,
    );
  }
}
