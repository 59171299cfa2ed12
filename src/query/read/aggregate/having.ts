import type { ColumnMeta } from '../../../entity/metadata.js';
import type { ColumnType } from '../../../entity/options.js';
import { wrongType } from '../../../mapping/bad-value.js';
import { valueCheck } from '../../../mapping/value-check.js';
import { isReadableRecord, unknownName } from '../../../validation/check-options.js';
import { isOperator } from '../../brand.js';
import type { Call } from '../../call.js';
import { type Condition, group, type Subject } from '../../filter/condition.js';
import { Group, skip } from '../../filter/operators.js';
import { TestParser } from '../../filter/parse-operator.js';
import type { Model } from '../../model.js';
import { isExact, outputSql } from './output-sql.js';
import { COUNT, MEASURES, type Measure, type Output, parseMeasure } from './outputs.js';

/** Checks a filter on groups, and records its shape and values in the call. */
export function parseHaving(model: Model, having: unknown, call: Call): Condition {
  call.mark('having');
  return new HavingParser(model, call).having(having, 0);
}

class HavingParser extends TestParser {
  having(having: unknown, depth: number): Condition {
    if (having instanceof Group) {
      return this.group(having, depth, (part) => this.having(part, depth + 1));
    }
    return this.allOf(having, depth, (name, test) => this.aggregate(name, test, depth));
  }

  private aggregate(name: string, test: unknown, depth: number): Condition {
    const { model } = this;
    if (name === 'count') {
      return this.test(subjectOf(model, COUNT), test, depth);
    }
    if (!MEASURES.includes(name as Measure)) {
      throw model.error(`${unknownName('aggregate for having', name, ['count', ...MEASURES])}. Filter rows with where`);
    }
    return this.allOf(test, depth, (property, propertyTest) =>
      this.test(subjectOf(model, parseMeasure(model, name as Measure, property)), propertyTest, depth),
    );
  }

  private allOf(tests: unknown, depth: number, parse: (name: string, test: unknown) => Condition): Condition {
    if (tests === skip) {
      return this.skipped();
    }
    if (isOperator(tests) || !isReadableRecord(tests)) {
      throw this.model.error('having must be an object such as { count: gt(1), sum: { total: gte(100) } }');
    }
    this.enter('{', depth);
    const parts = Object.entries(tests).map(([name, test]) => parse(name, test));
    this.call.mark('}');
    return group('and', parts);
  }
}

/** An aggregate as something to test. Operands have the type that the result gives it. */
function subjectOf(model: Model, output: Output): Subject {
  const name = output.path.join('.');
  const source = output.kind === 'count' ? model.meta.columns[0]! : output.column;
  const common = { token: name, expression: () => outputSql(model, output, 0).sortKey };
  const column: ColumnMeta = { ...source, property: name, storesNull: true };
  if (output.kind === 'min' || output.kind === 'max') {
    return { ...common, column, encode: model.accessor(source.property).encode };
  }
  const type = numberType(output.kind, source);
  const check = valueCheck({ type }, 'compare');
  // A sum of bigints may be past 64 bits, so it is compared as a decimal.
  const isBigintSum = output.kind === 'sum' && source.type === 'bigint';
  const encode = isBigintSum ? (value: unknown) => check(bigintDigits(value)) : check;
  return { ...common, column: { ...column, type }, encode };
}

function numberType(kind: Output['kind'], source: ColumnMeta): ColumnType {
  if (kind === 'count' || kind === 'countDistinct') {
    return 'integer';
  }
  if (isExact(source)) {
    return 'decimal';
  }
  return kind === 'avg' ? 'real' : source.type;
}

function bigintDigits(value: unknown): string {
  return typeof value === 'bigint' ? String(value) : wrongType('a bigint', value);
}
