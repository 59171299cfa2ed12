import type { DateFormat } from '../../../../entity/options.js';
import { foldAscii } from '../../../sql-text.js';
import { adoptedBooleanSpelling, type BooleanSpelling } from './adopted-booleans.js';
import { adoptedDateFormat } from './adopted-dates.js';
import { type ColumnPlace, type Read, sample } from './column-sample.js';

/** What the rows of adopted columns show of their spelling. Each is settled once, since filters rely on what is written. */
export class AdoptedSpellings {
  readonly #read: Read;
  readonly #allDates: () => ColumnPlace[];
  readonly #booleans = new Map<string, BooleanSpelling>();
  readonly #dateFormats = new Map<string, DateFormat>();
  readonly #hadRows = new Map<string, boolean>();

  constructor(read: Read, allDates: () => ColumnPlace[]) {
    this.#read = read;
    this.#allDates = allDates;
  }

  boolean(column: ColumnPlace): BooleanSpelling {
    return settled(this.#booleans, column, () => adoptedBooleanSpelling(this.#read, column));
  }

  dateFormat(column: ColumnPlace): DateFormat {
    return settled(this.#dateFormats, column, () => adoptedDateFormat(this.#read, column, this.#allDates()) ?? 'iso');
  }

  /** For reads, which must not settle the format of an empty column: its first rows may come before the first write. */
  shownDateFormat(column: ColumnPlace): DateFormat | undefined {
    const hadRows = settled(this.#hadRows, column, () => sample(this.#read, column).length > 0);
    return hadRows ? this.dateFormat(column) : undefined;
  }
}

function settled<T>(known: Map<string, T>, { table, name }: ColumnPlace, find: () => T): T {
  const key = foldAscii(`${table}\0${name}`);
  if (!known.has(key)) {
    known.set(key, find());
  }
  return known.get(key)!;
}
