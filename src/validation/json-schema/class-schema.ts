import type { StandardJSONSchemaV1 } from '@standard-schema/spec';
import {
  type ClassMeta,
  type ColumnMeta,
  type FieldHolder,
  type FieldMeta,
  isToMany,
  type RelationMeta,
  relationsOf,
} from '../../entity/metadata.js';
import { HANDLERS } from '../../mapping/column-types/all-types.js';
import { declaredShapeOf, toJsonForm } from '../../mapping/json-form.js';
import { instantiate } from '../../mapping/rows/instantiate.js';
import { checkOptions } from '../check-options.js';
import { checkedMeta } from '../declaration-problems.js';
import { constantDefault } from '../defaults.js';
import type { ParseSettings } from '../input/parse-settings.js';
import { childPath } from '../issues.js';
import { mayBeMissing } from '../validate.js';
import { Definitions } from './definitions.js';
import { alsoMatching, withRuleKeywords } from './rule-keywords.js';
import { type Direction, type JsonSchema, type Target, targetNamed } from './targets.js';
import { typeKeywords } from './type-keywords.js';

/** Where an object is in the described value. */
interface Place {
  /** The dotted path that options name it by; empty for the value itself. */
  property: string;
  /** Inside a json column, where a write fills in no defaults. */
  isInJson: boolean;
}

interface Property {
  key: string;
  schema: JsonSchema;
  isRequired: boolean;
}

/** The JSON Schema of what `parse` takes with these settings, or of what `serialize` makes of its result. */
export function jsonSchemaOf(
  meta: ClassMeta,
  settings: ParseSettings,
  direction: Direction,
  request: unknown,
): JsonSchema {
  const options = checkOptions<StandardJSONSchemaV1.Options>('jsonSchema', request, ['target', 'libraryOptions']);
  return new SchemaWriter(settings, direction, targetNamed(options.target)).document(meta);
}

class SchemaWriter {
  readonly #settings: ParseSettings;
  readonly #direction: Direction;
  readonly #target: Target;
  readonly #definitions: Definitions;

  constructor(settings: ParseSettings, direction: Direction, target: Target) {
    this.#settings = settings;
    this.#direction = direction;
    this.#target = target;
    this.#definitions = new Definitions(target);
  }

  document(meta: ClassMeta): JsonSchema {
    const { uri } = this.#target;
    const root = this.#object(meta, { property: '', isInJson: false });
    return { ...(uri && { $schema: uri }), ...root, ...this.#definitions.keywords() };
  }

  #object(holder: FieldHolder, place: Place): JsonSchema {
    const fields = this.#direction === 'input' ? this.#inputFields(holder, place) : this.#outputFields(holder, place);
    const properties = [...fields, ...this.#relations(holder, place)];
    const schema: JsonSchema = {
      type: 'object',
      properties: Object.fromEntries(properties.map(({ key, schema }) => [key, schema])),
    };
    const required = properties.filter(({ isRequired }) => isRequired).map(({ key }) => key);
    if (required.length > 0) {
      schema.required = required;
    }
    if (this.#direction === 'input' && this.#settings.rejectsUnknown) {
      schema.additionalProperties = false;
    }
    return schema;
  }

  *#inputFields(holder: FieldHolder, outer: Place): Generator<Property> {
    const isPatch = this.#isPatch(outer);
    const initial = isPatch ? {} : instantiate(holder);
    for (const field of holder.fields) {
      const place = within(outer, field.key);
      if (!this.#settings.reads(field, place.property)) {
        continue;
      }
      const needsValue = !isPatch && initial[field.key] === undefined;
      const nullable = field.nullable && (!isPatch || this.#settings.readsWhole(field));
      const schema = this.#field(field, place, nullable);
      yield {
        key: this.#settings.keyOf(place.property, field.key),
        schema: needsValue ? withDefault(schema, field) : schema,
        isRequired: needsValue && !mayBeMissing(field),
      };
    }
  }

  /** What the database generates is listed but not required, so that the schema fits a row before and after its insert. */
  *#outputFields(holder: FieldHolder, outer: Place): Generator<Property> {
    const isPatch = this.#isPatch(outer);
    for (const field of holder.fields) {
      const place = within(outer, field.key);
      const isRead = this.#settings.reads(field, place.property);
      const isListed = isPatch ? isRead : this.#settings.isSelected(place.property);
      if (!isListed || (field.kind === 'column' && field.hidden)) {
        continue;
      }
      const mayStayUnset = outer.isInJson
        ? mayBeMissing(field)
        : field.kind === 'column' && field.generated !== undefined;
      const isRequired = isRead && !isPatch && !mayStayUnset;
      yield { key: field.key, schema: this.#field(field, place, field.nullable), isRequired };
    }
  }

  *#relations(holder: FieldHolder, outer: Place): Generator<Property> {
    for (const relation of relationsOf(holder)) {
      const place = within(outer, relation.property);
      if (!this.#settings.readsRelation(place.property)) {
        continue;
      }
      const isInput = this.#direction === 'input';
      const key = isInput ? this.#settings.keyOf(place.property, relation.property) : relation.property;
      yield { key, schema: this.#relation(relation, place), isRequired: false };
    }
  }

  #relation(relation: RelationMeta, place: Place): JsonSchema {
    const row = this.#object(checkedMeta(relation.target()), place);
    return isToMany(relation) ? { type: 'array', items: row } : this.#target.orNull(row);
  }

