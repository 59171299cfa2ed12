import type { Cursor } from '../../engine/connection.js';
import type { Fields } from '../../mapping/rows/instantiate.js';
import { checkOptions } from '../../validation/check-options.js';
import type { Model } from '../model.js';
import type { Session } from '../session.js';
import { checkLock, LIST_OPTIONS } from './find.js';
import { fetchIn } from './include/fetch.js';
import { afterLoad, loadTree } from './include/include.js';
import { parseRead, type ReadRequest } from './read-request.js';
import { compileSelect, type ReadPlan, selectPlan } from './select.js';

/** Yields batches of rows. It holds a connection only from the first batch asked for until it ends or is left. */
export async function* streamBatches(caller: Session, model: Model, options: unknown): AsyncGenerator<Fields[]> {
  const request = parseRead(model, 'all', checkOptions(model.meta.name, options, LIST_OPTIONS));
  checkLock(caller, request);
  const { statement, bind, build } = streamPlan(request);
  const { route, call } = request;
  const { session, end } = await caller.forStream(route);
  let cursor: Cursor<Fields> | undefined;
  try {
    cursor = await session.use(route, (connection) => connection.cursor(statement, bind(call.values), build));
    while (true) {
      const rows = await session.use(route, cursor.next);
      if (rows.length === 0) {
        return;
      }
      await afterLoad(await loadTree(fetchIn(session, 'primary'), request, rows));
      yield rows;
    }
  } finally {
    try {
      if (cursor) {
        await session.use(route, cursor.close);
      }
    } catch {
      // Its transaction or its connection has ended, and has taken the cursor along.
    }
    await end();
  }
}

function streamPlan(request: ReadRequest): ReadPlan {
  const { call, model, lock } = request;
  if (!lock) {
    return selectPlan(request);
  }
  call.mark('up front');
  return call.plan(() => compileSelect(request, { wrap: model.dialect.lockUpFront }));
}
