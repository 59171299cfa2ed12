import type { Comparison } from '../../engine/dialect/dialect.js';
import type { ColumnMeta, EmbeddedMeta } from '../../entity/metadata.js';
import type { Join } from '../../entity/resolve-joins.js';
import { isRecord, kindOf } from '../../mapping/bad-value.js';
import { checkOptions } from '../../validation/check-options.js';
import { type Call, operand } from '../call.js';
import type { Accessor, Model } from '../model.js';
import { everyRow, Group, type MatchOptions, Operator, RelationFilter, TextMatch } from './operators.js';

const MAX_DEPTH = 32;
const MAX_RELATION_DEPTH = 8;
const MAX_CONDITIONS = 10_000;
const MAX_PATTERN_LENGTH = 10_000;

/** A checked filter. Its values are in the slots of its call. */
export type Condition =
  | { kind: 'and' | 'or' | 'not'; parts: Condition[] }
  | { kind: 'null'; column: ColumnMeta }
  | { kind: 'compare'; column: ColumnMeta; comparison: Comparison; slot: number }
  | { kind: 'among'; column: ColumnMeta; slot: number }
  | { kind: 'like'; column: ColumnMeta; slot: number; ignoreCase: boolean }
  | { kind: 'exists'; join: Join; where: Condition };

/** Checks a filter, and records its shape and values in the call. */
export function parseFilter(model: Model, where: unknown, call: Call, withDeleted = false): Condition {
  return new FilterParser(model, call, withDeleted).filter(where === everyRow ? {} : where, 0);
}

/** Whether a filter holds for every row whatever its values, as `{}` and `and()` do. */
export function isEmptyFilter(condition: Condition, outcome = true): boolean {
  if (!('parts' in condition)) {
    return false;
  }
  if (condition.kind === 'not') {
    return isEmptyFilter(condition.parts[0]!, !outcome);
  }
  const decided = (part: Condition): boolean => isEmptyFilter(part, outcome);
  return (condition.kind === 'and') === outcome ? condition.parts.every(decided) : condition.parts.some(decided);
}

class FilterParser {
  constructor(
    private readonly model: Model,
    private readonly call: Call,
    private readonly withDeleted: boolean,
    private readonly relationDepth = 0,
  ) {}

  filter(where: unknown, depth: number): Condition {
    if (where instanceof Group) {
      return this.group(where, depth, (part) => this.filter(part, depth + 1));
    }
    if (!isRecord(where) || isOperator(where)) {
      throw this.model.error(
        `a filter must be an object of properties, not ${isOperator(where) ? 'an operator' : kindOf(where)}`,
      );
    }
    this.enter('{', depth);
    const parts = Object.keys(where).map((property) => this.property(property, where[property], depth));
    this.call.mark('}');
    return { kind: 'and', parts };
  }

  private property(property: string, test: unknown, depth: number): Condition {
    const { model } = this;
    const accessor = model.accessors.get(property);
    if (accessor?.column.role === 'deletedAt' && test !== null && !this.withDeleted) {
      throw model.error(`a filter on ${property} cannot see deleted rows. Add { withDeleted: true }`);
    }
    if (accessor) {
      return this.column(accessor, test, depth);
    }
    if (model.meta.relations.some((relation) => relation.property === property)) {
      return this.relation(model.join(property), test, depth);
    }
    return this.embedded(model.field(property) as EmbeddedMeta, test, depth);
  }

  private column(accessor: Accessor, test: unknown, depth: number): Condition {
    if (test instanceof Group) {
      return this.group(test, depth, (part) => this.column(accessor, part, depth + 1));
    }
    this.enter(accessor.token, depth);
    if (test instanceof Operator) {
      return test.test === 'oneOf'
        ? this.list(accessor, test.operand)
        : this.compare(accessor, test.test, test.operand);
    }
    if (test instanceof TextMatch) {
      return this.match(accessor, test);
    }
    if (test instanceof RelationFilter) {
      throw this.model.error(`${accessor.column.property} is not a relation`);
    }
    return this.compare(accessor, '=', test);
  }

  private compare(accessor: Accessor, comparison: Comparison, value: unknown): Condition {
    const { column } = accessor;
    if (value === null && comparison === '=') {
      this.call.mark('null');
      return { kind: 'null', column };
    }
    if (column.type === 'json' && comparison !== '=') {
      throw this.model.error(`${column.property} is json, which has no order`);
    }
    this.call.mark(comparison);
    return { kind: 'compare', column, comparison, slot: this.call.add(this.operand(accessor, value)) };
  }

