import { QueryError } from '../errors.js';
import { isRecord, kindOf } from '../mapping/value-kind.js';

/** The options that are true or false, in whichever call takes them. */
const FLAGS = new Set([
  'coerce',
  'count',
  'hard',
  'ignoreCase',
  'logValues',
  'omitEmpty',
  'partial',
  'prepare',
  'primary',
  'readOnly',
  'readonly',
  'returning',
  'reuse',
  'revert',
  'total',
  'withDeleted',
]);

/** A misspelt option would otherwise pass in silence, as would a filter given in place of the options. */
export function checkOptions<Options>(subject: string, given: unknown, known: readonly string[]): Partial<Options> {
  if (given === undefined) {
    return {};
  }
  const options = ownOptions(subject, given, known);
  for (const name in options) {
    if (!known.includes(name)) {
      throw new QueryError(`${subject}: ${unknownName('option here', name, known)}.`);
    }
    if (FLAGS.has(name) && typeof (options[name] ?? false) !== 'boolean') {
      throw new QueryError(`${subject}: ${name} must be true or false.`);
    }
  }
  return options as Partial<Options>;
}

/** Options that are inherited or behind getters count too. They are copied, so that spreading cannot lose them. */
function ownOptions(subject: string, given: unknown, known: readonly string[]): Record<string, unknown> {
  if (isSimpleLiteral(given)) {
    return given;
  }
  if (!isRecord(given) || foreignKind(given)) {
    throw new QueryError(`${subject}: the options must be an object of properties, not ${unreadableKind(given)}.`);
  }
  const unlisted = unlistedNames(given);
  // A getter for an unknown name is harmless beside real options. Alone, it shows that the object is something else.
  const hasOthers = Object.keys(given).length > 0 || unlisted.some((name) => known.includes(name));
  const counted = unlisted.filter((name) => !hasOthers || known.includes(name) || isEnumerated(given, name));
  return { ...given, ...Object.fromEntries(counted.map((name) => [name, given[name]])) };
}

/** Takes the arguments past a call's last parameter, which plain JavaScript would drop without a word. */
export function refuseExtraArguments(call: string, extra: readonly unknown[]): void {
  for (const argument of extra) {
    if (argument !== undefined) {
      throw new QueryError(`${call} was given an argument that it does not take: ${kindOf(argument)}. Remove it.`);
    }
  }
}

/**
 * Whether `Object.keys` shows all that a filter, a patch or the like says. Instances and objects without a prototype
 * pass. Beside its own properties, an instance may have getters, but none for a name that `isKnown`.
 */
export function isReadableRecord(
  value: unknown,
  isKnown?: (name: string) => boolean,
): value is Record<string, unknown> {
  return unreadableKind(value, isKnown) === undefined;
}

/** What a value is that is no readable record, in words that can follow "not". */
export function unreadableKind(value: unknown, isKnown?: (name: string) => boolean): string | undefined {
  if (isSimpleLiteral(value)) {
    return undefined;
  }
  if (!isRecord(value)) {
    return kindOf(value);
  }
  const foreign = foreignKind(value);
  if (foreign) {
    return foreign;
  }
  for (const name of unlistedNames(value)) {
    if (!isKnown || isKnown(name) || isEnumerated(value, name) || Object.keys(value).length === 0) {
      return `an object whose ${JSON.stringify(name)} is inherited, not enumerable or a getter of its class`;
    }
  }
  return undefined;
}

/** Nearly every record is one of these, so this check comes first and is kept cheap. */
function isSimpleLiteral(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) {
    return false;
  }
  let listed = 0;
  for (const name in value) {
    if (name === 'then' || name === 'toOperationNode') {
      return false;
    }
    listed++;
  }
  return listed === Object.getOwnPropertyNames(value).length && (listed > 0 || !hasSymbolKey(value));
}

/** Objects that look like records, but mean something that their properties do not say. */
function foreignKind(value: Record<string, unknown>): string | undefined {
  if (typeof value.toOperationNode === 'function') {
    return 'a sql fragment';
  }
  if (typeof value.then === 'function') {
    return 'a Promise';
  }
  return Object.keys(value).length === 0 && hasSymbolKey(value) ? 'an object with only symbols as keys' : undefined;
}

function hasSymbolKey(value: object): boolean {
  const isListed = (symbol: symbol): boolean => Object.prototype.propertyIsEnumerable.call(value, symbol);
  return Object.getOwnPropertySymbols(value).some(isListed);
}

/** The names that give a value although `Object.keys` leaves them out. Methods are not among them. */
function unlistedNames(value: object): string[] {
  const names: string[] = [];
  for (let holder = value; holder !== null && holder !== Object.prototype; holder = Object.getPrototypeOf(holder)) {
    for (const name of Object.getOwnPropertyNames(holder)) {
      const isMethod = typeof Object.getOwnPropertyDescriptor(holder, name)!.value === 'function';
      if (!isMethod && name !== '__proto__' && !Object.prototype.propertyIsEnumerable.call(value, name)) {
        names.push(name);
      }
    }
  }
  return names;
}

/** Whether `for…in` gives the name. Inherited data does, while the getters of a class do not. */
function isEnumerated(value: object, name: string): boolean {
  for (const key in value) {
    if (key === name) {
      return true;
    }
  }
  return false;
}

export function unknownName(what: string, name: unknown, known: Iterable<string>): string {
  const given = typeof name === 'string' ? JSON.stringify(name.slice(0, 80)) : kindOf(name);
  return `${given} is not a known ${what}. There are: ${[...known].slice(0, 40).join(', ') || 'none'}`;
}
