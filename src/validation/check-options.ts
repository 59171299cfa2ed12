import { QueryError } from '../errors.js';
import { isRecord, kindOf } from '../mapping/bad-value.js';

const FLAGS = new Set(
  'withDeleted primary total hard count readOnly readonly ignoreCase partial coerce omitEmpty'.split(' '),
);

/** A misspelt option would otherwise pass in silence, as would a filter given in place of the options. */
export function checkOptions<Options>(subject: string, options: unknown, known: readonly string[]): Partial<Options> {
  if (options === undefined) {
    return {};
  }
  if (!isRecord(options)) {
    throw new QueryError(`${subject}: the options must be an object, not ${kindOf(options)}.`);
  }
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

export function unknownName(what: string, name: unknown, known: Iterable<string>): string {
  const given = typeof name === 'string' ? JSON.stringify(name.slice(0, 80)) : kindOf(name);
  return `${given} is not a known ${what}. There are: ${[...known].slice(0, 40).join(', ') || 'none'}`;
}
