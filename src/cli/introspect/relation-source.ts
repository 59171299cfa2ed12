import { literal } from '../source-text.js';
import { type FoundKey, type FoundTable, isUniqueIn, sameColumns } from './findings.js';
import { plural } from './identifiers.js';
import type { ModuleDraft } from './module-draft.js';

/** A foreign key, with the property that its table has for it. */
interface NamedKey extends FoundKey {
  property: string;
}

/** Adds the relations that a table's foreign keys make, to its own class and to those that it points at. */
export function addRelations(draft: ModuleDraft, table: FoundTable): void {
  const keys: NamedKey[] = [];
  for (const key of table.foreignKeys) {
    const named = { ...key, property: claimProperty(draft, table, key) };
    addToOne(draft, table, named);
    addInverse(draft, table, named);
    keys.push(named);
  }
  if (isJoinTable(table)) {
    const [first, second] = keys as [NamedKey, NamedKey];
    addManyToMany(draft, table, first, second);
    addManyToMany(draft, table, second, first);
  }
}

/** `authorId` gives `author`. Any other key is named after the class that it points at. */
function claimProperty(draft: ModuleDraft, table: FoundTable, { columns, parent }: FoundKey): string {
  const keys = draft.propertiesOf(columns);
  const stem = keys.length === 1 ? /^(.+)Id$/.exec(keys[0]!)?.[1] : undefined;
  const parentName = draft.classOf(parent).name;
  const afterParent = parent === table ? `${keys[0]} ${parentName}` : parentName;
  return draft.classOf(table).properties.claimCamelCase(stem ?? afterParent, 'row');
}

function addToOne(draft: ModuleDraft, table: FoundTable, key: NamedKey): void {
  const parentName = draft.classOf(key.parent).name;
  const keys = draft.propertiesOf(key.columns);
  const decorator = draft.useDecorator(
    isOneToOne(table, key) ? 'OneToOne' : 'ManyToOne',
    [`() => ${parentName}`, literal(keys.length === 1 ? keys[0] : keys)],
    {
      references: pointsAtPrimaryKey(key) ? undefined : draft.propertiesOf(key.references),
      onDelete: declarableAction(key, key.onDelete),
      onUpdate: declarableAction(key, key.onUpdate),
      deferrable: key.deferrable || undefined,
      index: key.indexed ? undefined : false,
    },
  );
  const orNull = key.columns.some(({ nullable }) => nullable) ? ' | null' : '';
  const type = draft.useMarker('Ref', parentName) + orNull;
  draft.classOf(table).relations.push(`${decorator} ${key.property}?: ${type};`);
}

function addInverse(draft: ModuleDraft, table: FoundTable, key: NamedKey): void {
  const childName = draft.classOf(table).name;
  const parent = draft.classOf(key.parent);
  const isOne = isOneToOne(table, key);
  const noun = isOne ? childName : plural(childName);
  const isAmbiguous = table.foreignKeys.filter((other) => other.parent === key.parent).length > 1;
  const property = parent.properties.claimCamelCase(isAmbiguous ? `${noun} by ${key.property}` : noun, 'rows');
  const decorator = draft.useDecorator(isOne ? 'OneToOne' : 'OneToMany', [`() => ${childName}`, literal(key.property)]);
  const type = isOne ? `${draft.useMarker('Ref', childName)} | null` : `${childName}[]`;
  parent.relations.push(`${decorator} ${property}?: ${type};`);
}

/** Gives the class that `near` points at a list of the rows that `far` points at. */
function addManyToMany(draft: ModuleDraft, joinTable: FoundTable, near: NamedKey, far: NamedKey): void {
  const from = draft.classOf(near.parent);
  const to = draft.classOf(far.parent);
  const sides = from === to ? `, from: '${near.property}', to: '${far.property}'` : '';
  const options = `{ through: () => ${draft.classOf(joinTable).name}${sides} }`;
  const decorator = draft.useDecorator('ManyToMany', [`() => ${to.name}`, options]);
  const property = from.properties.claimCamelCase(plural(far.property), 'rows');
  from.relations.push(`${decorator} ${property}?: ${to.name}[];`);
}

function isJoinTable({ key, foreignKeys }: FoundTable): boolean {
  const foreignColumns = foreignKeys.flatMap(({ columns }) => columns);
  return foreignKeys.length === 2 && sameColumns(key, foreignColumns);
}

function isOneToOne(table: FoundTable, { columns, indexed }: FoundKey): boolean {
  return indexed && isUniqueIn(table, columns);
}

/** A relation without `references` points at the key's columns in the order in which the class declares them. */
function pointsAtPrimaryKey({ parent, references }: FoundKey): boolean {
  const declaredKey = parent.columns.filter((column) => parent.key.includes(column));
  return references.every((column, position) => declaredKey[position] === column);
}

/** The action, if a relation over these columns can declare it. */
function declarableAction({ columns }: FoundKey, action: string): string | undefined {
  const canSetNull = action === 'set null' && columns.every(({ nullable }) => nullable);
  return canSetNull || action === 'cascade' || action === 'restrict' ? action : undefined;
}