  #field(field: FieldMeta, place: Place, nullable: boolean): JsonSchema {
    const schema = field.kind === 'embedded' ? this.#object(field, place) : this.#column(field, place);
    return nullable ? this.#target.orNull(schema) : schema;
  }

  #column(column: ColumnMeta, place: Place): JsonSchema {
    const shape = declaredShapeOf(column);
    const ofType = shape ? this.#jsonObjects(column, shape, place) : typeKeywords(column, this.#direction);
    const withRules = this.#target.finish(withRuleKeywords(ofType, column));
    const schema = this.#withOwnSchema(withRules, column);
    const isConverted = this.#direction === 'input' && this.#settings.converterFor(column, place.property);
    return isConverted ? { anyOf: [schema, { type: 'string' }] } : schema;
  }

  #jsonObjects({ list }: ColumnMeta, shape: ClassMeta, { property }: Place): JsonSchema {
    const build = (): JsonSchema => this.#object(shape, { property, isInJson: true });
    const isAsDeclared = !this.#settings.reachesInto(property);
    const one = isAsDeclared ? this.#definitions.inlineOrReference(shape, shape.name, build) : build();
    const many = { type: 'array', items: one };
    if (list === undefined) {
      return { anyOf: [one, many] };
    }
    return list ? many : one;
  }

  #withOwnSchema(schema: JsonSchema, column: ColumnMeta): JsonSchema {
    const document = ownJsonSchema(column, this.#direction, this.#target);
    if (!document) {
      return schema;
    }
    const own = this.#definitions.adopt(document, column.key);
    const saysItAll =
      column.type === 'json' && column.list === undefined && ['object', 'array'].includes(`${own.type}`);
    return saysItAll ? own : alsoMatching(schema, own);
  }

  #isPatch({ property }: Place): boolean {
    return this.#settings.partial && property === '';
  }
}

/** The JSON Schema that a column's option `schema` offers, where the value that it judges is the JSON form itself. */
function ownJsonSchema(column: ColumnMeta, direction: Direction, target: Target): JsonSchema | undefined {
  if (column.codec || column.of || HANDLERS[(column.items ?? column).type].toJson) {
    return undefined;
  }
  const standard = column.schema?.['~standard'] as Partial<StandardJSONSchemaV1.Props> | undefined;
  try {
    return standard?.jsonSchema?.[direction]({ target: target.name });
  } catch {
    // The standard lets a library throw for what it cannot express. The column's own type still holds.
    return undefined;
  }
}

function withDefault(schema: JsonSchema, field: FieldMeta): JsonSchema {
  const value = field.kind === 'column' ? constantDefault(field) : undefined;
  // A default that is stored as JSON of a class may hold hidden fields, and its keys do not follow `naming`.
  const isShown = value !== undefined && !(field.kind === 'column' && (field.of || field.hidden));
  return isShown ? { ...schema, default: toJsonForm(field, value) } : schema;
}

function within({ property, isInJson }: Place, key: string): Place {
  return { property: childPath(property, key), isInJson };
}
