import type { ColumnDeclaration } from './decorators/declarations.js';
import type { Class } from './markers.js';
import type { ColumnMeta, ColumnRole } from './metadata.js';
import { fitName, nameProblem, snakeCase } from './naming.js';
import type { ColumnOptions, ColumnType } from './options.js';

export const COLUMN_TYPES = 'text integer real bigint decimal boolean datetime date uuid json blob'.split(' ');
const GENERAL_OPTIONS = 'name nullable default unique index codec renamedFrom rules schema hidden generated'.split(' ');
const TYPED_OPTIONS: Record<string, readonly ColumnType[]> = {
  length: ['text'],
  precision: ['decimal'],
  scale: ['decimal'],
  enum: ['text', 'integer'],
  format: ['datetime'],
  of: ['json', 'blob'],
  list: ['json'],
};
const REFLECTED = new Map<unknown, ColumnType>([
  [String, 'text'],
  [Number, 'real'],
  [Boolean, 'boolean'],
  [Date, 'datetime'],
  [BigInt, 'bigint'],
  [Uint8Array, 'blob'],
  [Buffer, 'blob'],
]);
const ROLES: Record<ColumnRole, [ColumnType, ColumnOptions]> = {
  createdAt: ['datetime', { default: 'now' }],
  updatedAt: ['datetime', { default: 'now' }],
  deletedAt: ['datetime', { nullable: true }],
  version: ['integer', { default: 1 }],
};

/** Where a column stands in its class. */
export interface ColumnSite {
  path: readonly string[];
  declaredBy: Class;
  reflected: unknown;
  /** The prefix of the embedded objects around it, then their former ones. */
  prefixes: readonly string[];
  insideNullable: boolean;
  foreignKey: boolean;
  soleKey: boolean;
  report(problem: string): void;
}

export function scanColumn(declaration: ColumnDeclaration, site: ColumnSite): ColumnMeta {
  const { role, primary = false } = declaration;
  const [roleType, roleOptions] = (role && ROLES[role]) ?? [];
  if (role && !roleType) {
    site.report(`"${role}" is not a role. Use one of ${Object.keys(ROLES).join(', ')}`);
  }
  const options = { ...(declaration.options as ColumnOptions), ...roleOptions };
  const key = site.path.at(-1)!;
  const values = options.enum && enumValues(options.enum);
  const type = roleType ?? declaration.type ?? inferType(values, primary, site);
  const names = [options.name ?? snakeCase(key)].concat(options.renamedFrom ?? []);
  const spellings: string[] = [];
  for (const prefix of site.prefixes) {
    for (const own of names) {
      spellings.push(fitName(prefix + own));
    }
  }
  const of = options.of ?? (type === 'blob' && site.reflected === Buffer ? (Buffer as Class) : undefined);
  const column: ColumnMeta = Object.freeze({
    kind: 'column',
    property: site.path.join('.'),
    path: Object.freeze(site.path),
    key,
    declaredBy: site.declaredBy,
    name: spellings[0]!,
    type: type ?? 'text',
    nullable: options.nullable === true,
    storesNull: options.nullable === true || site.insideNullable,
    primary,
    generated: (declaration.options.generated ?? keyGenerator(type, options, site)) || undefined,
    role,
    default: options.default,
    unique: options.unique === true,
    index: options.index === true,
    length: options.length,
    precision: options.precision,
    scale: options.scale ?? (options.precision === undefined ? undefined : 0),
    enum: values,
    format: options.format,
    codec: options.codec,
    renamedFrom: Object.freeze(spellings.slice(1)),
    rules: options.rules && Object.freeze({ ...options.rules }),
    schema: options.schema,
    hidden: options.hidden === true,
    list: options.list ?? listHint(type, options, site),
    of: of && ((of.prototype ? () => of : of) as () => Class),
  });
  if (type !== undefined) {
    for (const problem of optionProblems(column, options)) {
      site.report(problem);
    }
  }
  return column;
}

function listHint(
  type: ColumnType | undefined,
  options: ColumnOptions,
  { reflected }: ColumnSite,
): boolean | undefined {
  if (type !== 'json' || options.codec) {
    return undefined;
  }
  if (reflected === Array || (options.of && Array.isArray(options.default))) {
    return true;
  }
  return options.of && reflected !== undefined && reflected !== Object ? false : undefined;
}

