import type { JsonType } from '../../engine/dialect/dialect.js';
import type { Sql } from '../../engine/dialect/sql-parts.js';
import type { ClassMeta, ColumnMeta, FieldMeta } from '../../entity/metadata.js';
import { copyJson, itemToJson, shapeOf, toJsonForm } from '../../mapping/json-form.js';
import type { Convert } from '../../mapping/value-check.js';
import { type Call, fromSlot } from '../call.js';
import type { Model } from '../model.js';
import type { Subject } from './condition.js';

const MAX_STEPS = 64;

/** The class that the objects at some place in a json column belong to, where `of` declares one. */
type Shape = Pick<ClassMeta, 'class' | 'construct' | 'fields'>;

/** A place inside a json column, as the subject of a test. The path is a value of the call, and never part of its SQL. */
export class JsonPlace implements Subject {
  readonly token = 'at';
  readonly column: ColumnMeta;
  readonly #slot: number;
  /** The field that `of` declares here, which says how a Date or the like is written in JSON. */
  readonly #field: FieldMeta | undefined;
  readonly shape: Shape | undefined;

  /** The place at a path from a column, or from another place. */
  static below(model: Model, call: Call, start: Subject, path: unknown): JsonPlace {
    const { property, type } = start.column;
    if (type !== 'json') {
      throw model.error(`at needs a json column, and ${property} is ${type}`);
    }
    const isPlace = start instanceof JsonPlace;
    const steps = [...(isPlace ? start.steps : []), ...parsePath(model, property, path)];
    return new JsonPlace(model, call, isPlace ? start.stored : start.column, steps);
  }

  private constructor(
    private readonly model: Model,
    private readonly call: Call,
    private readonly stored: ColumnMeta,
    private readonly steps: readonly string[],
  ) {
    const { field, shape } = declaredAt(stored, steps);
    const property = `${stored.property}.${steps.join('.').slice(0, 80)}`;
    this.column = { ...stored, property, storesNull: true, list: undefined, items: undefined, codec: undefined };
    this.shape = shape;
    this.#field = field;
    this.#slot = call.add(steps);
  }

  readonly encode: Convert = (value) =>
    JSON.stringify(this.#field ? toJsonForm(this.#field, value) : copyJson(value, this.shape, 0));

  expression(alias: string, type: JsonType = 'json'): Sql {
    const { model } = this;
    return model.dialect.jsonAt(model.ref(this.stored, alias), fromSlot(this.#slot), type);
  }

  /** The same place as a string or as a number. Where it holds anything else, that subject is NULL. */
  as(type: 'text' | 'real'): Subject {
    this.call.mark(type);
    return {
      column: { ...this.column, type },
      token: this.token,
      encode: (value) => JSON.parse(this.encode(value) as string),
      expression: (alias) => this.expression(alias, type),
    };
  }

  /** The subject for a range that ends at this JSON text. Strings compare with strings, and numbers with numbers. */
  orderedLike(json: unknown): Subject {
    const bound: unknown = JSON.parse(json as string);
    const declared = this.#field?.kind === 'column' ? this.#field.type : undefined;
    if (declared === 'bigint' || declared === 'decimal' || declared === 'blob') {
      throw this.model.error(
        `${this.column.property} is a ${declared}, which JSON holds as text that sorts otherwise. Give it a column of its own`,
      );
    }
    if (typeof bound !== 'string' && typeof bound !== 'number') {
      throw this.model.error(`${this.column.property} can be in a range of strings or of numbers only`);
    }
    return this.as(typeof bound === 'string' ? 'text' : 'real');
  }
}

/** From one item of a list to its JSON text. */
export function itemEncoder(list: Subject): Convert {
  if (list.column.items) {
    const toJson = itemToJson(list.column.items, 'compare');
    return (item) => JSON.stringify(toJson(item));
  }
  const shape = list instanceof JsonPlace ? list.shape : shapeOf(list.column);
  return (item) => JSON.stringify(copyJson(item, shape, 0));
}

function parsePath(model: Model, property: string, path: unknown): string[] {
  const steps: unknown = typeof path === 'string' ? path.split('.', MAX_STEPS + 1) : path;
  const hasGap = typeof path === 'string' && (steps as string[]).includes('');
  if (!Array.isArray(steps) || steps.length === 0 || steps.length > MAX_STEPS || hasGap || ![...steps].every(isStep)) {
    throw model.error(
      `the path into ${property} must be 1 to ${MAX_STEPS} keys or positions, as in 'items.0.name' or ['a.b', 0]`,
    );
  }
  return steps.map(String);
}

function isStep(step: unknown): boolean {
  return typeof step === 'string' ? step.isWellFormed() && !step.includes('\0') : Number.isSafeInteger(step);
}

function declaredAt(column: ColumnMeta, steps: readonly string[]): { field?: FieldMeta; shape?: Shape } {
  let field: FieldMeta | undefined;
  let shape: Shape | undefined = shapeOf(column);
  for (const step of steps) {
    field = shape?.fields.find((candidate) => candidate.key === step);
    if (field) {
      shape = field.kind === 'embedded' ? field : shapeOf(field);
    } else if (!/^-?\d+$/.test(step)) {
      // A position stays within a list of the class. Any other step leaves what is declared.
      shape = undefined;
    }
  }
  return { field, shape };
}
