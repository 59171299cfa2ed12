// RETURNING shows a row as the statement made it. A trigger may store the row itself, or change it afterwards, so
// rows of a table with such a trigger are inserted one by one and then looked up.
import { sql } from 'kysely';
import type { Statement } from '../../../engine/connection.js';
import type { Sql } from '../../../engine/dialect/sql-parts.js';
import type { ColumnMeta } from '../../../entity/metadata.js';
import { decoder } from '../../../mapping/column-codec.js';
import { type Fields, valueAt } from '../../../mapping/rows/instantiate.js';
import { Call } from '../../call.js';
import { ROOT, whereSql } from '../../filter/filter-sql.js';
import type { Session } from '../../session.js';
import { chooseRows } from '../chosen-rows.js';
import { type InsertPlan, notInsertedError } from './insert-plan.js';
import type { NewRows } from './new-row.js';

/** Gives the omitted columns of each row. If a row cannot be found afterwards, all that the triggers did is undone. */
export function insertWatched(
  session: Session,
  plan: InsertPlan,
  batch: readonly Fields[],
  rows: NewRows,
): Promise<unknown[][]> {
  return session.atomically(async (inner) => {
    const results: unknown[][] = [];
    for (const instance of batch) {
      results.push(await new WatchedInsert(inner, plan, instance).run(plan.parameters([instance], rows)));
    }
    return results;
  });
}

class WatchedInsert {
  /** The row's key and then the omitted columns, which is what the insert and the look-up both give. */
  private readonly results: readonly ColumnMeta[];
  /** The key as a filter, unless the database is to make it up. */
  private readonly givenKey: Fields | undefined;

  constructor(
    private readonly session: Session,
    private readonly plan: InsertPlan,
    instance: Fields,
  ) {
    const { primaryKey } = plan.model.meta;
    this.results = [...primaryKey, ...plan.omitted];
    if (!primaryKey.some((column) => plan.omitted.includes(column))) {
      this.givenKey = Object.fromEntries(primaryKey.map(({ property, path }) => [property, valueAt(instance, path)]));
    }
  }

  async run(parameters: unknown[]): Promise<unknown[]> {
    const { plan } = this;
    const stored = await (plan.triggers === 'instead'
      ? this.insertAndSearch(parameters)
      : this.insertAndRead(parameters));
    if (!stored) {
      throw notInsertedError(plan.model);
    }
    return stored.slice(plan.model.key.length);
  }

  private async insertAndRead(parameters: unknown[]): Promise<unknown[] | undefined> {
    const returned = await this.insert(parameters);
    // The trigger may have deleted the row, or changed its key.
    return (await this.findBy(returned)) ?? returned;
  }

  /** It looks before the insert too, so that an older row is never taken for the new one. */
  private async insertAndSearch(parameters: unknown[]): Promise<unknown[] | undefined> {
    const { givenKey } = this;
    const { model, counter } = this.plan;
    if (givenKey || !counter) {
      const older = givenKey && (await this.find(givenKey));
      const returned = await this.insert(parameters);
      if (older) {
        return undefined;
      }
      return (await this.findBy(returned)) ?? (givenKey && this.find(givenKey));
    }
    const key = model.ref(counter, ROOT);
    const highest = await this.readValue('highest key', sql`select max(${key.sql}) from ${model.table(ROOT)}`);
    const stored = await this.findBy(await this.insert(parameters));
    if (stored) {
      return stored;
    }
    const last = await this.readValue('last key', sql`select ${model.dialect.lastKey(key)}`);
    return highest === null || Number(last) > Number(highest) ? this.findBy([last]) : undefined;
  }

  private insert(parameters: unknown[]): Promise<unknown[] | undefined> {
    return this.firstRow(this.plan.statement({ name: 'watched', results: this.results }, 1), parameters);
  }

  /** Takes a result that starts with a key. A view returns NULL for a key that its trigger makes up. */
  private async findBy(result: readonly unknown[] | undefined): Promise<unknown[] | undefined> {
    const { primaryKey } = this.plan.model.meta;
    if (!result || result.slice(0, primaryKey.length).includes(null)) {
      return undefined;
    }
    return this.find(
      Object.fromEntries(primaryKey.map((column, at) => [column.property, decoder(column)(result[at])])),
    );
  }

  private find(key: Fields): Promise<unknown[] | undefined> {
    const { model } = this.plan;
    const { call, condition } = chooseRows(model, key, true);
    call.mark(`inserted ${this.results.map(({ property }) => property)}`);
    const { statement, bind } = call.plan(() => {
      const values = sql.join(this.results.map((column) => model.dialect.selected(model.ref(column, ROOT))));
      const query = sql`select ${values} from ${model.table(ROOT)}${whereSql(model, condition, true)}`;
      return model.compile(query, this.results);
    });
    return this.firstRow(statement, bind(call.values));
  }

  private async readValue(name: string, query: Sql): Promise<unknown> {
    const { model } = this.plan;
    const { statement, bind } = new Call(model, name).plan(() => model.compile(query));
    const row = await this.firstRow(statement, bind([]));
    return row![0];
  }

  private async firstRow(statement: Statement, parameters: unknown[]): Promise<unknown[] | undefined> {
    const rows = await this.session.use('write', (connection) =>
      connection.read(statement, parameters, (...row) => row),
    );
    return rows[0];
  }
}
