import { QueryError } from '../../../errors.js';
import { closing, codeTokens, firstWord, isSign, isWord, mentions, type Token } from '../../sql-text.js';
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
export function sessionEffects(sql: string): SessionEffects | undefined {
  if (!MAY_TOUCH_SESSION.test(sql)) {
    return undefined;
  }
  const statements = splitStatements(codeTokens(sql, false));
  return {
    localSql: replaced(sql, statements.flatMap(replacementsForLocal)),
    undoesSetUp: statements.some(undoesSetUp),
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

/** Turns SET into SET LOCAL, and `set_config(…, false)` into `set_config(…, true)`. */
function replacementsForLocal(tokens: Token[]): Replacement[] {
  const [first, second, third] = tokens;
  if (isWord(first, 'set') && !isWord(second, 'local', 'transaction', 'constraints')) {
    const isScope = isWord(second, 'session') && !isWord(third, 'authorization', 'characteristics');
    return [{ start: first!.start, end: (isScope ? second! : first!).end, text: 'set local' }];
  }
  if (!isWord(first, 'select', 'with')) {
    return [];
  }
  const calls = [...tokens.keys()].filter((at) => isWord(tokens[at], 'set_config') && isSign(tokens[at + 1], '('));
  const lastArguments = calls.map((at) => tokens[closing(tokens, at + 1) - 1]!);
  return lastArguments.filter((token) => isWord(token, 'false')).map((token) => ({ ...token, text: 'true' }));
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

function undoesSetUp(tokens: Token[]): boolean {
  if (isWord(tokens[0], 'discard', 'deallocate')) {
    return true;
  }
  if (isWord(tokens[0], 'reset')) {
    return namesAny(tokens, OWN_SETTINGS);
  }
  return replacementsForLocal(tokens).length > 0 && namesAny(tokens, FORMAT_NAMES);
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
