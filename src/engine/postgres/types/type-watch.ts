import type { EntityMeta } from '../../../entity/metadata.js';
import { QueryError } from '../../../errors.js';
import type { Connection, Statement } from '../../connection.js';
import { StoredColumns } from '../stored-columns.js';
import { typeOf } from './column-types.js';
import { type Consequence, consequenceOf, endsInSpace } from './consequence.js';
import { type GuardedTable, guardSql } from './guard.js';
import { type NamedColumn, namedColumns } from './named-columns.js';
import { columnId, findTakenNames, type TakenNames } from './taken-names.js';

/** What keeps one statement from running on columns whose types have changed. */
export interface TypeCheck {
  readonly guard: string | undefined;
  /** For a write of text: the guard that also notices a change of length. Only text that ends in a space needs it. */
  readonly lengthGuard: string | undefined;
  /** The OIDs of the types of either guard's parameters. */
  readonly guardTypes: readonly number[];
  /** A column of the statement whose name is known to stand for another. */
  readonly taken: NamedColumn | undefined;
  /** The changes that are known already, and that concern the statement. */
  readonly changes: readonly Change[];
}

interface Change extends NamedColumn, Consequence {
  readonly before: string;
  readonly now: string;
}

/** Follows the types of the mapped columns on one server, which another process may migrate at any time. */
export class TypeWatch {
  /** Goes up whenever prepared statements may have become stale. */
  generation = 0;
  /** The types at the start, which are taken to suit the entities. */
  readonly #atStart: StoredColumns;
  readonly #schema: string | undefined;
  #entities = new Map<string, EntityMeta>();
  #latest: StoredColumns;
  #taken: TakenNames = new Set();
  #checks = new WeakMap<Statement, TypeCheck>();
  #doubts = 0;
  #doubtsSettled = 0;

  constructor(atStart: StoredColumns, schema: string | undefined) {
    this.#atStart = atStart;
    this.#latest = atStart;
    this.#schema = schema;
  }

  get isInDoubt(): boolean {
    return this.#doubtsSettled < this.#doubts;
  }

  /** Is called once the types at the start have been loaded for these entities. */
  restart(entities: readonly EntityMeta[]): void {
    this.#entities = new Map(entities.map((entity) => [entity.table, entity]));
    this.#adopt(this.#atStart, new Set());
  }

  /** Has the types read again before the next call. */
  doubt(): void {
    this.#doubts++;
  }

  /** Reads the types again if they are in doubt. The connection must be in no transaction, which could hide a change. */
  async settleDoubts(connection: Connection): Promise<void> {
    if (!this.isInDoubt) {
      return;
    }
    const doubts = this.#doubts;
    const entities = [...this.#entities.values()];
    const latest = new StoredColumns(entities, this.#schema);
    await latest.load(connection);
    const taken = await findTakenNames(connection, this.#schema, entities, { atStart: this.#atStart, latest });
    if (doubts > this.#doubtsSettled) {
      this.#doubtsSettled = doubts;
      this.#adopt(latest, taken);
    }
  }

  checkOf(statement: Statement): TypeCheck {
    let check = this.#checks.get(statement);
    if (!check) {
      check = this.#makeCheck(namedColumns(statement.sql, this.#entities));
      this.#checks.set(statement, check);
    }
    return check;
  }

  /** Throws if a known change keeps the statement from being exact with these values. */
  refuseInexact({ changes, taken }: TypeCheck, values: readonly unknown[]): void {
    if (taken) {
      this.doubt();
      throw takenNameError(taken);
    }
    for (const change of changes) {
      const { stopsReads, stopsWrites, isWritten, alters } = change;
      if (stopsReads || (stopsWrites && isWritten) || (alters && holdsText(values, alters))) {
        // The change may be taken back, and no guard runs that would notice.
        this.doubt();
        throw changedTypeError(change);
      }
    }
  }

  #adopt(latest: StoredColumns, taken: TakenNames): void {
    this.#taken = taken;
    this.#latest = latest;
    this.#checks = new WeakMap();
    this.generation++;
  }

  #makeCheck(named: NamedColumn[]): TypeCheck {
    const existing = named.filter(({ entity, column }) => this.#latest.typeOf(entity, column));
    const entities = [...new Set(existing.map(({ entity }) => entity))];
    const guardFor = (limitedTypes: readonly unknown[]): string | undefined =>
      guardSql(entities.map((entity) => this.#guardedTable(entity, existing, limitedTypes)));
    const guard = guardFor(['decimal', 'datetime']);
    const lengthGuard = guardFor(['decimal', 'datetime', 'text']);
    return {
      guard,
      lengthGuard: lengthGuard === guard ? undefined : lengthGuard,
      guardTypes: entities.map((entity) => this.#latest.rowType(entity)!),
      changes: existing.flatMap((column) => this.#changeOf(column) ?? []),
      taken: existing.find(({ entity, column }) => this.#taken.has(columnId(entity, column))),
    };
  }

  /** Limits matter only where a value is stored, and a domain hides its own. */
  #guardedTable(entity: EntityMeta, named: NamedColumn[], limitedTypes: readonly unknown[]): GuardedTable {
    const latest = this.#latest;
    const own = named.filter((each) => each.entity === entity);
    const columns = own.map(({ column, isWritten }) => {
      const { type: declared, isDomain } = latest.column(entity, column)!;
      const withLimit = isWritten && limitedTypes.includes(typeOf(declared)?.type) && !isDomain;
      return { name: column.name, declared, withLimit };
    });
    return { name: latest.tableName(entity), columnNames: latest.columnNames(entity), columns };
  }

  #changeOf(named: NamedColumn): Change | undefined {
    const { entity, column } = named;
    const now = this.#latest.typeOf(entity, column)!;
    const before = this.#atStart.typeOf(entity, column) ?? now;
    return before === now ? undefined : { ...named, ...consequenceOf(before, now, column.type), before, now };
  }
}

export function needsLengthGuard({ lengthGuard }: TypeCheck, values: readonly unknown[]): boolean {
  return lengthGuard !== undefined && holdsText(values, endsInSpace);
}

function holdsText(values: readonly unknown[], matches: (text: string) => boolean): boolean {
  return values.some((value) =>
    Array.isArray(value) ? holdsText(value, matches) : typeof value === 'string' && matches(value),
  );
}

function changedTypeError({ entity, column, before, now }: Change): QueryError {
  return new QueryError(
    `${entity.name}.${column.property}: the column ${entity.table}.${column.name} has changed from ${before} to ${now} ` +
      'since this process started, so the call would not be exact. Restart with entities that have the new type.',
  );
}

function takenNameError({ entity, column }: NamedColumn): QueryError {
  return new QueryError(
    `${entity.name}.${column.property}: since this process started, ${entity.table}.${column.name} or its table was ` +
      'renamed, and another took its name. Restart with the current entities.',
  );
}
