import type { Comparison } from '../../engine/dialect/dialect.js';
import { kindOf } from '../../mapping/value-kind.js';
import { checkOptions } from '../../validation/check-options.js';
import { isOperator } from '../brand.js';
import { type Call, operand } from '../call.js';
import type { Model } from '../model.js';
import { type Condition, group, SKIPPED, type Subject } from './condition.js';
import { JsonAt, ListMatch } from './json-operators.js';
import { itemEncoder, JsonPlace } from './json-place.js';
import { Group, type MatchOptions, Operator, RelationFilter, skip, TextMatch } from './operators.js';

const MAX_DEPTH = 32;
const MAX_CONDITIONS = 10_000;
const MAX_PATTERN_LENGTH = 10_000;

/** Checks tests of single values, such as `5`, `gt(5)` and `or(null, 5)`, and records them in a call. */
export class TestParser {
  constructor(
    protected readonly model: Model,
    protected readonly call: Call,
  ) {}

  protected test(target: Subject | JsonPlace, given: unknown, depth: number): Condition {
    if (given === skip) {
      return this.skipped();
    }
    if (given instanceof Group) {
      return this.group(given, depth, (part) => this.test(target, part, depth + 1));
    }
    this.enter(target.token, depth);
    if (!isOperator(given)) {
      return this.compare(target, '=', given);
    }
    if (given instanceof Operator) {
      const { test: comparison, operand: value } = given;
      return comparison === 'oneOf' ? this.list(target, value) : this.compare(target, comparison, value);
    }
    if (given instanceof TextMatch) {
      return this.match(target, given);
    }
    if (given instanceof JsonAt) {
      const place = JsonPlace.below(this.model, this.call, target, given.path);
      return this.test(place, given.test, depth + 1);
    }
    if (given instanceof ListMatch) {
      return this.includes(target, given);
    }
    if (given instanceof RelationFilter) {
      throw this.model.error(`${target.column.property} is not a relation`);
    }
    throw this.misplaced(target);
  }

  protected group(
    { logic, parts }: Group<unknown, unknown>,
    depth: number,
    parse: (part: unknown) => Condition,
  ): Condition {
    this.enter(`${logic}(`, depth);
    const parsed = parts.map(parse);
    this.call.mark(')');
    return group(logic, parsed);
  }

  protected skipped(): Condition {
    this.call.mark('skip');
    return SKIPPED;
  }

  /** Adds a part of the filter to the call's shape, within the limits. */
  protected enter(token: string, depth: number): void {
    if (depth > MAX_DEPTH) {
      throw this.model.error(`the filter nests deeper than ${MAX_DEPTH} levels. Flatten it`);
    }
    // The object around some properties is no condition itself.
    if (token !== '{') {
      this.call.conditions++;
    }
    if (this.call.conditions > MAX_CONDITIONS) {
      throw this.model.error(`the filter has more than ${MAX_CONDITIONS} conditions. Use oneOf for long lists`);
    }
    this.call.mark(token);
  }

  private compare(target: Subject | JsonPlace, comparison: Comparison, value: unknown): Condition {
    if (value === skip) {
      return this.skipped();
    }
    if (value === null && comparison === '=') {
      this.call.mark('null');
      return { kind: 'null', subject: target };
    }
    const isRange = comparison !== '=';
    const subject = isRange && target instanceof JsonPlace ? target.orderedLike(this.operand(target, value)) : target;
    if (isRange && subject.column.type === 'json') {
      throw this.model.error(`${subject.column.property} is json, which has no order. Compare a part of it with at`);
    }
    this.call.mark(comparison);
    const slot = this.call.add(this.operand(subject, value));
    return { kind: 'compare', subject, comparison, slot };
  }

  private list(subject: Subject, given: unknown): Condition {
    if (given === skip) {
      return this.skipped();
    }
    if (!Array.isArray(given) && kindOf(given) !== 'a Set') {
      throw this.model.error(`the values for ${subject.column.property} must be an array, not ${kindOf(given)}`);
    }
    const all = [...(given as Iterable<unknown>)];
    const values = all.filter((value) => value !== null).map((value) => this.operand(subject, value));
    const slot = this.call.add([values]);
    const among: Condition = { kind: 'among', subject, slot };
    const hasNull = values.length < all.length;
    this.call.mark(hasNull ? 'in or null' : 'in');
    return hasNull ? group('or', [among, { kind: 'null', subject }]) : among;
  }

  private match(target: Subject | JsonPlace, match: TextMatch): Condition {
    const { model, call } = this;
    const subject = target instanceof JsonPlace ? target.as('text') : target;
    const { property, type } = subject.column;
    if (type !== 'text') {
      throw model.error(`${match.test} needs a text column, and ${property} is ${type}`);
    }
    const { ignoreCase = false } = checkOptions<MatchOptions>(model.meta.name, match.options, ['ignoreCase']);
    if (match.text === skip) {
      return this.skipped();
    }
    const hasPrefix = match.test === 'startsWith' && !ignoreCase;
    call.mark(ignoreCase ? 'ilike' : match.test);
    const slot = call.add(likePattern(model, property, match));
    return { kind: 'like', subject, slot, ignoreCase, hasPrefix };
  }

  private includes(subject: Subject, { needs, items }: ListMatch<unknown>): Condition {
    const { property, type, list } = subject.column;
    if (type !== 'json' || list === false) {
      const remedy = type === 'text' ? 'Search text with contains' : 'Test for one of several values with oneOf';
      throw this.model.error(`includes and includesAny need a JSON list, which ${property} is not. ${remedy}`);
    }
    const wanted = items.filter((item) => item !== skip);
    if (wanted.length === 0) {
      this.call.mark(`${needs} of ${items.length === 0 ? 'none' : 'skips'}`);
      return group(needs === 'all' ? 'and' : 'or', items.length === 0 ? [] : [SKIPPED]);
    }
    const itemSubject = { ...subject, encode: itemEncoder(subject) };
    const texts = wanted.map((item) => (item === null ? 'null' : this.operand(itemSubject, item)) as string);
    const nested = texts.some((text) => text.startsWith('{') || text.startsWith('['));
    this.call.mark(nested ? `${needs} nested` : needs);
    const slot = this.call.add(texts);
    return { kind: 'includes', subject, needs, nested, slot };
  }

  private operand(subject: Subject, value: unknown): unknown {
    if (isOperator(value) || value === skip) {
      throw this.misplaced(subject);
    }
    return operand(this.model, subject, value);
  }

  /** The error for an operator where a value belongs. Unrefused, it would be compared with a json column as plain data. */
  private misplaced({ column }: Subject): Error {
    const remedy = column.type === 'json' ? 'Test a part of it with at' : 'Combine with and, or, not';
    return this.model.error(`${column.property}: an operator cannot be a value, nor can skip or SQL. ${remedy}`);
  }
}

function likePattern(model: Model, property: string, { test, text }: TextMatch): string {
  if (typeof text !== 'string' || text.length > MAX_PATTERN_LENGTH || text.includes('\0') || !text.isWellFormed()) {
    throw model.error(`${test} on ${property} needs well-formed text of at most ${MAX_PATTERN_LENGTH} characters`);
  }
  if (test !== 'like') {
    const literal = text.replace(/[\\%_]/g, '\\$&');
    return { contains: `%${literal}%`, startsWith: `${literal}%`, endsWith: `%${literal}` }[test];
  }
  if (text.replace(/\\./gs, '').endsWith('\\')) {
    throw model.error(`the pattern for ${property} ends in a lone backslash. Double it`);
  }
  return text;
}
