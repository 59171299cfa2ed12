import { BadValue } from '../../../mapping/bad-value.js';
import type { Convert, ValueType } from '../../../mapping/value-check.js';
import type { Column } from '../../schema/tables.js';
import { affinityOf, storerFor } from '../column-types.js';

const MILLISECOND_TIME_LENGTH = '2026-01-02T03:04:05.678Z'.length;

export function storer(column: Column, type: ValueType): Convert {
  const affinity = affinityOf(column.type);
  const store = storerFor(type, affinity) ?? ((value) => value);
  switch (type.type) {
    case 'datetime':
      return (time) => spellTime(time as string, store);
    case 'real':
      return refuseNaN;
    case 'json':
      return affinity === 'numeric' ? refuseLoneNumber : store;
    default:
      return store;
  }
}

/** A Date has no digits past the millisecond, so they are put back into the column's spelling. */
function spellTime(time: string, spell: Convert): unknown {
  const spelled = spell(new Date(`${time.slice(0, MILLISECOND_TIME_LENGTH - 1)}Z`));
  if (time.length === MILLISECOND_TIME_LENGTH) {
    return spelled;
  }
  if (typeof spelled !== 'string') {
    throw BadValue.holds('a time with digits past the millisecond', 'Round it, or give the column a format of text');
  }
  const fraction = time.slice(time.indexOf('.'), -1);
  return spelled.replace(/(?<=^.{19})(\.\d+)?/, fraction);
}

function refuseNaN(value: unknown): unknown {
  if (Number.isNaN(value)) {
    throw BadValue.holds('NaN, which SQLite would store as NULL', 'Correct the value');
  }
  return value;
}

/** Such a column turns text that looks like a number into one, which is exact only for a whole number of usual size. */
function refuseLoneNumber(json: unknown): unknown {
  if (/^-?\d/.test(json as string) && !/^-?\d{1,18}$/.test(json as string)) {
    throw BadValue.holds('a JSON number that the column would round', "Declare the target's column as TEXT");
  }
  return json;
}
