import { sql } from 'kysely';
import type { Statement } from '../../../engine/connection.js';
import { parameter, type Sql } from '../../../engine/dialect/sql-parts.js';
import type { ColumnMeta } from '../../../entity/metadata.js';
import { type QueryError, ValidationError } from '../../../errors.js';
import { decoder } from '../../../mapping/column-codec.js';
import { type Binder, binder } from '../../../mapping/rows/binder.js';
import { decodeFailure } from '../../../mapping/rows/hydrator.js';
import { type Fields, valueAt } from '../../../mapping/rows/instantiate.js';
import type { Convert } from '../../../mapping/value-check.js';
import { Call } from '../../call.js';
import { ROOT } from '../../filter/filter-sql.js';
import { isNormalizedOnRead, type Model } from '../../model.js';
import { holderOf, normalizeField } from '../field-values.js';
import { explainBinding, type NewRows } from './new-row.js';

/** More rows in one statement gain nothing measurable. */
const MAX_BATCH = 256;

/** What sets one kind of INSERT apart from the others. */
export interface InsertForm {
  /** Tells it from the other forms of one plan. */
  name: string;
  /** The columns to give back for each row. */
  results: readonly ColumnMeta[];
  /** Stands before VALUES. */
  opening?: Sql;
  /** Stands after the rows. */
  ending?: Sql;
}

/** How to insert the rows of an entity that leave the same columns to the database. */
export class InsertPlan {
  readonly columns: readonly ColumnMeta[];
  /** The auto-increment key, and whether these rows bring their own. */
  readonly counter: ColumnMeta | undefined;
  readonly suppliesCounter: boolean;
  /** The form that gives back the omitted columns. */
  readonly plainForm: InsertForm;
  /** Where only the counted key is omitted, the form for `Connection.insert`. */
  readonly keyForm: InsertForm | undefined;
  /** Set where a trigger keeps RETURNING from telling what became of these rows. */
  readonly triggers: 'instead' | 'after' | undefined;
  readonly #normalized: readonly ColumnMeta[];
  readonly #bind: Binder;
  readonly #decoders: readonly Convert[];
  /** By the name of a form, then by the number of rows. */
  readonly #statements = new Map<string, Map<number, Statement>>();

  constructor(
    readonly model: Model,
    readonly omitted: readonly ColumnMeta[],
  ) {
    const { meta, dialect } = model;
    const counter = meta.primaryKey.find((column) => column.generated === 'increment');
    this.columns = meta.columns.filter((column) => !omitted.includes(column));
    this.counter = counter;
    this.suppliesCounter = counter !== undefined && !omitted.includes(counter);
    this.plainForm = { name: 'plain', results: omitted };
    if (counter && omitted.length === 1 && omitted[0] === counter) {
      this.keyForm = { name: 'key', results: [], ending: dialect.returningKey(counter) };
    }
    const triggers = dialect.insertTriggers(meta);
    this.triggers = triggers === 'instead' || omitted.some((column) => column !== counter) ? triggers : undefined;
    this.#normalized = this.columns.filter(isNormalizedOnRead);
    this.#bind = binder(meta, this.columns, model.storer);
    this.#decoders = omitted.map((column) => decoder(column));
    if (counter && !this.suppliesCounter && !dialect.generatesKey(meta)) {
      const message = `is required, since the existing table ${meta.table} does not generate its key`;
      throw new ValidationError(meta.name, [{ path: counter.property, rule: 'required', message }]);
    }
  }

  /** The most rows that one statement can take, beside some other parameters. */
  capacity(otherParameters = 0): number {
    const { length } = this.columns;
    return length === 0 ? 1 : Math.floor((this.model.dialect.maxParameters - otherParameters) / length);
  }

  /** Rows go in batches whose sizes are powers of two, so that a few statements serve any count. */
  batchSize(remaining: number, otherParameters = 0): number {
    return 2 ** Math.floor(Math.log2(Math.min(remaining, this.capacity(otherParameters), MAX_BATCH)));
  }

  /** The parameters for a batch of the call's rows. */
  parameters(batch: readonly Fields[], rows: NewRows): unknown[] {
    const parameters: unknown[] = [];
    try {
      for (const instance of batch) {
        this.#bind(instance, parameters);
      }
    } catch (error) {
      throw explainBinding(error, rows, this.columns);
    }
    return parameters;
  }

  /** Makes an inserted instance equal its row, given a result that starts with the omitted columns. */
  complete(instance: Fields, result: unknown[] | undefined): void {
    const { omitted } = this;
    try {
      for (let position = 0; position < omitted.length; position++) {
        const holder = holderOf(instance, omitted[position]!);
        if (holder) {
          holder[omitted[position]!.key] = this.#decoders[position]!(result![position]);
        }
      }
    } catch (error) {
      throw decodeFailure(error, this.model.meta, omitted, result!);
    }
    for (const column of this.#normalized) {
      normalizeField(this.model, column, instance);
    }
  }

  /** The INSERT of `count` rows. It takes their parameters, and after them those of the form's ending. */
  statement(form: InsertForm, count: number): Statement {
    const known = this.#statements.get(form.name)?.get(count);
    if (known) {
      return known;
    }
    const statement = this.#compile(form, count);
    const byCount = this.#statements.get(form.name) ?? new Map<number, Statement>();
    byCount.set(count, statement);
    this.#statements.set(form.name, byCount);
    return statement;
  }

  #compile({ results, opening = sql``, ending = sql`` }: InsertForm, count: number): Statement {
    const { model, columns } = this;
    // The parameters come in the binder's order, so there is nothing to pick.
    const row = sql`(${sql.join(columns.map(() => parameter(() => undefined)))})`;
    const names = sql.join(columns.map((column) => sql.id(column.name)));
    const values =
      columns.length === 0 ? sql`default values` : sql`(${names})${opening} values ${sql.join(Array(count).fill(row))}`;
    return model.compileWrite(sql`insert into ${model.table(ROOT)} ${values}${ending}`, results).statement;
  }
}

/** For each entity, the plan of the rows that leave all that they can to the database. */
const usualPlans = new WeakMap<Model, InsertPlan>();

export function insertPlan(model: Model, instance: Fields): InsertPlan {
  const isOmitted = (column: ColumnMeta): boolean =>
    column.generated === 'always' || valueAt(instance, column.path) === undefined;
  const isUsual = model.generated.every(isOmitted);
  const known = isUsual && usualPlans.get(model);
  if (known) {
    return known;
  }
  const omitted = model.generated.filter(isOmitted);
  const call = new Call(model, 'insert');
  for (const { property } of omitted) {
    call.mark(property);
  }
  const plan = call.plan(() => new InsertPlan(model, omitted));
  if (isUsual) {
    usualPlans.set(model, plan);
  }
  return plan;
}

/** `flat` would do the same, at several times the cost. */
export function joinParameters(lists: readonly unknown[][]): unknown[] {
  const parameters: unknown[] = [];
  for (const list of lists) {
    parameters.push(...list);
  }
  return parameters;
}

export function notInsertedError(model: Model): QueryError {
  return model.error('a trigger or a conflict clause of the table kept a row from being inserted');
}
