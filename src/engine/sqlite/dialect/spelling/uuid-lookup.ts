import { quoteName } from '../../../sql-text.js';

/**
 * A test that `c` is one of some uuids in any letter case, which an ordinary index serves. `uuids` is a SELECT of them
 * in lower case. Each is spelled out a character at a time, in both cases, for as long as some stored value starts so.
 */
export function uuidLookupSql(table: string, column: string, c: string, uuids: string): string {
  const stored = `mirrorm_stored.${quoteName(column)} collate binary`;
  const step = (next: string, applies: string): string =>
    `select head || ${next}, substr(tail, 2) from mirrorm_spelled where ${applies} and exists (
      select 1 from ${quoteName(table)} as mirrorm_stored where ${stored} between mirrorm_spelled.head || ${next}
        and mirrorm_spelled.head || ${next} || '~')`;
  const first = 'substr(mirrorm_spelled.tail, 1, 1)';
  return `${c} collate binary in (with recursive mirrorm_spelled (head, tail) as (select '', * from (${uuids})
    union all ${step(first, "tail <> ''")} union all ${step(`upper(${first})`, "tail >= 'a'")})
    select head from mirrorm_spelled where tail = '')`;
}
