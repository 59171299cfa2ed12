import { sql } from 'kysely';
import { parameter } from '../../engine/dialect/sql-parts.js';
import type { Join } from '../../entity/resolve-joins.js';
import { decodeFailure } from '../../mapping/hydrator.js';
import { type Fields, valueAt } from '../../mapping/instantiate.js';
import { storedReader } from '../../mapping/stored-value.js';
import { fromSlot } from '../call.js';
import { joinedTables, ROOT, whereSql } from '../filter/filter-sql.js';
import { runHooks } from '../hooks.js';
import { identity } from '../key.js';
import type { Plan } from '../model.js';
import type { Session } from '../session.js';
import { orderSql } from './order.js';
import type { ReadRequest } from './read-request.js';
import { numbered, type ReadPlan, selection } from './select.js';

interface IncludePlan extends Plan, Pick<ReadPlan, 'build'> {
  /** The identity of the parents that a row belongs to. */
  parentOf(row: unknown[]): unknown;
}

/** The rows read for each request, children before their parents. */
export type Loads = [request: ReadRequest, rows: Fields[]][];

/** Fills the included relations of the rows, with one query for each relation. */
export async function loadIncludes(
  session: Session,
  request: ReadRequest,
  rows: Fields[],
  loads: Loads = [],
): Promise<Loads> {
  for (const { join, request: related } of request.includes) {
    await loadIncludes(session, related, await loadRelation(session, request, rows, join, related), loads);
  }
  for (const { property } of request.borrowed) {
    for (const row of rows) {
      delete row[property];
    }
  }
  loads.push([request, rows]);
  return loads;
}

/** Runs `@AfterLoad` hooks. They come after the snapshot has ended, so that they may use the database. */
export async function afterLoad(loads: Loads): Promise<void> {
  for (const [{ model, select }, rows] of loads) {
    if (!select) {
      await runHooks(model, 'afterLoad', rows);
    }
  }
}

async function loadRelation(
  session: Session,
  owner: ReadRequest,
  parents: Fields[],
  join: Join,
  request: ReadRequest,
): Promise<Fields[]> {
  const { from, relation } = join;
  const accessors = from.map((column) => owner.model.accessor(column.property));
  const rounds: Round[] = [];
  const groupOfParent = parents.map((parent) => {
    const key = accessors.map(({ column, encode }) => {
      const value = (owner.select ? parent[column.property] : valueAt(parent, column.path)) ?? null;
      return value === null ? null : encode(value);
    });
    return key.includes(null) ? [] : groupFor(rounds, from, key);
  });

  const children: Fields[][] = [];
  for (const { lists, groups } of rounds) {
    const { call, model } = request;
    const { statement, bind, build, parentOf } = call.plan(() => compileInclude(request, join));
    const place = (...row: unknown[]): Fields => {
      const group = groups.get(caseless(parentOf(row)));
      if (!group) {
        throw model.error(
          `the database takes a key of ${relation.property} for equal to one that is spelled otherwise. Spell them alike`,
        );
      }
      return group.rows[group.rows.push(build(...row)) - 1]!;
    };
    const parameters = bind([...call.values, lists]);
    children.push(await session.use('primary', (connection) => connection.read(statement, parameters, place)));
  }

  const toMany = relation.kind.endsWith('Many');
  for (const [position, group] of groupOfParent.entries()) {
    parents[position]![relation.property] = toMany ? [...group] : (group[0] ?? null);
  }
  return children.length === 1 ? children[0]! : children.flat();
}

/** The keys that one query asks for: a list for each column, and the rows found for each key. */
interface Round {
  lists: unknown[][];
  groups: Map<unknown, { id: unknown; rows: Fields[] }>;
}

/**
 * An existing column may have a collation that ignores case. So rows are matched to keys without regard to it, and keys
 * that differ in nothing else go in separate queries.
 */
function groupFor(rounds: Round[], columns: Join['from'], key: unknown[]): Fields[] {
  const id = identity(columns, key);
  const folded = caseless(id);
  for (let turn = 0; ; turn++) {
    rounds[turn] ??= { lists: columns.map(() => []), groups: new Map() };
    const { lists, groups } = rounds[turn]!;
    if (!groups.has(folded)) {
      groups.set(folded, { id, rows: [] });
      for (let at = 0; at < key.length; at++) {
        lists[at]!.push(key[at]);
      }
    }
    const group = groups.get(folded)!;
    if (group.id === id) {
      return group.rows;
    }
  }
}

function caseless(id: unknown): unknown {
  return typeof id === 'string' ? id.toLowerCase() : id;
}

function compileInclude(request: ReadRequest, join: Join): IncludePlan {
  const { model, call, limit, offset } = request;
  const { dialect } = model;
  const { columns, values, build } = selection(request);
  const { from, keys } = joinedTables(model, join, 0);
  const positions = keys.map((key) => {
    const selected = join.link ? -1 : columns.indexOf(key.column);
    return selected < 0 ? values.push(key.sql) - 1 : selected;
  });
  const rows = sql`from ${from}${whereSql(model, request.where, request.withDeleted, [dialect.among(keys, fromSlot(call.values.length))])}`;
  const order = orderSql(model, request.order);
  let query = sql`select ${numbered(values)} ${rows}`;
  if (limit !== undefined || offset !== undefined) {
    const place = sql`row_number() over (partition by ${sql.join(keys.map(dialect.groupKey))} ${order})`;
    const skipped = (given: readonly unknown[]): number => (offset === undefined ? 0 : (given[offset] as number));
    const last = (given: readonly unknown[]): number =>
      limit === undefined ? Number.MAX_SAFE_INTEGER : skipped(given) + (given[limit] as number);
    const ranked = sql`select ${numbered(values)}, ${place} as place ${rows}`;
    query = sql`select ${sql.raw(values.map((_, at) => `c${at}`).join(', '))} from (${ranked}) as ${sql.id(ROOT)}
      where place > ${parameter(skipped)} and place <= ${parameter(last)} order by place`;
  } else if (join.relation.kind.endsWith('Many')) {
    query = sql`${query} ${order}`;
  }

  const keyColumns = keys.map((key) => key.column);
  const readers = keyColumns.map((column) => storedReader(column, () => null));
  const parentOf = (row: unknown[]): unknown => {
    try {
      return identity(
        keyColumns,
        readers.map((read, at) => read(row[positions[at]!])),
      );
    } catch (error) {
      throw decodeFailure(
        error,
        keys[0]!.entity,
        keyColumns,
        positions.map((position) => row[position]),
      );
    }
  };
  return { ...model.compile(query, [...columns, ...keyColumns], values.length), build, parentOf };
}
