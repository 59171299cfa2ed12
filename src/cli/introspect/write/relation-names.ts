// The names that a person would give to relations. Each function gives its choices, the best one first.
import type { FoundKey } from '../findings.js';
import type { ClassDraft } from './class-draft.js';
import { camelCase, pascalCase } from './identifiers.js';
import { plural } from './inflect.js';

type Choices = [string, ...string[]];

/** A foreign key with the classes at its two ends. */
export interface Link extends FoundKey {
  from: ClassDraft;
  to: ClassDraft;
}

/** `authorId` gives `author`, and `updatedBy`, whose name the column has taken, gives `updatedByUser`. */
export function toOneNames(link: Link): Choices {
  const role = roleOf(link);
  const withClass = pascalCase(role).endsWith(link.to.name) ? `${role}Ref` : role + link.to.name;
  return [role, withClass];
}

/** `issues`; or by the key, `updatedIssues` and `issuesAsAuthor`; or in a tree, `children`. */
export function inverseNames(link: Link, isOne: boolean): Choices {
  const { from, to } = link;
  const role = roleOf(link);
  const noun = camelCase(isOne ? from.name : plural(from.name));
  const participle = /^(\p{Ll}+ed)(By|To)$/u.exec(role)?.[1];
  const byRole = camelCase(participle ? `${participle} ${noun}` : `${noun} as ${role}`);
  if (from === to && role.startsWith('parent')) {
    return [isOne ? 'child' : 'children', byRole];
  }
  return hasRivals(link) && !isNamedAfterTarget(link) ? [byRole] : [noun, byRole];
}

/** @param far The key of the join table that points at the rows of the list. */
export function manyToManyNames(far: Link): Choices {
  const noun = listNameOf(far);
  return [noun, `${noun}Via${far.from.name}`];
}

/** `tags` and `followers`; for a role that is no noun, `following` and `blockedUsers`. */
function listNameOf(far: Link): string {
  const role = roleOf(far);
  const rows = camelCase(plural(far.to.name));
  if (isNamedAfterTarget(far)) {
    return camelCase(plural(role));
  }
  if (/^follow(ed|ing)$/.test(role)) {
    return 'following';
  }
  if (/^\p{Ll}{2,}[^e]ed$/u.test(role)) {
    return camelCase(`${role} ${rows}`);
  }
  if (sideOf(far)) {
    return rows + sideOf(far);
  }
  return /(By|To)$/.test(role) ? rows : camelCase(plural(role));
}

/** Prisma calls the two keys of a join table `A` and `B`, which says nothing of their roles. */
function sideOf({ columns }: Link): string | undefined {
  return /^[AB]$/.exec(columns[0]!.name)?.[0];
}

function hasRivals({ from, to }: Link): boolean {
  return from.table.foreignKeys.filter(({ parent }) => parent === to.table).length > 1;
}

/** What the row that a key points at is to the row that holds the key. */
function roleOf(link: Link): string {
  const { from, to, columns, references } = link;
  const side = sideOf(link);
  if (side) {
    return camelCase(to.name) + (hasRivals(link) ? side : '');
  }
  const key = from.propertyOf(columns[0]!);
  const referenced = to.propertyOf(references[0]!);
  if (columns.length > 1 || (key === referenced && !key.endsWith('Id'))) {
    return camelCase(to.name);
  }
  const suffix = ['Id', 'Uuid', 'Fk', pascalCase(referenced)].find((each) => key.endsWith(each));
  return suffix === undefined ? key : key.slice(0, -suffix.length);
}

/** True of `userId` for `User`, and for `AuthUser` too. */
function isNamedAfterTarget(link: Link): boolean {
  return link.to.name.endsWith(pascalCase(roleOf(link)));
}
