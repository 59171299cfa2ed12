import {
  type ClassMeta,
  type ColumnMeta,
  type EmbeddedMeta,
  type FieldHolder,
  type FieldMeta,
  isToMany,
  type RelationMeta,
  relationsOf,
} from '../../entity/metadata.js';
import { BadValue, guarded } from '../../mapping/bad-value.js';
import { checkDepth, checkListOption, copyJson, declaredShapeOf, fromJsonForm } from '../../mapping/json-form.js';
import { type Fields, instantiate } from '../../mapping/rows/instantiate.js';
import { checkedMeta } from '../declaration-problems.js';
import { fillDefaults } from '../defaults.js';
import { childPath, Issues } from '../issues.js';
import { checkRules, mayBeMissing } from '../validate.js';
import { coerceItems, coerceText } from './coerce.js';
import { InputObject } from './input-object.js';
import type { ParseSettings } from './parse-settings.js';

/** Where a value is in the result. */
interface Place {
  /** For issues: `lines[2].quantity`. */
  path: string;
  /** For options, without array positions: `lines.quantity`. */
  property: string;
  depth: number;
}

/** Where the fields of an object are in the input. In flat input their keys have a prefix, as in `ADDRESS_CITY`. */
interface Source {
  input: InputObject;
  prefix: string;
}

const ROOT: Place = { path: '', property: '', depth: 0 };

/** Reads one input. It goes on after a bad value, so that `issues` has all of them; the result is then of no use. */
export class InputReader {
  readonly issues = new Issues();
  readonly #settings: ParseSettings;

  constructor(settings: ParseSettings) {
    this.#settings = settings;
  }

  read(meta: ClassMeta, given: unknown): Fields | undefined {
    return this.#readObject(meta, given, ROOT);
  }

  #readObject(holder: FieldHolder, given: unknown, place: Place): Fields | undefined {
    const input = this.issues.attempt(place.path, () => {
      checkDepth(place.depth);
      return new InputObject(given, this.#settings.coerce);
    });
    if (!input) {
      return undefined;
    }
    const source = { input, prefix: '' };
    const isPatch = this.#settings.partial && place === ROOT;
    const result = isPatch ? this.#readPatch(holder, source) : this.#readInstance(holder, source, place);
    this.#readRelations(holder, input, place, result);
    if (this.#settings.rejectsUnknown) {
      this.#rejectLeftOver(input, place);
    }
    return result;
  }

