import { sql } from 'kysely';
import { foldCase } from '../../dialect/dialect.js';
import { type ColumnRef, type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';

/** SQLite's LIKE ignores the case of ASCII letters, and of no others. GLOB never ignores case, so it is used instead. */
export function like(ref: ColumnRef, pattern: ParameterSource<string>, ignoreCase: boolean): Sql {
  if (!ignoreCase) {
    return sql`${ref.sql} glob ${parameter((values) => globPattern(pattern(values)))}`;
  }
  const folded: ParameterSource<string> = (values) => foldCase(pattern(values));
  const plain = sql`mirrorm_fold(${ref.sql}) glob ${parameter((values) => globPattern(folded(values)))}`;
  return ref.isExpression ? plain : likeBeforeFolding(ref.sql, folded, plain);
}

/**
 * Folding calls JavaScript for each row, so LIKE settles the rows that it can. A loose pattern rules out most, and for
 * ASCII text LIKE is exact. The first test is for `pragma case_sensitive_like`.
 */
function likeBeforeFolding(text: Sql, pattern: ParameterSource<string>, plain: Sql): Sql {
  const loose = parameter((values) => loosePattern(pattern(values)));
  return sql`case when 'a' like 'A' and ${text} not like ${loose} escape '\\' then 0
    when 'a' like 'A' and length(${text}) = octet_length(${text}) then ${text} like ${parameter(pattern)} escape '\\'
    else ${plain} end`;
}

/**
 * Has `%` for all that LIKE could miss. Besides what is not ASCII, that is `k` and `i`, to which the Kelvin sign and
 * the dotted capital I fold, and `_`, since that I becomes two characters.
 */
function loosePattern(pattern: string): string {
  return pattern.replace(/\\(.)|./gsu, (match, escaped: string | undefined) =>
    match === '_' || /[^ -~]|[ki]/.test(escaped ?? match) ? '%' : match,
  );
}

function globPattern(likePattern: string): string {
  return likePattern.replace(/\\(.)|[%_*?[]/gs, (match, escaped: string | undefined) => {
    if (match === '%' || match === '_') {
      return match === '%' ? '*' : '?';
    }
    const literal = escaped ?? match;
    return '*?['.includes(literal) ? `[${literal}]` : literal;
  });
}