  private list(accessor: Accessor, given: unknown): Condition {
    const { column } = accessor;
    if (!Array.isArray(given) && !(given instanceof Set)) {
      throw this.model.error(`the values for ${column.property} must be an array, not ${kindOf(given)}`);
    }
    const all = [...given];
    const values = all.filter((value) => value !== null).map((value) => this.operand(accessor, value));
    const among: Condition = { kind: 'among', column, slot: this.call.add([values]) };
    this.call.mark(values.length === all.length ? 'in' : 'in?');
    return values.length === all.length ? among : { kind: 'or', parts: [among, { kind: 'null', column }] };
  }

  private match({ column }: Accessor, { test, text, options }: TextMatch): Condition {
    const { model, call } = this;
    if (column.type !== 'text') {
      throw model.error(`${test} needs a text column, and ${column.property} is ${column.type}`);
    }
    if (typeof text !== 'string' || text.length > MAX_PATTERN_LENGTH || text.includes('\0') || !text.isWellFormed()) {
      throw model.error(
        `${test} on ${column.property} needs well-formed text of at most ${MAX_PATTERN_LENGTH} characters`,
      );
    }
    if (test === 'like' && text.replace(/\\./gs, '').endsWith('\\')) {
      throw model.error(`the pattern for ${column.property} ends in a lone backslash. Double it`);
    }
    const { ignoreCase = false } = checkOptions<MatchOptions>(model.meta.name, options, ['ignoreCase']);
    const literal = text.replace(/[\\%_]/g, '\\$&');
    const pattern = { like: text, contains: `%${literal}%`, startsWith: `${literal}%`, endsWith: `%${literal}` }[test];
    call.mark(ignoreCase ? 'ilike' : 'like');
    return { kind: 'like', column, slot: call.add(pattern), ignoreCase };
  }

  private embedded(field: EmbeddedMeta, test: unknown, depth: number): Condition {
    if (test instanceof Group) {
      return this.group(test, depth, (part) => this.embedded(field, part, depth + 1));
    }
    if ((test instanceof Operator && test.test === '=' ? test.operand : test) !== null) {
      this.model.accessor(field.property);
    }
    return this.filter(Object.fromEntries(field.columns.map(({ property }) => [property, null])), depth);
  }

  private relation(join: Join, test: unknown, depth: number): Condition {
    if (test instanceof Group) {
      return this.group(test, depth, (part) => this.relation(join, part, depth + 1));
    }
    const { kind, property } = join.relation;
    const toMany = kind.endsWith('Many');
    if (!(test instanceof RelationFilter) || toMany === (test.quantifier === 'has')) {
      throw this.model.error(
        `${property} is a relation. Filter it with ${toMany ? 'some, none or every' : 'has, or by its key'}`,
      );
    }
    if (this.relationDepth === MAX_RELATION_DEPTH) {
      throw this.model.error(`the filter leads through more than ${MAX_RELATION_DEPTH} relations. Split the query`);
    }
    const { quantifier, filter } = test;
    this.enter(quantifier + JSON.stringify(property), depth);
    const inner = new FilterParser(
      this.model.models.of(join.target.class),
      this.call,
      false,
      this.relationDepth + 1,
    ).filter(filter, depth + 1);
    const exists: Condition = {
      kind: 'exists',
      join,
      where: quantifier === 'every' ? { kind: 'not', parts: [inner] } : inner,
    };
    return quantifier === 'none' || quantifier === 'every' ? { kind: 'not', parts: [exists] } : exists;
  }

  private group({ logic, parts }: Group<unknown>, depth: number, parse: (part: unknown) => Condition): Condition {
    this.enter(`${logic}(`, depth);
    const parsed = parts.map(parse);
    this.call.mark(')');
    return { kind: logic, parts: parsed };
  }

  /** A json column would take a misplaced operator for a value. */
  private operand(accessor: Accessor, value: unknown): unknown {
    if (isOperator(value)) {
      throw this.model.error(`${accessor.column.property}: an operator cannot be a value. Combine with and, or, not`);
    }
    return operand(this.model, accessor, value);
  }

  private enter(token: string, depth: number): void {
    if (depth > MAX_DEPTH) {
      throw this.model.error(`the filter nests deeper than ${MAX_DEPTH} levels. Flatten it`);
    }
    if (token !== '{' && ++this.call.conditions > MAX_CONDITIONS) {
      throw this.model.error(`the filter has more than ${MAX_CONDITIONS} conditions. Use oneOf for long lists`);
    }
    this.call.mark(token);
  }
}

function isOperator(value: unknown): boolean {
  return (
    value instanceof Operator || value instanceof TextMatch || value instanceof Group || value instanceof RelationFilter
  );
}
