import type { ColumnType } from '../../../entity/options.js';
import { typeOf } from './column-types.js';

/** What a process that was started for a column's earlier type can no longer do exactly. */
export interface Consequence {
  readonly stopsReads?: boolean;
  readonly stopsWrites?: boolean;
  /** Whether the new type would store this text as other text. A call that has such a value is refused. */
  readonly alters?: (text: string) => boolean;
}

const HARMLESS: Consequence = {};
const ROUNDS: Consequence = { stopsWrites: true };
const UNUSABLE: Consequence = { stopsReads: true, stopsWrites: true };

/** The server cuts spaces that go past a column's length without an error. */
export function endsInSpace(text: string): boolean {
  return text.endsWith(' ');
}

/** The server accepts capitals, braces and other hyphens, and gives back its own spelling. */
function isRespelledUuid(text: string): boolean {
  return /^\{?[\da-f]{4}(-?[\da-f]{4}){7}\}?$/i.test(text) && !/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/.test(text);
}

/** `before` and `now` are declared types, and `property` is the type that the entity gives the column. */
export function consequenceOf(before: string, now: string, property: ColumnType): Consequence {
  const [from, to] = [typeOf(before), typeOf(now)];
  if (before === now || !from) {
    return HARMLESS;
  }
  if (from.items || to?.items) {
    return arrayConsequence(before, now, property);
  }
  switch (`${from.type} to ${to?.type}`) {
    case 'text to text':
      return (to!.length ?? Infinity) < (from.length ?? Infinity) ? { alters: endsInSpace } : HARMLESS;
    case 'text to uuid':
      return { alters: isRespelledUuid };
    case 'integer to real':
      return property === 'integer' && now === 'double precision' ? HARMLESS : UNUSABLE;
    case 'real to real':
      return now === 'real' ? ROUNDS : HARMLESS;
    case 'decimal to decimal':
      return (to!.scale ?? Infinity) < (from.scale ?? Infinity) ? ROUNDS : HARMLESS;
    case 'datetime to datetime':
      return fractionDigits(now) < Math.min(fractionDigits(before), 3) ? ROUNDS : HARMLESS;
    case 'real to integer':
    case 'real to decimal':
    case 'decimal to integer':
      return ROUNDS;
    case 'integer to integer':
    case 'integer to decimal':
    case 'json to json':
    case 'uuid to text':
    case 'date to text':
      return HARMLESS;
    default:
      return UNUSABLE;
  }
}

/** A property of type text takes an array as the text that stands for it, whatever its items are. */
function arrayConsequence(before: string, now: string, property: ColumnType): Consequence {
  if (property === 'text' && before.endsWith('[]')) {
    return HARMLESS;
  }
  if (!before.endsWith('[]') || !now.endsWith('[]')) {
    return UNUSABLE;
  }
  const ofItems = consequenceOf(before.slice(0, -2), now.slice(0, -2), property);
  // The items are inside the text of one parameter, where `alters` cannot judge them.
  return ofItems.alters ? ROUNDS : ofItems;
}

function fractionDigits(timestamp: string): number {
  return Number(/\d/.exec(timestamp)?.[0] ?? 6);
}
