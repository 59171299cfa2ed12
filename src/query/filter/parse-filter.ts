import { types } from 'node:util';
import { isExpression } from 'kysely';
import type { EmbeddedMeta } from '../../entity/metadata.js';
import type { Join } from '../../entity/resolve-joins.js';
import { isPlainObject } from '../../mapping/value-kind.js';
import { unreadableKind } from '../../validation/check-options.js';
import { isOperator } from '../brand.js';
import type { Call } from '../call.js';
import type { Model } from '../model.js';
import { type Condition, group, isSkipped } from './condition.js';
import { aliasAt } from './filter-sql.js';
import { everyRow, Group, Operator, RelationFilter, skip } from './operators.js';
import { TestParser } from './parse-operator.js';
import { parseRaw, RawFilter } from './raw.js';

const MAX_RELATION_DEPTH = 8;

/** An empty instance or Proxy may hold what no key shows. A read takes it as empty, and a write refuses it. */
const OPAQUE: Condition = { kind: 'and', parts: [{ kind: 'skipped', widens: true }] };
const NO_FILTER: Condition = { kind: 'and', parts: [] };

/** Checks a filter, and records its shape and values in the call. */
export function parseFilter(model: Model, where: unknown, call: Call, withDeleted = false): Condition {
  if (where === everyRow) {
    call.mark('every row');
    return NO_FILTER;
  }
  return new FilterParser(model, call, withDeleted, 0).filter(where, 0);
}

/** Checks a filter on the target of a relation of the statement's own table. */
export function parseRelatedFilter(model: Model, join: Join, where: unknown, call: Call): Condition {
  return new FilterParser(model.models.of(join.target.class), call, false, 1).filter(where, 0);
}

class FilterParser extends TestParser {
  constructor(
    model: Model,
    call: Call,
    private readonly withDeleted: boolean,
    /** How many relations lead from the statement's own table to this one. */
    private readonly relationDepth: number,
  ) {
    super(model, call);
  }

  filter(where: unknown, depth: number): Condition {
    if (where === skip) {
      return this.skipped();
    }
    if (isOperator(where)) {
      return this.operatorAsFilter(where, depth);
    }
    const kind = unreadableKind(where, (name) => this.isRelation(name) || this.model.meta.field(name) !== undefined);
    if (kind) {
      const remedy = isExpression(where) ? '. Put SQL in raw((row) => sql`…`)' : '';
      throw this.model.error(`a filter must be an object of properties, not ${kind}${remedy}`);
    }
    const tests = where as Record<string, unknown>;
    this.enter('{', depth);
    const properties = Object.keys(tests);
    if (properties.length === 0 && (!isPlainObject(tests) || types.isProxy(tests))) {
      this.call.mark('opaque}');
      return OPAQUE;
    }
    const parts = properties.map((property) => this.property(property, tests[property], depth));
    this.call.mark('}');
    return group('and', parts);
  }

  private operatorAsFilter(operator: unknown, depth: number): Condition {
    if (operator instanceof Group) {
      return this.group(operator, depth, (part) => this.filter(part, depth + 1));
    }
    if (operator instanceof RawFilter) {
      this.enter('raw', depth);
      return parseRaw(this.model, this.call, operator, aliasAt(this.relationDepth));
    }
    throw this.model.error('a filter must be an object of properties, not an operator');
  }

  private isRelation(name: string): boolean {
    return this.model.meta.relations.some((relation) => relation.property === name);
  }

  private property(property: string, test: unknown, depth: number): Condition {
    const { model } = this;
    const accessor = model.accessors.get(property);
    if (accessor) {
      const condition = this.test(accessor, test, depth);
      if (accessor.column.role === 'deletedAt' && test !== null && !this.withDeleted && !isSkipped(condition)) {
        throw model.error(`a filter on ${property} cannot see deleted rows. Add { withDeleted: true }`);
      }
      return condition;
    }
    if (this.isRelation(property)) {
      return this.relation(model.join(property), test, depth);
    }
    return this.embedded(model.field(property) as EmbeddedMeta, test, depth);
  }

  /** An embedded object as a whole can only be tested for null, which it is when all its columns are. */
  private embedded(field: EmbeddedMeta, test: unknown, depth: number): Condition {
    if (test instanceof Group) {
      return this.group(test, depth, (part) => this.embedded(field, part, depth + 1));
    }
    const value = test instanceof Operator && test.test === '=' ? test.operand : test;
    if (value === skip) {
      return this.skipped();
    }
    if (value !== null) {
      const example = field.columns[0]!.property;
      throw this.model.error(`${field.property} is an embedded object. Name one of its fields, as in '${example}'`);
    }
    return this.filter(Object.fromEntries(field.columns.map(({ property }) => [property, null])), depth);
  }

  private relation(join: Join, test: unknown, depth: number): Condition {
    if (test === skip) {
      return this.skipped();
    }
    if (test instanceof Group) {
      return this.group(test, depth, (part) => this.relation(join, part, depth + 1));
    }
    const { kind, property } = join.relation;
    const toMany = kind.endsWith('Many');
    if (!(test instanceof RelationFilter) || toMany === (test.quantifier === 'has')) {
      const remedy = toMany ? 'some, none or every' : 'has, or by its key';
      throw this.model.error(`${property} is a relation. Filter it with ${remedy}`);
    }
    if (this.relationDepth === MAX_RELATION_DEPTH) {
      throw this.model.error(`the filter leads through more than ${MAX_RELATION_DEPTH} relations. Split the query`);
    }
    this.enter(test.quantifier + JSON.stringify(property), depth);
    const target = this.model.models.of(join.target.class);
    const where = new FilterParser(target, this.call, false, this.relationDepth + 1).filter(test.filter, depth + 1);
    return quantify(test.quantifier, join, where);
  }
}

function quantify(quantifier: 'has' | 'some' | 'none' | 'every', join: Join, where: Condition): Condition {
  if (quantifier === 'every') {
    return { kind: 'not', parts: [{ kind: 'exists', join, where: { kind: 'not', parts: [where] } }] };
  }
  const exists: Condition = { kind: 'exists', join, where };
  return quantifier === 'none' ? { kind: 'not', parts: [exists] } : exists;
}
