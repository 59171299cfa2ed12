import { literal } from '../../source-text.js';
import { type FoundKey, isUniqueIn, sameColumns } from '../findings.js';
import type { ClassDraft, Drafts } from './class-draft.js';
import { namesTimestamp } from './column-source.js';
import { inverseNames, type Link, manyToManyNames, toOneNames } from './relation-names.js';

/** A foreign key, with the property that its class has for it. */
interface NamedLink extends Link {
  property: string;
}

/** Adds the relations that the foreign keys make. Those that hold a key come first, and so get the best names. */
export function addRelations(drafts: Drafts): void {
  const linksByClass = [...drafts.values()].map((draft) => nameLinks(draft, drafts));
  for (const link of linksByClass.flat()) {
    addToOne(link);
  }
  for (const link of linksByClass.flat()) {
    addInverse(link);
  }
  for (const [first, second] of linksByClass.filter(makeJoinTable)) {
    addManyToMany(first, second);
    addManyToMany(second, first);
  }
}

function nameLinks(from: ClassDraft, drafts: Drafts): NamedLink[] {
  return from.table.foreignKeys.map((key) => {
    const link = { ...key, from, to: drafts.get(key.parent)! };
    return { ...link, property: from.properties.claim(...toOneNames(link)) };
  });
}

function addToOne(link: NamedLink): void {
  const { from, to } = link;
  const keys = from.propertiesOf(link.columns);
  const decorator = from.useDecorator(
    isOneToOne(link) ? 'OneToOne' : 'ManyToOne',
    [from.useClass(to), literal(keys.length === 1 ? keys[0] : keys)],
    {
      references: pointsAtPrimaryKey(link) ? undefined : to.propertiesOf(link.references),
      onDelete: declarableAction(link, link.onDelete),
      onUpdate: declarableAction(link, link.onUpdate),
      deferrable: link.deferrable || undefined,
      index: link.indexed ? undefined : false,
    },
  );
  const orNull = link.columns.some(({ nullable }) => nullable) ? ' | null' : '';
  from.relations.push(`${decorator} ${link.property}?: ${from.useMarker('Ref', to.name)}${orNull};`);
}

function addInverse(link: NamedLink): void {
  const { from, to } = link;
  const isOne = isOneToOne(link);
  const property = to.properties.claim(...inverseNames(link, isOne));
  const decorator = to.useDecorator(isOne ? 'OneToOne' : 'OneToMany', [to.useClass(from), literal(link.property)]);
  const type = isOne ? `${to.useMarker('Ref', from.name)} | null` : `${from.name}[]`;
  to.relations.push(`${decorator} ${property}?: ${type};`);
}

/** Gives the class that `near` points at a list of the rows that `far` points at. */
function addManyToMany(near: NamedLink, far: NamedLink): void {
  const owner = near.to;
  const sides = owner === far.to ? `, from: '${near.property}', to: '${far.property}'` : '';
  const options = `{ through: ${owner.useClass(near.from)}${sides} }`;
  const decorator = owner.useDecorator('ManyToMany', [owner.useClass(far.to), options]);
  const property = owner.properties.claim(...manyToManyNames(far));
  owner.relations.push(`${decorator} ${property}?: ${far.to.name}[];`);
}

/** A join table has two keys. They are unique together, or it holds nothing else but an id and timestamps. */
function makeJoinTable(links: NamedLink[]): links is [NamedLink, NamedLink] {
  if (links.length !== 2 || links.some((link) => link.from === link.to)) {
    return false;
  }
  const { from } = links[0]!;
  const { table } = from;
  const keyColumns = [...new Set(links.flatMap(({ columns }) => columns))];
  if (links.some(({ columns }) => sameColumns(columns, keyColumns))) {
    return false;
  }
  const others = table.columns.filter((column) => !keyColumns.includes(column));
  const data = others.filter((column) => !namesTimestamp(from.propertyOf(column)));
  return isUniqueIn(table, keyColumns) || (table.key.length <= 1 && sameColumns(data, table.key));
}

function isOneToOne({ from, columns, indexed }: Link): boolean {
  return indexed && isUniqueIn(from.table, columns);
}

/** A relation without `references` points at the key's columns in the order in which the class declares them. */
function pointsAtPrimaryKey({ parent, references }: FoundKey): boolean {
  const declaredKey = parent.columns.filter((column) => parent.key.includes(column));
  return declaredKey.length === references.length && references.every((column, at) => declaredKey[at] === column);
}

/** The action, if a relation over these columns can declare it. */
function declarableAction({ columns }: FoundKey, action: string): string | undefined {
  const canSetNull = action === 'set null' && columns.every(({ nullable }) => nullable);
  return canSetNull || action === 'cascade' || action === 'restrict' ? action : undefined;
}
