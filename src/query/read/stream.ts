import type { Cursor } from '../../engine/connection.js';
import type { Fields } from '../../mapping/instantiate.js';
import { checkOptions } from '../../validation/check-options.js';
import type { Model } from '../model.js';
import type { Session } from '../session.js';
import { checkLock, LIST_OPTIONS } from './find.js';
import { afterLoad, loadIncludes } from './include.js';
import { parseRead } from './read-request.js';
import { selectPlan } from './select.js';

/** Yields batches of rows. It holds a connection only from the first batch asked for until it ends or is left. */
export async function* streamBatches(caller: Session, model: Model, options: unknown): AsyncGenerator<Fields[]> {
  const request = parseRead(model, 'all', checkOptions(model.meta.name, options, LIST_OPTIONS));
  checkLock(caller, request);
  const { statement, bind, build } = selectPlan(request);
  const { route, call } = request;
  const { session, end } = await caller.forStream(route);
  let opened: Cursor<Fields> | undefined;
  try {
    const cursor = await session.use(route, (connection) => connection.cursor(statement, bind(call.values), build));
    opened = cursor;
    while (true) {
      const rows = await session.use(route, cursor.next);
      if (rows.length === 0) {
        return;
      }
      await afterLoad(await loadIncludes(session, request, rows));
      yield rows;
    }
  } finally {
    try {
      if (opened) {
        await session.use(route, opened.close);
      }
    } catch {
      // Its transaction or its connection has ended, and has taken the cursor along.
    }
    await end();
  }
}
