import { isTimeZone, TIME_UNITS, type TimeUnit } from '../../../engine/dialect/time-buckets.js';
import type { ColumnMeta } from '../../../entity/metadata.js';
import { checkOptions, refuseExtraArguments } from '../../../validation/check-options.js';
import { brand } from '../../brand.js';
import type { Model } from '../../model.js';

/** Options of `truncate`. */
export interface TruncateOptions {
  /** A name such as `'Europe/Oslo'`. The default is `'UTC'`. */
  timeZone?: string;
}

/** A time, cut down to the start of its hour, day, week, month or year. */
export class Truncation<out Property> {
  declare protected readonly brand: never;
  constructor(
    readonly property: Property,
    readonly unit: TimeUnit,
    readonly options: TruncateOptions | undefined,
  ) {}
}

brand(Truncation, 'Truncation');

/**
 * For `groupBy`: the start of the hour, day, week, month or year that a `datetime` or `date` falls in. Weeks start on
 * Monday.
 *
 * @example
 * await db.aggregate(Post, { groupBy: { day: truncate('createdAt', 'day', { timeZone: 'Europe/Oslo' }) }, count: true });
 */
export function truncate<const Property extends string>(
  property: Property,
  unit: TimeUnit,
  options?: TruncateOptions,
  ...extra: []
): Truncation<Property> {
  refuseExtraArguments('truncate', extra);
  return new Truncation(property, unit, options);
}

/** A checked `truncate`. */
export interface Bucket {
  unit: TimeUnit;
  timeZone: string;
}

export function parseBucket(model: Model, column: ColumnMeta, { unit, options }: Truncation<unknown>): Bucket {
  const { property, type } = column;
  const { timeZone } = checkOptions<TruncateOptions>(model.meta.name, options, ['timeZone']);
  if (type !== 'datetime' && type !== 'date') {
    throw model.error(`truncate needs a datetime or a date, and ${property} is ${type}`);
  }
  if (!TIME_UNITS.includes(unit)) {
    throw model.error(`the unit of truncate must be one of ${TIME_UNITS.join(', ')}`);
  }
  if (type === 'date' && (unit === 'hour' || timeZone !== undefined)) {
    throw model.error(`${property} is a date, which has no hour and no time zone. Leave those out`);
  }
  if (timeZone !== undefined && !isTimeZone(timeZone)) {
    throw model.error("timeZone must be 'UTC' or the name of a known zone, such as 'Europe/Oslo'");
  }
  return { unit, timeZone: timeZone ?? 'UTC' };
}
