import { sql } from 'kysely';
import { type Audience, andThen, type Connection, type MaybePromise } from '../../engine/connection.js';
import type { Route } from '../../engine/engine.js';
import type { Fields } from '../../mapping/rows/instantiate.js';
import { isBytes, isDate, isError } from '../../mapping/value-kind.js';
import { ROOT, whereSql } from '../filter/filter-sql.js';
import type { Plan } from '../model.js';
import type { Session } from '../session.js';
import { cellsOf } from './include/combined-read.js';
import type { ReadRequest } from './read-request.js';
import { numbered, type ReadPlan, selection } from './select.js';

const MAX_CALLERS = 500;

/** Those who join a batch share the rest of its wait for a connection. An older batch would cut their own wait short. */
const MAX_AGE_MS = 50;

/** The cells of each caller's row, or nothing where each must ask alone. */
type Outcome = (unknown[] | undefined)[] | undefined;

/** The finds that wait for one connection. */
interface Batch extends Audience {
  readonly session: Session;
  readonly route: Route;
  readonly since: number;
  /** The canonical values of each caller's key. */
  readonly keys: (readonly unknown[])[];
  rows?: MaybePromise<Outcome>;
}

/**
 * Lets concurrent finds by key share a statement. The first caller asks for a connection at once, and whoever comes
 * before it has one goes along. So nobody waits for company, no timer is needed, and the statement is sent after all of
 * its callers have called.
 */
export class SharedFind {
  readonly #single: ReadPlan;
  readonly #many: Plan;
  /** The batch that can still be joined. */
  readonly #open: Partial<Record<Route, Batch | undefined>> = {};

  constructor(single: ReadPlan, many: Plan) {
    this.#single = single;
    this.#many = many;
  }

  /** `single` is the request's own plan, which takes the key's values and no others. */
  static of(request: ReadRequest, single: ReadPlan): SharedFind | undefined {
    const many = compileMany(request);
    return many && new SharedFind(single, many);
  }

  /** The session must be in no transaction. Each caller builds its own row, in its own async context. */
  async find(session: Session, route: Route, given: readonly unknown[]): Promise<Fields | null> {
    const key = given.map(unchanging);
    const open = this.#open[route];
    const batch: Batch =
      open && admits(open, session) ? open : { session, route, since: performance.now(), keys: [], reports: [] };
    const place = batch.keys.length;
    batch.keys.push(key);
    let rows: Outcome;
    try {
      if (place === 0) {
        this.#start(batch);
      }
      rows = await batch.rows;
    } catch (error) {
      this.#close(batch);
      throw place === 0 ? error : copyOf(error);
    } finally {
      for (const report of batch.reports) {
        report(key, rows?.[place] ? 1 : 0, batch.keys.length);
      }
    }
    const row = rows ? rows[place] : (await session.use(route, (connection) => this.#readOne(connection, key)))[0];
    return row ? this.#single.build(...row) : null;
  }

  #start(batch: Batch): void {
    this.#open[batch.route] = batch;
    batch.rows = batch.session.use(batch.route, (connection) => this.#read(connection, batch));
  }

  #close(batch: Batch): void {
    if (this.#open[batch.route] === batch) {
      this.#open[batch.route] = undefined;
    }
  }

  #read(connection: Connection, batch: Batch): MaybePromise<Outcome> {
    const { keys } = batch;
    this.#close(batch);
    if (keys.length === 1) {
      return this.#readOne(connection, keys[0]!);
    }
    const { statement, bind } = this.#many;
    return andThen(connection.readShared!(statement, bind(keys), batch), (rows) => rows && byPlace(rows));
  }

  #readOne(connection: Connection, key: readonly unknown[]): MaybePromise<unknown[][]> {
    const { statement, bind } = this.#single;
    return connection.read(statement, bind(key), cellsOf);
  }
}

/** A caller may change its Date or its bytes as soon as the call has returned. */
function unchanging(value: unknown): unknown {
  if (isDate(value)) {
    return new Date(value.getTime());
  }
  return isBytes(value) ? Buffer.from(value) : value;
}

function admits({ session, keys, since }: Batch, caller: Session): boolean {
  return session === caller && keys.length < MAX_CALLERS && performance.now() - since < MAX_AGE_MS;
}

/** The database matches rows to keys, by its own idea of equality. Each row ends in the place of its key. */
function compileMany(request: ReadRequest): Plan | undefined {
  const { model, withDeleted } = request;
  const tests = request.where.kind === 'and' ? request.where.parts : [request.where];
  if (!tests.every((test) => test.kind === 'compare')) {
    return undefined;
  }
  const refs = tests.map(({ subject }) => model.ref(subject.column, ROOT));
  const lists = (keys: readonly unknown[]): unknown[][] =>
    tests.map(({ slot }) => keys.map((key) => (key as unknown[])[slot]));
  const keyTable = model.dialect.combiner?.keyTable(refs, lists);
  if (!keyTable) {
    return undefined;
  }
  const results = numbered([...selection(request).values, keyTable.place]);
  const where = whereSql(model, { kind: 'and', parts: [] }, withDeleted, keyTable.matches);
  return model.compile(sql`select ${results} from ${keyTable.from} cross join ${model.table(ROOT)}${where}`);
}

function byPlace(rows: readonly unknown[][]): (unknown[] | undefined)[] {
  const placed: (unknown[] | undefined)[] = [];
  for (const row of rows) {
    placed[(row.at(-1) as number) - 1] ??= row;
  }
  return placed;
}

/** Each caller gets an error of its own, for its own stack and for whatever it adds. */
function copyOf(error: unknown): unknown {
  if (!isError(error)) {
    return error;
  }
  const copy = new Error(error.message, error.cause === undefined ? undefined : { cause: error.cause });
  return Object.assign(Object.setPrototypeOf(copy, Object.getPrototypeOf(error)), error);
}
