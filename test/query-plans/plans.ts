import type Sqlite from 'better-sqlite3';
import type { Class, ConnectOptions, QueryEvent } from 'mirrorm';
import pg from 'pg';
import { expect, onTestFinished } from 'vitest';
import { createStore, type EngineName, SERVER_URL } from '../support/engines.js';

/** A served call reads a page and some ties at most. The tables of these tests have many times as many rows. */
const FEW_ROWS = 150;

interface PostgresNode {
  'Relation Name'?: string;
  'Actual Rows': number;
  'Actual Loops': number;
  'Rows Removed by Filter'?: number;
  Plans?: PostgresNode[];
}

interface SqliteStep {
  id: number;
  parent: number;
  detail: string;
}

/** A database whose calls can be explained by its engine. */
export async function openExplained(engine: EngineName, entities: Class[], options: Partial<ConnectOptions> = {}) {
  const store = await createStore(engine);
  const handles: Sqlite.Database[] = [];
  const onConnect = (handle: unknown) => void handles.push(handle as Sqlite.Database);
  const connect = (more = options, given = entities) => store.connect(given, { logValues: true, onConnect, ...more });
  const db = await connect();
  const client = engine === 'postgres' ? await postgresClient() : undefined;

  async function lastRead(work: () => Promise<unknown>) {
    await work();
    return store.queries.findLast(({ sql }) => /^(select|with) /.test(sql))!;
  }
  const handle = () => handles.findLast(({ open }) => open)!;
  const sqliteSteps = ({ sql, values }: QueryEvent) =>
    handle().prepare(`explain query plan ${sql}`).all(values) as SqliteStep[];
  async function postgresPlan({ sql, values }: QueryEvent): Promise<PostgresNode> {
    const { rows } = await client!.query(`explain (analyze, timing off, format json) ${sql}`, [...values!]);
    return rows[0]['QUERY PLAN'][0].Plan;
  }

  return {
    store,
    db,
    connect,
    handle,
    sqlitePlan: async (work: () => Promise<unknown>) => planText(sqliteSteps(await lastRead(work))),
    postgresPlan: async (work: () => Promise<unknown>) => postgresPlan(await lastRead(work)),
    /** With `'walk'`, SQLite may also go along an index from its end, and must not sort the table's rows. */
    async expectServed(label: string, work: () => Promise<unknown>, how: 'search' | 'walk' | 'seek' = 'search') {
      const event = await lastRead(work);
      if (client) {
        const plan = await postgresPlan(event);
        expect.soft(rowsRead(plan), `${label}: ${event.sql}`).toBeLessThan(FEW_ROWS);
        return;
      }
      const steps = sqliteSteps(event);
      expect.soft(sqliteFaults(steps, how), `${label}: ${planText(steps)}`).toEqual([]);
    },
  };
}

async function postgresClient() {
  const client = new pg.Client(SERVER_URL);
  await client.connect();
  onTestFinished(() => client.end());
  // On a table of this size, the planner would often be right to scan.
  await client.query('set enable_seqscan = off; set random_page_cost = 1.1');
  return client;
}

function planText(steps: SqliteStep[]) {
  return steps.map(({ detail }) => detail).join('\n');
}

export function rowsRead(node: PostgresNode): number {
  const rows = node['Relation Name'] ? node['Actual Rows'] + (node['Rows Removed by Filter'] ?? 0) : 0;
  return (node.Plans ?? []).reduce((sum, child) => sum + rowsRead(child), rows * node['Actual Loops']);
}

/** A `'seek'` starts inside an index and then walks it. Steps over the few rows of a subquery do not count. */
function sqliteFaults(steps: SqliteStep[], how: 'search' | 'walk' | 'seek') {
  const overSubquery = steps.filter(({ detail }) => /^CO-ROUTINE (t0|part)/.test(detail)).map(({ parent }) => parent);
  const onTables = steps.filter(({ parent }) => !overSubquery.includes(parent)).map(({ detail }) => detail);
  const scan = how === 'walk' ? /^SCAN [tl]\d$/ : /^SCAN [tl]\d|^SEARCH [tl]\d$/;
  return onTables.filter((detail) => scan.test(detail) || (how !== 'search' && /TEMP B-TREE FOR ORDER/.test(detail)));
}
