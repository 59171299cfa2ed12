import type { ColumnMeta, EntityMeta } from '../../../../entity/metadata.js';
import type { DateFormat } from '../../../../entity/options.js';
import { DATE_SPELLERS } from '../../../../mapping/column-types/date-formats.js';
import type { Convert } from '../../../../mapping/value-check.js';
import { affinityOf, stillServes, typeName } from '../../column-types.js';
import { columnKey } from '../../guard/declarations.js';
import type { Spelling } from '../spelling/spelling.js';
import { AS_NUMBERS, adoptedBooleanSpelling, type BooleanSpelling } from './adopted-booleans.js';
import { adoptedDateFormat } from './adopted-dates.js';
import { type ColumnPlace, type Read, sample } from './column-sample.js';

/** What is known of the real tables. */
export interface Tables {
  read: Read;
  entities(): Iterable<EntityMeta>;
  declaredType(entity: EntityMeta, column: ColumnMeta): string;
  isIndexed(entity: EntityMeta, column: ColumnMeta): boolean;
}

/** How the columns that others declared are spelled. Each is settled once, since filters rely on what is written. */
export class AdoptedSpellings {
  readonly #tables: Tables;
  readonly #booleans = new Map<string, BooleanSpelling>();
  readonly #dateFormats = new Map<string, DateFormat>();
  /** All parts of one statement must get the same answer, whatever another process does meanwhile. */
  readonly #spellings = new Map<string, Spelling | undefined>();

  constructor(tables: Tables) {
    this.#tables = tables;
  }

  /** How a column is stored, where its index holds something other than what its type stands for. */
  of(entity: EntityMeta, column: ColumnMeta): Spelling | undefined {
    const declared = this.#tables.declaredType(entity, column);
    const key = JSON.stringify([entity.table, column.name, declared, typeName(column)]);
    return settled(this.#spellings, key, () => this.#find(entity, column, declared));
  }

  /** Whether mirrorm writes the column in a spelling that its rows show, and not in the one of its type. */
  followsRows(entity: EntityMeta, column: ColumnMeta): boolean {
    if (this.#isWrittenBoolean(entity, column)) {
      return this.#boolean(entity, column) !== AS_NUMBERS;
    }
    return this.#hasUnstatedFormat(entity, column);
  }

  /** The spelling is looked for at the first write, so that a column that is never used costs nothing. */
  storer(entity: EntityMeta, column: ColumnMeta): Convert | undefined {
    if (this.#hasUnstatedFormat(entity, column)) {
      let format: DateFormat | undefined;
      return (date) => {
        format ??= this.#dateFormat(entity, column);
        return DATE_SPELLERS[format](date as Date);
      };
    }
    if (!this.#isWrittenBoolean(entity, column)) {
      return undefined;
    }
    let spelling: BooleanSpelling | undefined;
    return (value) => {
      spelling ??= this.#boolean(entity, column);
      return spelling[value ? 0 : 1];
    };
  }

  #find(entity: EntityMeta, column: ColumnMeta, declared: string): Spelling | undefined {
    const { type, scale } = column;
    const affinity = affinityOf(declared);
    if (type === 'decimal') {
      return affinity === 'text' || affinity === 'none' ? undefined : { type, scale, isNumber: true };
    }
    if (stillServes(declared, column)) {
      return undefined;
    }
    if (type === 'boolean' && this.#tables.isIndexed(entity, column)) {
      const [yes, no] = this.#boolean(entity, column);
      return typeof yes === 'string' || affinity === 'text' ? { type, words: [String(yes), String(no)] } : undefined;
    }
    return type === 'datetime' ? this.#findDates(entity, column) : undefined;
  }

  /** A read must not settle the format of an empty column, whose first rows may come before mirrorm's first write. */
  #findDates(entity: EntityMeta, column: ColumnMeta): Spelling | undefined {
    const isShown =
      !column.format &&
      this.#tables.isIndexed(entity, column) &&
      sample(this.#tables.read, placeOf(entity, column)).length > 0;
    const format = isShown ? this.#dateFormat(entity, column) : column.format;
    const hasMicroseconds = format === 'sqlus' || format === 'django';
    return isShown || hasMicroseconds ? { type: 'datetime', format, hasMicroseconds } : undefined;
  }

  #hasUnstatedFormat(entity: EntityMeta, column: ColumnMeta): boolean {
    return column.type === 'datetime' && !column.format && this.#isAdopted(entity, column);
  }

  #isWrittenBoolean(entity: EntityMeta, column: ColumnMeta): boolean {
    return column.type === 'boolean' && !entity.readOnly && this.#isAdopted(entity, column);
  }

  #isAdopted(entity: EntityMeta, column: ColumnMeta): boolean {
    return !stillServes(this.#tables.declaredType(entity, column), column);
  }

  #boolean(entity: EntityMeta, column: ColumnMeta): BooleanSpelling {
    const find = (): BooleanSpelling => adoptedBooleanSpelling(this.#tables.read, placeOf(entity, column));
    return settled(this.#booleans, columnKey(entity.table, column.name), find);
  }

  #dateFormat(entity: EntityMeta, column: ColumnMeta): DateFormat {
    const find = (): DateFormat =>
      adoptedDateFormat(this.#tables.read, placeOf(entity, column), this.#allDates()) ?? 'iso';
    return settled(this.#dateFormats, columnKey(entity.table, column.name), find);
  }

  /** Columns that mirrorm declared say nothing of another program's habits, and a view may be slow to read. */
  #allDates(): ColumnPlace[] {
    const writable = [...this.#tables.entities()].filter((entity) => !entity.readOnly);
    return writable.flatMap((entity) =>
      entity.columns
        .filter((column) => column.type === 'datetime' && this.#isAdopted(entity, column))
        .map((column) => placeOf(entity, column)),
    );
  }
}

function placeOf({ table }: EntityMeta, { name }: ColumnMeta): ColumnPlace {
  return { table, name };
}

function settled<T>(known: Map<string, T>, key: string, find: () => T): T {
  if (!known.has(key)) {
    known.set(key, find());
  }
  return known.get(key) as T;
}
