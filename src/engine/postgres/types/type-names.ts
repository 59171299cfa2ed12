// A type has several names in SQL. The catalog knows it by one of them, which `format_type` gives.

const ALIASES = new Map([
  ['int2', 'smallint'],
  ['int', 'integer'],
  ['int4', 'integer'],
  ['int8', 'bigint'],
  ['float4', 'real'],
  ['float', 'double precision'],
  ['float8', 'double precision'],
  ['decimal', 'numeric'],
  ['bool', 'boolean'],
  ['varchar', 'character varying'],
  ['char', 'character'],
  ['varbit', 'bit varying'],
  ['time', 'time without time zone'],
  ['timetz', 'time with time zone'],
  ['timestamp', 'timestamp without time zone'],
  ['timestamptz', 'timestamp with time zone'],
]);

/** The limits that a type has where none is written. */
const IMPLIED_LIMITS = new Map([
  ['character', '(1)'],
  ['bit', '(1)'],
]);

const SCHEMA = /^(?:"(?:[^"]|"")+"|[^".(]+)\./;

/** A type as `format_type` spells it, given any of its names. */
export function catalogName(native: string): string {
  if (native.endsWith('[]')) {
    return `${catalogName(native.slice(0, -2))}[]`;
  }
  if (native.includes('"')) {
    return native;
  }
  const written = /\(.*\)/.exec(native)?.[0];
  const words = native
    .replace(/\(.*\)/, ' ')
    .trim()
    .toLowerCase()
    .replace(/ +/g, ' ');
  const name = ALIASES.get(words) ?? words;
  const limit = written?.replaceAll(' ', '') ?? IMPLIED_LIMITS.get(name) ?? '';
  if (name === 'numeric') {
    return name + limit.replace(/^\((\d+)\)$/, '($1,0)');
  }
  return name.endsWith(' time zone') ? name.replace(' ', `${limit} `) : name + limit;
}

/** The catalog leaves out a schema that is on the search path, so a name without one matches in any schema. */
export function isSameType(first: string, second: string): boolean {
  const names = [first, second].map((name) => catalogName(name.replace(/"([a-z_][a-z\d_]*)"(?<!"char")/g, '$1')));
  const bothNameSchema = names.every((name) => SCHEMA.test(name));
  const [one, other] = bothNameSchema ? names : names.map((name) => name.replace(SCHEMA, ''));
  return one === other;
}
