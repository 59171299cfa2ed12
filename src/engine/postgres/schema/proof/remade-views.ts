import type { Connection } from '../../../connection.js';
import type { Intent, Watch } from '../../../schema/proof.js';
import { withoutLineEndsInText } from '../values-sql.js';
import { queryOf, readView, type View } from '../views.js';

/** Watches that each view which makes way for a change of type comes back as this database had it. */
export async function watchRemadeViews(connection: Connection, { declared, sql }: Intent): Promise<Watch> {
  const before: View[] = [];
  for (const name of declared.views) {
    const view = await readView(connection, name);
    before.push(...(view ? [view] : []));
  }
  return async () => {
    const harms: string[] = [];
    for (const view of before) {
      const now = await readView(connection, view.name);
      // The server prints the query with other casts afterwards, so it is the statement that must hold the old one.
      const hasQuery = sql.includes(withoutLineEndsInText(queryOf(view)));
      if (!now || !hasQuery || essenceOf(now) !== essenceOf(view)) {
        harms.push(
          `the view ${view.name} would not come back as it is here, with its rights and comments. Make this change by hand.`,
        );
      }
    }
    return harms;
  };
}

function essenceOf({ options, owner, comment, grants, givenUp, columns, attached }: View): string {
  return JSON.stringify([options, owner, comment, grants, givenUp, columns, attached]);
}
