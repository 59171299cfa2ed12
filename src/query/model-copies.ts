// A reload, or a second bundle, makes another class from the same source: a copy. A copy may stand in for the class
// that `connect` was given if both have the same definition, which is all that they say about the table and its rows.
// Names of classes, hooks, rules and other code are no part of it, and come from the copy.
import { isClass, scanOnce } from '../entity/describe.js';
import type { Class } from '../entity/markers.js';
import type { ColumnMeta, EmbeddedMeta, EntityMeta, IndexMeta, RelationMeta } from '../entity/metadata.js';
import type { Join } from '../entity/resolve-joins.js';
import { minifiedNameProblems, type Schema } from '../entity/schema.js';
import { EntityError } from '../errors.js';
import { encoder } from '../mapping/column-codec.js';
import { formatValueType } from '../mapping/conversion.js';
import { kindOf } from '../mapping/value-kind.js';
import { checkedMeta } from '../validation/declaration-problems.js';
import { constantDefault, defaultsToNow } from '../validation/defaults.js';

/** The metadata of a class that `connect` was not given. Throws unless it is a copy of one that it was given. */
export function checkedCopy(target: unknown, { entities }: Schema): EntityMeta {
  if (!isClass(target) || target.name === 'Object') {
    const given = isClass(target) ? 'a plain object' : kindOf(target);
    throw new EntityError([`expected an entity class or an instance of one, not ${given}. Pass the class first.`]);
  }
  const { meta, problems } = scanOnce(target);
  const connected = entities.find(({ table }) => table === meta.table);
  if (!connected) {
    // A problem such as a minified name explains why the table is unknown.
    const unknown = `${meta.name} is not among the entities of this database. Add it to connect's entities.`;
    throw new EntityError([unknown, ...minifiedNameProblems(meta), ...problems]);
  }
  const copy = checkedMeta(target) as EntityMeta;
  const difference = firstDifference(copy, connected);
  if (difference !== undefined) {
    throw new EntityError([
      `${meta.name} differs in ${difference} from the class that connect was given for the table "${meta.table}". ` +
        'If its module was reloaded, call connect again with the new class and { reuse: true }.',
    ]);
  }
  return copy;
}

/** Names a part of the definition in which two entities differ, if there is one. */
function firstDifference(first: EntityMeta, second: EntityMeta): string | undefined {
  const firstParts = definitionOf(first);
  const secondParts = definitionOf(second);
  const names = [...firstParts.keys(), ...secondParts.keys()];
  return names.find((name) => firstParts.get(name) !== secondParts.get(name));
}

/** The same join as `original`, over the metadata of copies. `entityOf` checks each further class that it meets. */
export function joinOfCopy(
  owner: EntityMeta,
  relation: RelationMeta,
  original: Join,
  entityOf: (target: Class) => EntityMeta,
): Join {
  const target = entityOf(relation.target());
  const join = { relation, target, from: columnsIn(owner, original.from), to: columnsIn(target, original.to) };
  if (!original.link) {
    return join;
  }
  const owning = target.relations.find(({ property }) => property === relation.inverse) ?? relation;
  const entity = entityOf(owning.options.through?.() ?? original.link.entity.class);
  const link = { entity, from: columnsIn(entity, original.link.from), to: columnsIn(entity, original.link.to) };
  return { ...join, link };
}

function columnsIn(entity: EntityMeta, originals: readonly ColumnMeta[]): ColumnMeta[] {
  return originals.map(({ property }) => entity.field(property) as ColumnMeta);
}

/** Each part of a definition as text, under the words that name it in an error. */
function definitionOf(entity: EntityMeta): Map<string, string> {
  const parts = new Map<string, string>();
  for (const column of entity.columns) {
    parts.set(`the property ${column.property}`, columnText(column));
  }
  for (const relation of entity.relations) {
    parts.set(`the relation ${relation.property}`, relationText(relation));
  }
  parts.set('its base class ReadOnlyEntity', String(entity.readOnly));
  parts.set('the primary key', unambiguous(entity.primaryKey.map((column) => column.property)));
  parts.set('the indexes', unambiguous(entity.indexes.map(indexText).sort()));
  parts.set('the checks', unambiguous(entity.checks.map(unambiguous).sort()));
  return parts;
}

function columnText(column: ColumnMeta): string {
  const { name } = column;
  const { nullable, storesNull, generated, role, unique, index } = column;
  const valueType = [formatValueType(column), (column.items ?? column).enum, column.sql];
  return unambiguous([name, valueType, nullable, storesNull, generated, role, unique, index, storedDefault(column)]);
}

/** The default as the database knows it. A function runs in the program, so it counts as none. */
function storedDefault(column: ColumnMeta): unknown {
  if (defaultsToNow(column)) {
    return 'now';
  }
  const value = constantDefault(column);
  return value === undefined || value === null ? null : encoder(column, 'store')(value);
}

function relationText({ kind, target, keys, inverse, options }: RelationMeta): string {
  const { onDelete, onUpdate, deferrable = false, references = [], index = true, constraint = true } = options;
  const foreignKey = [keys, [references].flat(), onDelete, onUpdate, deferrable, index, constraint];
  const link = [options.table, tableOf(options.through?.()), options.from, options.to];
  return unambiguous([kind, tableOf(target()), inverse, foreignKey, link]);
}

function indexText({ name, unique = false, where, using, parts }: IndexMeta): string {
  const entries = parts.map(({ column, expression, descending }) => [column?.name, expression, descending]);
  return unambiguous([name, unique, where, using, entries]);
}

/** Whether an object is an instance of an embedded class, or of a copy of it, which a minifier may have renamed. */
export function isEmbeddedInstance(value: object, { class: own, fields }: EmbeddedMeta): boolean {
  const owner = value.constructor;
  if (owner === own) {
    return true;
  }
  const declared = isClass(owner) ? scanOnce(owner).meta.fields : [];
  return declared.length === fields.length && fields.every(({ key }) => declared.some((field) => field.key === key));
}

export function tableOf(target: unknown): string | undefined {
  return isClass(target) ? scanOnce(target).meta.table : undefined;
}

/** JSON that also takes a bigint, and spells bytes alike in a Buffer and in a Uint8Array. */
function unambiguous(value: unknown): string {
  return JSON.stringify(value, function (this: Record<string, unknown>, key, converted) {
    const original = this[key];
    if (ArrayBuffer.isView(original)) {
      return [...(original as Uint8Array)];
    }
    return typeof original === 'bigint' ? String(original) : converted;
  });
}
