// A "wall time" is what a zone's clocks show, counted in milliseconds as though that zone were UTC.

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const MAX_ZONES = 1000;
const MAX_REMEMBERED_DAYS = 20_000;

export const TIME_UNITS = ['hour', 'day', 'week', 'month', 'year'] as const;

/** The length of a time bucket. Weeks start on Monday. */
export type TimeUnit = (typeof TIME_UNITS)[number];

class Zone {
  readonly #format: Intl.DateTimeFormat;
  readonly #offsetAtStartOfDay = new Map<number, number>();

  constructor(timeZone: string) {
    this.#format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  }

  /** How far the zone's clocks are ahead of UTC. Intl is slow, so each row asks it only on a day when that changes. */
  offsetAt(time: number): number {
    const day = Math.floor(time / DAY);
    const offset = this.#offsetOnDay(day);
    return offset === this.#offsetOnDay(day + 1) ? offset : this.#lookUp(time);
  }

  #offsetOnDay(day: number): number {
    let offset = this.#offsetAtStartOfDay.get(day);
    if (offset === undefined) {
      if (this.#offsetAtStartOfDay.size >= MAX_REMEMBERED_DAYS) {
        this.#offsetAtStartOfDay.clear();
      }
      offset = this.#lookUp(day * DAY);
      this.#offsetAtStartOfDay.set(day, offset);
    }
    return offset;
  }

  #lookUp(time: number): number {
    const match = /GMT([+-])(\d\d):(\d\d)(?::(\d\d))?/.exec(this.#format.format(time));
    if (!match) {
      return 0;
    }
    const [, sign, hours, minutes, seconds = 0] = match;
    const size = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * 1000;
    return sign === '-' ? -size : size;
  }
}

const zones = new Map<string, Zone>();

function zoneNamed(name: string): Zone {
  let zone = zones.get(name);
  if (!zone) {
    zone = new Zone(name);
    if (zones.size >= MAX_ZONES) {
      zones.clear();
    }
    zones.set(name, zone);
  }
  return zone;
}

/** Node still knows these names, and PostgreSQL does not. */
const RETIRED_ZONES = /^(US\/Pacific-New|Canada\/East-Saskatchewan|SystemV\/.*)$/i;

/** Takes 'UTC' and names such as 'Europe/Oslo'. PostgreSQL reads 'CET' and '+01:00' otherwise than JavaScript does. */
export function isTimeZone(name: unknown): name is string {
  if (typeof name !== 'string' || !(name.includes('/') || name.toUpperCase() === 'UTC') || RETIRED_ZONES.test(name)) {
    return false;
  }
  try {
    zoneNamed(name);
    return true;
  } catch {
    return false;
  }
}

/**
 * The number of the bucket that an instant falls in, in seconds. An hour is numbered by the instant at which it starts,
 * so an hour that the clocks repeat makes two buckets. The longer units are numbered by the wall time of their start.
 */
export function bucketOf(time: number, unit: TimeUnit, timeZone: string): number {
  const offset = zoneNamed(timeZone).offsetAt(time);
  const start = startOfUnit(time + offset, unit);
  return (unit === 'hour' ? start - offset : start) / 1000;
}

function startOfUnit(wallTime: number, unit: TimeUnit): number {
  if (unit === 'hour') {
    return Math.floor(wallTime / HOUR) * HOUR;
  }
  const midnight = new Date(Math.floor(wallTime / DAY) * DAY);
  switch (unit) {
    case 'day':
      return midnight.getTime();
    case 'week':
      return midnight.getTime() - ((midnight.getUTCDay() + 6) % 7) * DAY;
    case 'month':
      return midnight.setUTCDate(1);
    case 'year':
      return midnight.setUTCMonth(0, 1);
  }
}

/** The first instant of a bucket. Where the clocks repeat midnight that is the first one; where they skip it, the jump. */
export function bucketStart(bucket: number, unit: TimeUnit, timeZone: string): Date {
  if (unit === 'hour') {
    return new Date(bucket * 1000);
  }
  const zone = zoneNamed(timeZone);
  const wallTime = bucket * 1000;
  const candidates = [wallTime - DAY, wallTime + DAY].map((nearby) => wallTime - zone.offsetAt(nearby));
  const exact = candidates.find((time) => time + zone.offsetAt(time) === wallTime);
  return new Date(exact ?? candidates[0]!);
}
