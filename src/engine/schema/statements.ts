import type { Connection } from '../connection.js';
import { isSign, isWord, nesting, sourceOf, type Token, tokenize, unquote } from '../sql-text.js';

/** The statements of a script, each as its tokens without comments and the closing semicolon. */
export function* statementsOf(sql: string, brackets: boolean): Generator<Token[]> {
  let statement: Token[] = [];
  let depth = 0;
  let inBody = false;
  for (const token of tokenize(sql, brackets)) {
    if (token.kind === 'comment') {
      continue;
    }
    depth += nesting(token);
    if (depth === 0) {
      inBody = inBody ? !endsBody(token, statement) : beginsBody(token, statement);
    }
    if (!isSign(token, ';') || depth > 0 || inBody) {
      statement.push(token);
    } else if (statement.length > 0) {
      yield statement;
      statement = [];
    }
  }
  if (statement.length > 0) {
    yield statement;
  }
}

/** The semicolons between the BEGIN and END of a trigger or a function do not end its CREATE statement. */
function beginsBody(token: Token, before: readonly Token[]): boolean {
  return (
    isWord(token, 'begin') &&
    isWord(before[0], 'create') &&
    before.slice(1, 4).some((word) => isWord(word, 'trigger', 'function', 'procedure'))
  );
}

/** The END of a CASE follows an expression, and that of a body follows its last statement. */
function endsBody(token: Token, before: readonly Token[]): boolean {
  return isWord(token, 'end') && (isSign(before.at(-1), ';') || isWord(before.at(-1), 'atomic'));
}

/** Runs one statement, given as `run`, with whatever must come before and after it. */
export type Supervisor = (run: () => Promise<unknown>) => Promise<void>;

/** Runs a script in as few pieces as it can, where each statement that has a supervisor is a piece of its own. */
export async function runSupervised(
  connection: Connection,
  sql: string,
  brackets: boolean,
  supervisorOf: (statement: readonly Token[]) => Supervisor | undefined,
): Promise<void> {
  let waiting: Token[] = [];
  const runWaiting = async (): Promise<void> => {
    if (waiting.length > 0) {
      await connection.script(sourceOf(sql, waiting));
    }
    waiting = [];
  };
  for (const statement of statementsOf(sql, brackets)) {
    const supervise = supervisorOf(statement);
    if (supervise) {
      await runWaiting();
      await supervise(async () => connection.script(sourceOf(sql, statement)));
    } else {
      waiting = [waiting[0] ?? statement[0]!, statement.at(-1)!];
    }
  }
  await runWaiting();
}

/** Reads a statement from left to right. */
export class StatementReader {
  readonly #tokens: readonly Token[];
  #position = 0;

  constructor(tokens: readonly Token[]) {
    this.#tokens = tokens;
  }

  /** Passes over these words or signs if they all come next, and tells whether they did. */
  accept(...texts: string[]): boolean {
    const found = texts.every((text, offset) => {
      const token = this.#tokens[this.#position + offset];
      return isWord(token, text) || isSign(token, text);
    });
    if (found) {
      this.#position += texts.length;
    }
    return found;
  }

  /** The next name, without the schema before it. */
  name(): string {
    return this.qualifiedName().name;
  }

  qualifiedName(): { schema?: string; name: string } {
    const first = this.#word();
    return this.accept('.') ? { schema: first, ...this.qualifiedName() } : { name: first };
  }

  /** The tokens up to a word or sign that stands in no further parentheses, which is passed over too. */
  until(text: string): Token[] {
    const taken: Token[] = [];
    let depth = 0;
    while (this.#position < this.#tokens.length) {
      if (depth === 0 && this.accept(text)) {
        break;
      }
      const token = this.#tokens[this.#position]!;
      depth += nesting(token);
      taken.push(token);
      this.#position++;
    }
    return taken;
  }

  rest(): Token[] {
    return this.#tokens.slice(this.#position);
  }

  /** SQLite also takes a string for a name. */
  #word(): string {
    const token = this.#tokens[this.#position];
    this.#position++;
    return token?.kind === 'string' ? unquote(token.text) : (token?.text ?? '');
  }
}