  #readInstance(holder: FieldHolder, source: Source, place: Place): Fields {
    const instance = instantiate(holder);
    for (const [field, value, path] of this.#soundValues(holder, source, place)) {
      if (value !== undefined) {
        this.#assign(instance, field, value, path);
      } else if (mayBeMissing(field) || instance[field.key] !== undefined) {
        fillDefaults([field], instance);
      } else {
        this.issues.addRequired(path);
      }
    }
    return instance;
  }

  #readPatch(holder: FieldHolder, source: Source): Fields {
    const patch: Fields = {};
    for (const [field, value, path] of this.#soundValues(holder, source, ROOT)) {
      if (value === undefined) {
        continue;
      }
      if (this.#settings.readsWhole(field)) {
        this.#assign(patch, field, value, path);
      } else {
        this.#assignByPaths(patch, field, value);
      }
    }
    return patch;
  }

  /** Each field that input may set, with its value or `undefined`. A field whose value has issues is left out. */
  *#soundValues(holder: FieldHolder, source: Source, outer: Place): Generator<[FieldMeta, unknown, path: string]> {
    for (const field of holder.fields) {
      const place = within(outer, field.key);
      if (this.issues.full || !this.#settings.reads(field, place.property)) {
        continue;
      }
      const issuesBefore = this.issues.count;
      const value = this.issues.attempt(place.path, () => this.#readField(field, source, place));
      if (this.issues.count === issuesBefore) {
        yield [field, value, place.path];
      }
    }
  }

  #assign(target: Fields, field: FieldMeta, value: unknown, path: string): void {
    if (value === null && !field.nullable) {
      this.issues.addRequired(path);
    } else {
      target[field.key] = value;
    }
  }

  /** In a patch, an embedded object as a whole would erase those of its fields that input may not set. */
  #assignByPaths(patch: Fields, field: FieldMeta, value: unknown): void {
    if (!this.#settings.reads(field, field.property)) {
      return;
    }
    if (field.kind === 'column' || this.#settings.readsWhole(field)) {
      patch[field.property] = value;
    } else if (value === null) {
      this.issues.add(field.property, 'required', 'cannot be null, since not all of its fields can be set');
    } else {
      for (const inner of field.fields) {
        this.#assignByPaths(patch, inner, (value as Fields)[inner.key]);
      }
    }
  }

  #readField(field: FieldMeta, source: Source, place: Place): unknown {
    const { coerce } = this.#settings;
    const given = source.input.take(this.#keysOf(field, source.prefix, place.property));
    if (coerce && isEmptyCell(field, given)) {
      // In a patch an empty cell asks to clear the field. Elsewhere it leaves room for a default.
      return field.nullable || this.#isInPatch(place) ? null : undefined;
    }
    if (given === undefined && coerce && field.kind === 'embedded') {
      return this.#readFlatEmbedded(field, source, place);
    }
    if (given === undefined || given === null) {
      return given;
    }
    return field.kind === 'column' ? this.#readColumn(field, given, place) : this.#readObject(field, given, place);
  }

  /** The keys that a field may have in the input. With `coerce`, a column's name in the database is one of them. */
  #keysOf(field: FieldMeta, prefix: string, property: string): string[] {
    const key = this.#settings.keyOf(property, field.key);
    if (!this.#settings.coerce || field.kind === 'embedded') {
      return [prefix + key];
    }
    return this.#settings.hasAlias(property) ? [key, prefix + key] : [prefix + key, field.name];
  }

  /** An embedded object whose fields lie beside those of its owner, as in a CSV row or the environment. */
  #readFlatEmbedded(field: EmbeddedMeta, outer: Source, place: Place): Fields | null | undefined {
    const source = { input: outer.input, prefix: outer.prefix + this.#settings.keyOf(place.property, field.key) };
    const cells = field.columns.map((column) => {
      const innerPath = column.path.slice(field.path.length);
      const prefix = source.prefix + innerPath.slice(0, -1).join('');
      return source.input.take(this.#keysOf(column, prefix, [place.property, ...innerPath].join('.')));
    });
    if (cells.every((cell) => cell === undefined) && (field.nullable || this.#isInPatch(place))) {
      return undefined;
    }
    if (field.nullable && cells.every((cell) => cell === undefined || cell === null || cell === '')) {
      return null;
    }
    return this.#readInstance(field, source, place);
  }

  #readColumn(column: ColumnMeta, given: unknown, place: Place): unknown {
    const json = typeof given === 'string' ? this.#readText(column, given, place) : given;
    if (json === null) {
      return null;
    }
    const issuesBefore = this.issues.count;
    const value = this.#readJsonForm(column, json, place);
    // The rules of a list, such as its length, can be judged even where some of its items are bad.
    const canBeJudged = this.issues.count === issuesBefore || Array.isArray(value);
    return canBeJudged ? checkRules(column, value, place.path, this.issues) : value;
  }

  #readText(column: ColumnMeta, text: string, { property }: Place): unknown {
    const converter = this.#settings.converterFor(column, property);
    if (converter) {
      return guarded('converter', () => converter(text));
    }
    return this.#settings.coerce ? coerceText(column, text) : text;
  }

  #readJsonForm(column: ColumnMeta, json: unknown, place: Place): unknown {
    if (column.items) {
      return fromJsonForm(column, this.#settings.coerce ? coerceItems(column.items, json) : json, 'store');
    }
    if (column.type !== 'json') {
      return fromJsonForm(column, json, 'store');
    }
    checkListOption(column, json);
    const shape = declaredShapeOf(column);
    return shape ? this.#readObjects(shape, json, place) : fromJsonForm(column, copyJson(json, undefined, place.depth));
  }

  /** One object, or a list of them. */
  #readObjects(holder: FieldHolder, given: unknown, place: Place): unknown {
    if (!Array.isArray(given)) {
      return this.#readObject(holder, given, place);
    }
    checkDepth(place.depth);
    return Array.from(given, (item, position) =>
      this.issues.full ? undefined : this.#readObjects(holder, item, atPosition(place, position)),
    );
  }

  #readRelations(holder: FieldHolder, input: InputObject, outer: Place, result: Fields): void {
    for (const relation of relationsOf(holder)) {
      const place = within(outer, relation.property);
      if (!this.#settings.readsRelation(place.property)) {
        continue;
      }
      const related = this.issues.attempt(place.path, () => this.#readRelation(relation, input, place));
      if (related !== undefined) {
        result[relation.property] = related;
      }
    }
  }

  #readRelation(relation: RelationMeta, input: InputObject, place: Place): unknown {
    const given = input.take([this.#settings.keyOf(place.property, relation.property)]);
    if (given === undefined) {
      return undefined;
    }
    if (Array.isArray(given) !== isToMany(relation)) {
      throw BadValue.mustBe(isToMany(relation) ? 'a list' : 'one object, not a list');
    }
    return given === null ? null : this.#readObjects(checkedMeta(relation.target()), given, place);
  }

  #rejectLeftOver(input: InputObject, { path }: Place): void {
    for (const key of input.leftOver()) {
      this.issues.add(childPath(path, key.slice(0, 80)), 'unknown', 'is not a field that can be set');
    }
  }

  /** Whether a field is one of the patch itself. The objects inside a patch are whole. */
  #isInPatch({ depth }: Place): boolean {
    return this.#settings.partial && depth === 1;
  }
}

/** Spaces are a value in a text column, and nothing in any other. */
function isEmptyCell(field: FieldMeta, given: unknown): boolean {
  if (typeof given !== 'string') {
    return false;
  }
  const isText = field.kind === 'column' && field.type === 'text';
  return isText ? given === '' : given.trim() === '';
}

function within({ path, property, depth }: Place, key: string): Place {
  return { path: childPath(path, key), property: childPath(property, key), depth: depth + 1 };
}

function atPosition({ path, property, depth }: Place, position: number): Place {
  return { path: childPath(path, position), property, depth: depth + 1 };
}
