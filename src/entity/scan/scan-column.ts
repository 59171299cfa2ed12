import { COLUMN_TYPES, isBufferClass, isColumnType, reflectedType } from '../column-types.js';
import type { ColumnDeclaration } from '../decorators/declarations.js';
import type { Class } from '../markers.js';
import type { ColumnMeta, ColumnRole } from '../metadata.js';
import { derivedName, fitName } from '../naming.js';
import type { ColumnOptions, ColumnType, Naming } from '../options.js';
import { contradictions, soundColumnOptions } from './column-options.js';
import type { Report } from './option-kinds.js';

/** A column's type, where it is known, and its options. */
interface Settings {
  type: ColumnType | undefined;
  options: ColumnOptions;
}

/** What each role settles about its column. */
const ROLES: Record<ColumnRole, Settings> = {
  createdAt: { type: 'datetime', options: { default: 'now' } },
  updatedAt: { type: 'datetime', options: { default: 'now' } },
  deletedAt: { type: 'datetime', options: { nullable: true } },
  version: { type: 'integer', options: { default: 1 } },
};

/** Where a column stands in its class. */
export interface ColumnSite {
  path: readonly string[];
  declaredBy: Class;
  /** The constructor that the compiler emitted as the field's type, if it emits any. */
  reflected: unknown;
  /** The prefix of the embedded objects around it, then their former ones. */
  prefixes: readonly string[];
  naming: Naming;
  insideNullable: boolean;
  isForeignKey: boolean;
  isSoleKey: boolean;
}

export function scanColumn(declaration: ColumnDeclaration, site: ColumnSite, report: Report): ColumnMeta {
  const { role, primary = false } = declaration;
  if (typeof primary !== 'boolean') {
    report('primary must be true or false');
  }
  const { type: declaredType, options } = settingsOf(declaration, report);
  const members = options.enum && enumMembers(options.enum);
  const type = declaredType ?? inferType(members, primary, site, report);
  const [name, ...formerNames] = columnNames(options, site);
  const column: ColumnMeta = Object.freeze({
    kind: 'column',
    property: site.path.join('.'),
    path: site.path,
    key: site.path.at(-1)!,
    declaredBy: site.declaredBy,
    name: name!,
    type: type ?? 'text',
    items: undefined,
    native: options.array ? options.native?.replace(/\[\]$/, '') : options.native,
    nullable: options.nullable === true,
    storesNull: options.nullable === true || site.insideNullable,
    primary,
    generated: generatorOf(type, options, site),
    sql: options.sql,
    role,
    default: options.default,
    unique: options.unique === true,
    index: options.index === true,
    length: options.length,
    precision: options.precision,
    scale: options.scale ?? (options.precision === undefined ? undefined : 0),
    enum: members,
    format: options.format,
    codec: options.codec,
    renamedFrom: Object.freeze(formerNames),
    rules: options.rules && Object.freeze({ ...options.rules }),
    schema: options.schema,
    hidden: options.hidden === true,
    list: options.list ?? inferListness(type, options, site),
    of: valueClassOf(type, options, site),
  });
  if (isColumnType(type)) {
    for (const problem of contradictions(column, options)) {
      report(problem);
    }
  } else if (type !== undefined) {
    report(`"${type}" is not a column type. Use one of ${COLUMN_TYPES.join(', ')}`);
  }
  return options.array ? arrayOf(column) : column;
}

/** Moves what describes a value to the items. The rest stays with the column, which holds a list of them. */
function arrayOf(column: ColumnMeta): ColumnMeta {
  const ofWholeValue = { default: undefined, codec: undefined, rules: undefined, schema: undefined };
  const ofItem = { length: undefined, precision: undefined, scale: undefined, enum: undefined };
  const items = Object.freeze({ ...column, ...ofWholeValue, nullable: false });
  return Object.freeze({ ...column, ...ofItem, type: 'json', list: true, items });
}

