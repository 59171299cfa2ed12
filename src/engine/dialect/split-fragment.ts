import { type Expression, type Kysely, sql } from 'kysely';
import { type Dialect, offlineKysely } from './dialect.js';

/** Stands where a value belongs in the text of a fragment. No engine takes this character in SQL. */
export const GAP = '\0';

const compilers = new WeakMap<Dialect, Kysely<unknown>>();

/** Takes a user's SQL apart into its text, which has a `GAP` for each value, and those values. */
export function splitFragment(
  dialect: Dialect,
  fragment: Expression<unknown>,
): { text: string; values: readonly unknown[] } {
  let compiler = compilers.get(dialect);
  if (!compiler) {
    compiler = gapCompiler(dialect);
    compilers.set(dialect, compiler);
  }
  const compiled = sql`${fragment}`.compile(compiler);
  return { text: compiled.sql, values: compiled.parameters };
}

/** The method that is replaced is the one by which each Kysely dialect chooses between `?` and `$1`. */
function gapCompiler({ kysely }: Dialect): Kysely<unknown> {
  return offlineKysely({
    ...kysely,
    createQueryCompiler: () =>
      Object.assign(kysely.createQueryCompiler(), { getCurrentParameterPlaceholder: () => GAP }),
  });
}
