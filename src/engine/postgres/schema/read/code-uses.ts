import type { Connection } from '../../../connection.js';
import type { CodeUses } from '../../../schema/catalog.js';
import { codeTokens, isName, isSign, isWord, type Token } from '../../../sql-text.js';

/** The functions that have a word in their text or get it from a trigger, each with the triggers that call it. */
const FUNCTIONS = `select p.oid::regprocedure::text, prosrc, tgname, tgrelid = to_regclass($1), tgargs,
    pronamespace = (select relnamespace from pg_class where oid = to_regclass($1))
  from pg_proc p left join pg_trigger on tgfoid = p.oid and not tgisinternal and tgparentid = 0
  where (pronamespace <> 'pg_catalog'::regnamespace and strpos(lower(prosrc), lower($2)) > 0)
    or (tgrelid = to_regclass($1) and tgnargs > 0)`;

type Row = [
  signature: string,
  source: string,
  trigger: string | null,
  isOnTable: boolean | null,
  triggerArguments: Buffer | null,
  isInSchema: boolean,
];

/** A name that is about to go, or has gone. */
export interface UsedName {
  /** What finds the table now: its quoted name. */
  relation: string;
  /** The name that code knows the table by. */
  table: string;
  column?: string | undefined;
}

/** PostgreSQL records no dependencies for the text of a function, or for the arguments of a trigger. */
export async function codeUses(connection: Connection, used: UsedName): Promise<CodeUses> {
  const { rows } = await connection.raw(FUNCTIONS, [used.relation, used.column ?? used.table]);
  const certain = new Set<string>();
  const possible = new Set<string>();
  for (const row of rows as Row[]) {
    const [signature, source, trigger, isOnTable, , isInSchema] = row;
    const tokens = codeTokens(source, false);
    const has = (name: string): boolean => tokens.some((token) => isName(token) && token.text === name);
    if (trigger !== null && triggerNeeds(row, tokens, used)) {
      certain.add(`trigger ${trigger}`);
    } else if ((isOnTable || (isInSchema && has(used.table))) && has(used.column ?? used.table)) {
      possible.add(`function ${signature}`);
    }
  }
  return { certain: [...certain], possible: [...possible] };
}

function triggerNeeds(row: Row, tokens: readonly Token[], { table, column }: UsedName): boolean {
  const [, , , isOnTable, triggerArguments, isInSchema] = row;
  const follows = (name: string, isBefore: (position: number) => boolean): boolean =>
    tokens.some((token, position) => isName(token) && token.text === name && isBefore(position - 1));
  if (column === undefined) {
    return (
      (isOnTable || isInSchema) && follows(table, (before) => isWord(tokens[before], 'from', 'join', 'update', 'into'))
    );
  }
  const isFieldOfRow = follows(column, (dot) => isSign(tokens[dot], '.') && isWord(tokens[dot - 1], 'new', 'old'));
  return isOnTable === true && (isFieldOfRow || String(triggerArguments).split('\0').includes(column));
}