/** What was declared, together with what the column's role settles. */
function settingsOf({ type, role, options: given }: ColumnDeclaration, report: Report): Settings {
  const options = soundColumnOptions(given, report);
  if (role === undefined) {
    return { type, options };
  }
  if (!Object.hasOwn(ROLES, role)) {
    report(`"${role}" is not a role. Use one of ${Object.keys(ROLES).join(', ')}`);
    return { type, options };
  }
  const settled = ROLES[role];
  const declared: Record<string, unknown> = { type, ...options };
  for (const [option, value] of Object.entries({ type: settled.type, ...settled.options })) {
    if (declared[option] !== undefined && declared[option] !== value) {
      report(`the role ${role} sets ${option} itself. Remove it`);
    }
  }
  return { type: settled.type, options: { ...options, ...settled.options } };
}

/** The column's name, followed by every name that it may have had. */
function columnNames(options: ColumnOptions, { path, prefixes, naming }: ColumnSite): string[] {
  const { name, renamedFrom = [] } = options;
  return prefixes.flatMap((prefix) => {
    const current = name ?? derivedName(path.at(-1)!, naming, prefix);
    return [current, renamedFrom].flat().map((own) => fitName(prefix + own));
  });
}

function enumMembers(source: NonNullable<ColumnOptions['enum']>): readonly (string | number)[] {
  if (Array.isArray(source)) {
    return Object.freeze([...new Set(source)]);
  }
  // A numeric TypeScript enum also maps each number back to its name. Those entries are not members.
  const isReverseEntry = ([key, value]: [string, unknown]): boolean =>
    typeof value === 'string' && Reflect.get(source, value) === Number(key);
  const entries = Object.entries(source).filter((entry) => !isReverseEntry(entry));
  return Object.freeze([...new Set(entries.map(([, value]) => value))]);
}

function inferType(
  members: ColumnMeta['enum'],
  primary: boolean,
  site: ColumnSite,
  report: Report,
): ColumnType | undefined {
  if (members) {
    return typeof members[0] === 'number' ? 'integer' : 'text';
  }
  const type = reflectedType(site.reflected);
  if (type === undefined) {
    report(missingTypeProblem(primary, site));
  }
  return type === 'real' && (primary || site.isForeignKey) ? 'integer' : type;
}

function missingTypeProblem(primary: boolean, { reflected, isForeignKey, path }: ColumnSite): string {
  const cause =
    reflected === undefined
      ? 'the compiler emitted no type for it (that takes legacy decorators and emitDecoratorMetadata)'
      : 'its type does not reflect as a column type (unions, Auto<T> and fields without a type reflect as Object)';
  const decorator = primary ? 'PrimaryKey' : 'Column';
  const likelyType = primary || isForeignKey ? 'integer' : 'text';
  const example = `@${decorator}('${likelyType}') ${path.at(-1)}`;
  return `${cause}. Name the type, as in: ${example}. The types are ${COLUMN_TYPES.join(', ')}`;
}

function generatorOf(type: ColumnType | undefined, options: ColumnOptions, site: ColumnSite): ColumnMeta['generated'] {
  if (options.generated !== undefined) {
    return options.generated || undefined;
  }
  // A key that is also a foreign key takes its value from the row that it points at.
  if (!site.isSoleKey || site.isForeignKey || options.default !== undefined || options.enum) {
    return undefined;
  }
  if (type === 'integer') {
    return 'increment';
  }
  return type === 'uuid' ? 'uuid' : undefined;
}

/** Whether a json column holds an array, where the field's reflected type or its default tells. */
function inferListness(type: ColumnType | undefined, options: ColumnOptions, site: ColumnSite): boolean | undefined {
  if (type !== 'json' || options.codec) {
    return undefined;
  }
  const reflectedName = (site.reflected as Class | undefined)?.name;
  if (reflectedName === 'Array' || (options.of && Array.isArray(options.default))) {
    return true;
  }
  const reflectsAsClass = reflectedName !== undefined && reflectedName !== 'Object';
  return options.of && reflectsAsClass ? false : undefined;
}

/** The option `of`, always as a function that gives the class. */
function valueClassOf(type: ColumnType | undefined, { of }: ColumnOptions, site: ColumnSite): ColumnMeta['of'] {
  if (of) {
    return (of.prototype ? () => of : of) as () => Class;
  }
  return type === 'blob' && isBufferClass(site.reflected) ? () => site.reflected as Class : undefined;
}
