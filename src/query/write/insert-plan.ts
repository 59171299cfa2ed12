import { sql } from 'kysely';
import type { Statement } from '../../engine/connection.js';
import { parameter, type Sql } from '../../engine/dialect/sql-parts.js';
import type { ColumnMeta } from '../../entity/metadata.js';
import { ValidationError } from '../../errors.js';
import { type Binder, binder } from '../../mapping/binder.js';
import { decoder } from '../../mapping/column-codec.js';
import { decodeFailure } from '../../mapping/hydrator.js';
import { type Fields, valueAt } from '../../mapping/instantiate.js';
import { Call } from '../call.js';
import { ROOT } from '../filter/filter-sql.js';
import { isNormalizedOnRead, type Model } from '../model.js';
import { explainBinding, normalizeField } from './new-row.js';

/** More rows in one statement gain nothing measurable. */
const MAX_BATCH = 256;

/** How to insert the rows of an entity that leave the same columns to the database. */
export class InsertPlan {
  readonly columns: readonly ColumnMeta[];
  readonly #normalized: readonly ColumnMeta[];
  /** The auto-increment key, and whether these rows bring their own. */
  readonly counter: ColumnMeta | undefined;
  readonly suppliesCounter: boolean;
  readonly #bind: Binder;
  readonly #receivers: readonly ((instance: Fields, stored: unknown) => void)[];
  readonly #statements = new Map<number, Statement>();

  constructor(
    readonly model: Model,
    readonly omitted: readonly ColumnMeta[],
  ) {
    const { meta, dialect } = model;
    this.columns = meta.columns.filter((column) => !omitted.includes(column));
    this.#normalized = this.columns.filter(isNormalizedOnRead);
    this.counter = meta.primaryKey.find((column) => column.generated === 'increment');
    this.suppliesCounter = this.counter !== undefined && !omitted.includes(this.counter);
    this.#bind = binder(meta, this.columns, model.storer);
    this.#receivers = omitted.map((column) => {
      const [decode, around] = [decoder(column), column.path.slice(0, -1)];
      return (instance, stored) => {
        const holder = valueAt(instance, around) as Fields | null;
        if (holder) {
          holder[column.key] = decode(stored);
        }
      };
    });
    if (this.counter && !this.suppliesCounter && !dialect.generatesKey(meta)) {
      const message = `is required, since the existing table ${meta.table} does not generate its key`;
      throw new ValidationError(meta.name, [{ path: this.counter.property, rule: 'required', message }]);
    }
  }

  /** Rows go in batches whose sizes are powers of two, so that a few statements serve any count. */
  batchSize(remaining: number): number {
    const fitting = this.columns.length === 0 ? 1 : (this.model.dialect.maxParameters - 1) / this.columns.length;
    return 2 ** Math.floor(Math.log2(Math.min(remaining, fitting, MAX_BATCH)));
  }

  /** `all` is the list that the rows are part of, if the caller gave one. */
  parameters(rows: readonly Fields[], all?: readonly Fields[]): unknown[] {
    const parameters: unknown[] = [];
    try {
      for (const row of rows) {
        this.#bind(row, parameters);
      }
    } catch (error) {
      throw explainBinding(error, this.model, this.columns, all ?? rows, all !== undefined);
    }
    return parameters;
  }

  /** Makes an inserted instance equal its row, given the values of the omitted columns. */
  complete(instance: Fields, generated: unknown[] | undefined): void {
    try {
      for (let at = 0; at < this.#receivers.length; at++) {
        this.#receivers[at]!(instance, generated![at]);
      }
    } catch (error) {
      throw decodeFailure(error, this.model.meta, this.omitted, generated!);
    }
    for (const column of this.#normalized) {
      normalizeField(this.model, column, instance);
    }
  }

  /** The INSERT of `count` rows. For one count, a plan is always asked for the same results and ending. */
  statement(count: number, results: readonly ColumnMeta[], ending?: () => Sql): Statement {
    let statement = this.#statements.get(count);
    if (!statement) {
      const { model, columns } = this;
      // The parameters come in the binder's order, so there is nothing to pick.
      const row = sql`(${sql.join(columns.map(() => parameter(() => undefined)))})`;
      const names = sql.join(columns.map((column) => sql.id(column.name)));
      const values =
        columns.length === 0 ? sql`default values` : sql`(${names}) values ${sql.join(Array(count).fill(row))}`;
      ({ statement } = model.compileWrite(
        sql`insert into ${model.table(ROOT)} ${values}${ending?.() ?? sql``}`,
        results,
      ));
      this.#statements.set(count, statement);
    }
    return statement;
  }
}

const usualPlans = new WeakMap<Model, InsertPlan>();

/** `variant` keeps apart the plans whose statements end differently. */
export function insertPlan(model: Model, instance: Fields, variant = ''): InsertPlan {
  const isOmitted = (column: ColumnMeta): boolean =>
    column.generated === 'always' || valueAt(instance, column.path) === undefined;
  const usual = variant === '' && model.generated.every(isOmitted);
  const known = usual && usualPlans.get(model);
  if (known) {
    return known;
  }
  const call = new Call(model, `insert${model.generated.map(isOmitted)}${variant}`);
  const plan = call.plan(() => new InsertPlan(model, model.generated.filter(isOmitted)));
  if (usual) {
    usualPlans.set(model, plan);
  }
  return plan;
}
