import { findNamed } from '../../engine/schema/tables.js';
import type { DiffInput } from './match-tables.js';
import { columnRecord, recordFinder } from './table-pair.js';
import type { WantedTable } from './wanted-tables.js';

interface Renamable {
  name: string;
  renamedFrom: readonly string[];
}

/**
 * For going back on purpose: the wanted tables, with a `renamedFrom` wherever the bookkeeping knows that a later
 * release renamed one of their names away. Gives `undefined` if there is no such name.
 */
export function withRenamesUndone(
  tables: readonly WantedTable[],
  { catalog, live, recorded, drop }: Pick<DiffInput, 'catalog' | 'live' | 'recorded' | 'drop'>,
): WantedTable[] | undefined {
  const fold = catalog.foldName;
  const findRecord = recordFinder(recorded, catalog);
  const isDropped = (label: string): boolean => drop.some((name) => fold(name) === fold(label));
  let anyUndone = false;

  function undo<Wanted extends Renamable>(
    all: readonly Wanted[],
    candidates: { name: string; formerly: readonly string[] }[],
  ): Wanted[] {
    const claimed = new Set(all.flatMap(({ name, renamedFrom }) => [name, ...renamedFrom].map(fold)));
    const free = candidates.filter(({ name }) => !claimed.has(fold(name)));
    return all.map((wanted) => {
      const successor = free.find(({ formerly }) => formerly.some((name) => fold(name) === fold(wanted.name)));
      if (!successor || findNamed(candidates, wanted.name, fold)) {
        return wanted;
      }
      anyUndone = true;
      return { ...wanted, renamedFrom: [...wanted.renamedFrom, successor.name] };
    });
  }

  const liveTables = live
    .filter(({ name }) => !isDropped(name))
    .map((table) => ({ name: table.name, formerly: findRecord(table)?.record.formerly ?? [] }));
  const undone = undo(tables, liveTables).map((wanted) => {
    const table = [wanted.name, ...wanted.renamedFrom].map((name) => findNamed(live, name, fold)).find(Boolean);
    const record = table && findRecord(table)?.record;
    const liveColumns = (table?.columns ?? [])
      .filter(({ name }) => !isDropped(`${wanted.name}.${name}`))
      .map(({ name }) => ({ name, formerly: columnRecord(record, name, catalog)?.formerly ?? [] }));
    return { ...wanted, columns: undo(wanted.columns, liveColumns) };
  });
  return anyUndone ? undone : undefined;
}
