import type { Check, Table } from '../../engine/schema/tables.js';
import { codeTokens, isWord, mentions, unquote } from '../../engine/sql-text.js';
import type { ColumnPair, DiffContext } from './table-pair.js';

/**
 * Sees to it that the database takes each value of an enum. An enum type that the entity names gains the new values.
 * A type or a check that it does not name stays as it is, with a notice.
 */
export function diffEnum(pair: ColumnPair, liveTable: Table, { changes, notices }: DiffContext): void {
  const { table, wanted, live, ownConstraints } = pair;
  const members = (wanted.meta.items ?? wanted.meta).enum?.map(String) ?? [];
  const notice = (obstacle: string, refused: readonly string[]): string =>
    `${table}.${wanted.name}: ${obstacle}, which mirrorm did not make, does not list ${refused.join(', ')}. Change it by hand.`;

  const missing = members.filter((member) => live.labels?.includes(member) === false);
  if (wanted.labels) {
    for (const label of missing) {
      const before = members.slice(members.indexOf(label)).find((member) => !missing.includes(member));
      changes.push({
        kind: 'addLabel',
        table,
        column: wanted.name,
        type: live.type.replace(/\[\]$/, ''),
        label,
        before,
      });
    }
  } else if (missing.length > 0) {
    notices.push(notice(`its type ${live.type}`, missing));
  }

  const checks = members.length > 0 ? liveTable.constraints.filter((each) => each.kind === 'check') : [];
  for (const check of checks.filter(({ name, sql }) => !ownConstraints.includes(name) && mentions(sql, live.name))) {
    const listed = listedValues(check);
    const refused = members.filter((member) => !listed.includes(member));
    if (refused.length > 0 && refused.length < members.length) {
      notices.push(notice(check.name ? `the check ${check.name}` : 'a check', refused));
    }
  }
}

/** The strings and words of a check that is nothing but a list of allowed values. */
function listedValues({ sql }: Check): string[] {
  const tokens = codeTokens(sql, false);
  const isList =
    tokens.some((token) => isWord(token, 'in', 'any')) && !tokens.some((token) => isWord(token, 'or', 'not'));
  return isList ? tokens.map(({ kind, text }) => (kind === 'string' ? unquote(text) : text)) : [];
}
