import { type Expression, isExpression, type RawBuilder } from 'kysely';
import { GAP, splitFragment } from '../../engine/dialect/split-fragment.js';
import type { Path, ValueAt } from '../../entity/property-types.js';
import { isBytes, isDate, kindOf } from '../../mapping/value-kind.js';
import { brand } from '../brand.js';
import type { Call } from '../call.js';
import type { Model } from '../model.js';
import type { Condition } from './condition.js';
import { refuseExtraOperands } from './operators.js';

/** The columns of a row under their properties, for use in a `sql` template. */
export type RawColumns<T> = unknown extends T
  ? Readonly<Record<string, RawBuilder<unknown>>>
  : { readonly [P in Path<T>]: RawBuilder<ValueAt<T, P>> };

/** A filter in SQL. */
export class RawFilter<in T> {
  declare protected readonly brand: (row: T) => void;
  constructor(readonly build: unknown) {}
}

brand(RawFilter, 'RawFilter');

/**
 * A filter in SQL, for what the operators cannot say. The function gets the row's columns. Values in the template are
 * bound as parameters. A row for which the SQL gives NULL does not match.
 *
 * @example
 * await db.findAll(Post, { where: raw((post) => sql`${post.likes} > length(${post.title})`) });
 */
export function raw<T = unknown>(build: (row: RawColumns<T>) => Expression<unknown>, ...extra: []): RawFilter<T> {
  refuseExtraOperands('raw', extra);
  return new RawFilter(build);
}

/** The text of the SQL is part of the call's shape, and its values are not. */
export function parseRaw(model: Model, call: Call, { build }: RawFilter<never>, alias: string): Condition {
  const fragment: unknown = typeof build === 'function' ? build(columnsAs(model, alias)) : undefined;
  if (!isExpression(fragment)) {
    throw model.error('raw takes a function that gives a sql`…` template. A string could hold text from a user');
  }
  const { text, values } = splitFragment(model.dialect, fragment);
  if (text.trim() === '' || text.split(GAP).length !== values.length + 1) {
    throw model.error('the SQL in raw must not be empty, or contain the NUL character');
  }
  const firstSlot = call.values.length;
  for (const value of values) {
    checkValue(model, value);
    call.add(model.dialect.rawParameter(value));
  }
  call.mark(text);
  return { kind: 'raw', text, firstSlot };
}

/** A proxy, so that a misspelt property is an error which names it. */
function columnsAs(model: Model, alias: string): object {
  const column = (_target: object, property: string | symbol): unknown =>
    model.ref(model.accessor(property).column, alias).sql;
  return new Proxy({}, { get: column });
}

/** The drivers disagree about all other values: one spreads an array over several parameters, for example. */
function checkValue(model: Model, value: unknown): void {
  const isScalar = ['string', 'boolean', 'bigint'].includes(typeof value) || Number.isFinite(value) || value === null;
  const isValidDate = isDate(value) && !Number.isNaN(value.getTime());
  if (!isScalar && !isValidDate && !isBytes(value)) {
    throw model.error(
      `raw cannot bind ${kindOf(value)}. Give text, a number, a boolean, a valid Date, bytes or null, and a list through sql.join`,
    );
  }
}
