import { andThen, type MaybePromise, type Statement } from '../../../engine/connection.js';
import type { Combiner } from '../../../engine/dialect/include-dialect.js';
import type { ParameterSource } from '../../../engine/dialect/sql-parts.js';
import { columnsOf } from '../../../entity/metadata.js';
import { fromSlot } from '../../call.js';
import { joinedTables } from '../../filter/filter-sql.js';
import type { Session } from '../../session.js';
import type { Inclusion, ReadRequest } from '../read-request.js';
import type { ReadPlan } from '../select.js';
import type { Fetch } from './fetch.js';
import { compileInclude, includePlan } from './include-plan.js';

/** Each row has a cell for every result of every part, so a wide read is better off with a statement for each. */
const MAX_WIDTH = 400;

/** The protocol counts the parameters of a statement in 16 bits. */
const MAX_PARAMETERS = 65_535;

export type QueryPlan = Omit<ReadPlan, 'build'>;

/** A statement that needs no rows from another. The includes of its request follow from its rows. */
export interface Start {
  request: ReadRequest;
  plan: QueryPlan;
  values: readonly unknown[];
  /** Only this many of its rows get their includes. */
  kept?: number | undefined;
  /** The caller takes only the first row. */
  isSingle?: boolean;
}

/** One of the statements that are combined. Its `plan` is the one that would run by itself. */
interface Step extends Start {
  follows?: { parent: number; inclusion: Inclusion };
}

interface CombinedPlan {
  statement: Statement;
  /** One row holds the results of all steps. */
  isJoined: boolean;
  /** For each step: what fills its parameters, and where its results are in a row. */
  parts: { bind: ParameterSource<unknown[]>; from: number; to: number }[];
}

/** The rows of one statement were asked for twice, as for keys that differ only in case. Those need a statement each. */
export class NotCombinable extends Error {}

const planTokens = new WeakMap<QueryPlan, string>();
let tokensGiven = 0;

/**
 * Reads the starts and all of their includes in one statement, which is one round trip and one snapshot. Gives a
 * `Fetch` that hands out those rows, or nothing where the statements cannot be combined. `whole` is the call's request.
 */
export function readCombined(
  session: Session,
  whole: ReadRequest,
  combiner: Combiner,
  starts: readonly Start[],
): MaybePromise<Fetch> | undefined {
  const steps: Step[] = [];
  for (const start of starts) {
    addStep(steps, start);
  }
  for (const { plan, follows } of steps) {
    whole.call.mark(tokenOf(plan));
    whole.call.mark(String(follows?.parent));
  }
  if (starts[0]!.isSingle) {
    whole.call.mark('single');
  }
  const combined = whole.call.plan(() => compileCombined(combiner, steps));
  if (!combined) {
    return undefined;
  }
  const parameters = ([] as unknown[]).concat(...combined.parts.map(({ bind }, at) => bind(steps[at]!.values)));
  if (parameters.length > MAX_PARAMETERS) {
    return undefined;
  }
  const rows = session.use(whole.route, (connection) => connection.read(combined.statement, parameters, cellsOf));
  return andThen(rows, (all) =>
    fetchFrom(steps, combined.isJoined ? splitJoined(combined, all) : splitRows(combined, all)),
  );
}

function addStep(steps: Step[], step: Step): void {
  const parent = steps.length;
  steps.push(step);
  for (const inclusion of step.request.includes) {
    const { request } = inclusion;
    const values = [...request.call.values, step.kept];
    addStep(steps, { request, plan: includePlan(inclusion), values, follows: { parent, inclusion } });
  }
}

function tokenOf(plan: QueryPlan): string {
  let token = planTokens.get(plan);
  if (token === undefined) {
    tokensGiven++;
    token = `plan${tokensGiven}`;
    planTokens.set(plan, token);
  }
  return token;
}

function compileCombined(combiner: Combiner, steps: readonly Step[]): CombinedPlan | null {
  const widths = steps.map(({ plan }) => plan.statement.width!);
  if (sum(widths) > MAX_WIDTH || !steps.every(({ follows }) => !follows || canFollow(combiner, steps, follows))) {
    return null;
  }
  const isToOne = ({ follows }: Step): boolean => !follows?.inclusion.join.relation.kind.endsWith('Many');
  const isJoined = steps[0]!.isSingle === true && steps.every(isToOne);
  const plans = steps.map(({ plan, follows }) =>
    follows ? compileFollower(combiner, steps, follows, isJoined) : plan,
  );
  const queries = plans.map((plan, at) => ({ query: plan.query!, width: widths[at]! }));
  const query = isJoined ? combiner.join(queries) : combiner.combine(queries);
  const parts = plans.map(({ bind }, at) => {
    const from = 1 + sum(widths.slice(0, at)) + (isJoined ? at : 0);
    return { bind, from, to: from + widths[at]! };
  });
  return { statement: steps[0]!.request.model.compile(query).statement, isJoined, parts };
}

type Follows = NonNullable<Step['follows']>;

function canFollow(
  combiner: Combiner,
  steps: readonly Step[],
  { parent, inclusion: { join, request } }: Follows,
): boolean {
  const owner = steps[parent]!.request.model;
  const results = join.from.map((column) => owner.ref(column));
  return combiner.canFollow(results, joinedTables(request.model, join, 0).keys);
}

function compileFollower(
  combiner: Combiner,
  steps: readonly Step[],
  { parent, inclusion }: Follows,
  isJoined: boolean,
): ReadPlan {
  const { request: owner, kept } = steps[parent]!;
  const columns = owner.select ? columnsOf(owner.select) : owner.model.meta.columns;
  const keys = inclusion.join.from.map((column) => ({ column, position: columns.indexOf(column) }));
  if (isJoined) {
    return compileInclude(inclusion, combiner.keysBeside(parent, keys));
  }
  const limit = kept === undefined ? undefined : fromSlot(inclusion.request.call.values.length);
  const count = asksForOneKey(steps[0]!.request) ? 'few' : 'any';
  return compileInclude(inclusion, combiner.keysIn(parent, keys, limit), count);
}

function asksForOneKey({ model, where }: ReadRequest): boolean {
  const tests = where.kind === 'and' ? where.parts : [where];
  const fixed = tests.flatMap((test) =>
    test.kind === 'compare' && test.comparison === '=' ? test.subject.column : [],
  );
  return model.key.length > 0 && model.key.every(({ column }) => fixed.includes(column));
}

/** Gives the rows of each part, with its own results only. */
function splitRows({ parts }: CombinedPlan, rows: readonly unknown[][]): unknown[][][] {
  const rowsOfParts = parts.map((): unknown[][] => []);
  for (const row of rows) {
    const part = row[0] as number;
    rowsOfParts[part]!.push(row.slice(parts[part]!.from, parts[part]!.to));
  }
  return rowsOfParts;
}

function splitJoined({ parts }: CombinedPlan, [row]: readonly unknown[][]): unknown[][][] {
  return parts.map(({ from, to }) => (row && row[from - 1] !== null ? [row.slice(from, to)] : []));
}

function fetchFrom(steps: readonly Step[], rowsOfParts: unknown[][][]): Fetch {
  const unread = new Map(steps.map(({ request }, at) => [request, rowsOfParts[at]!]));
  return (request, _plan, _values, build) => {
    const rows = unread.get(request);
    if (!rows) {
      throw new NotCombinable();
    }
    unread.delete(request);
    return rows.map((row) => build(...row));
  };
}

export function cellsOf(...row: unknown[]): unknown[] {
  return row;
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