function enumValues(source: NonNullable<ColumnOptions['enum']>): readonly (string | number)[] {
  if (Array.isArray(source)) {
    return Object.freeze([...new Set(source)]);
  }
  // A numeric TypeScript enum also maps each number back to its name.
  const isBackwards = ([key, value]: [string, unknown]): boolean => Reflect.get(source, `${value}`) === Number(key);
  const members = Object.entries(source).filter((entry) => typeof entry[1] === 'number' || !isBackwards(entry));
  return Object.freeze([...new Set(members.map(([, value]) => value))]);
}

function inferType(values: ColumnMeta['enum'], primary: boolean, site: ColumnSite): ColumnType | undefined {
  if (values) {
    return typeof values[0] === 'number' ? 'integer' : 'text';
  }
  const type = REFLECTED.get(site.reflected);
  if (type) {
    return type === 'real' && (primary || site.foreignKey) ? 'integer' : type;
  }
  const cause =
    site.reflected === undefined
      ? 'the compiler emitted no type for it (that takes legacy decorators and emitDecoratorMetadata)'
      : 'its type does not reflect as a column type (unions, Auto<T> and fields without a type reflect as Object)';
  const example = primary ? "@PrimaryKey('integer')" : site.foreignKey ? "@Column('integer')" : "@Column('text')";
  site.report(
    `${cause}. Name the type, as in: ${example} ${site.path.at(-1)}. The types are ${COLUMN_TYPES.join(', ')}`,
  );
  return undefined;
}

/** A key that also points at another row takes its value from that row. */
function keyGenerator(type: ColumnType | undefined, options: ColumnOptions, site: ColumnSite): ColumnMeta['generated'] {
  if (!site.soleKey || site.foreignKey || options.default !== undefined || options.enum) {
    return undefined;
  }
  return type === 'integer' ? 'increment' : type === 'uuid' ? 'uuid' : undefined;
}

function* optionProblems(column: ColumnMeta, options: ColumnOptions): Generator<string> {
  const { type, length, precision, scale, codec } = column;
  if (!COLUMN_TYPES.includes(type)) {
    return yield `"${type}" is not a column type. Use one of ${COLUMN_TYPES.join(', ')}`;
  }
  for (const [option, value] of Object.entries(options)) {
    if (GENERAL_OPTIONS.includes(option) || value === undefined) {
      continue;
    }
    const types = TYPED_OPTIONS[option];
    if (!types) {
      yield `"${option}" is not a column option. Remove it`;
    } else if (!types.includes(type)) {
      yield `${option} applies to ${types.join(' and ')}, not to ${type}. Remove it`;
    }
  }
  const badName = options.name === undefined ? undefined : nameProblem(options.name);
  if (badName) {
    yield badName;
  }
  const within = (value: number | undefined, min: number, max: number): boolean =>
    value === undefined || (Number.isInteger(value) && value >= min && value <= max);
  if (!within(length, 1, 10_485_760)) {
    yield 'length must be a whole number from 1 to 10,485,760';
  }
  if (!within(precision, 1, 1000)) {
    yield 'precision must be a whole number from 1 to 1,000';
  }
  if (!within(scale, 0, precision ?? 1000)) {
    yield 'scale must be a whole number from 0 to the precision';
  }
  const isMember = (value: unknown): boolean => (type === 'text' ? typeof value === 'string' : Number.isInteger(value));
  if (column.enum && !(column.enum.length && column.enum.every(isMember))) {
    yield `enum must list ${type} values`;
  }
  if (!['iso', 'sql', 'unix', 'unixms'].includes(column.format ?? 'iso')) {
    yield 'format must be iso, sql, unix or unixms';
  }
  if (!['byDefault', 'always'].includes(options.generated || 'always')) {
    yield 'generated must be byDefault or always';
  }
  if (codec && !(typeof codec.encode === 'function' && typeof codec.decode === 'function')) {
    yield 'a codec needs the functions encode and decode';
  }
  if (column.primary && column.nullable) {
    yield 'a primary key cannot be nullable';
  }
  if (column.primary && type === 'json') {
    yield 'a primary key cannot be json';
  }
  if (column.path.length > 1 && (column.primary || column.role)) {
    yield 'keys, timestamps and versions cannot be embedded. Declare it on the entity or a base class';
  }
}
