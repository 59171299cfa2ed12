import { snakeCase } from '../../entity/naming.js';
import type { ColumnType } from '../../entity/options.js';
import { Identifiers, literal } from '../source-text.js';
import {
  type Findings,
  type FoundColumn,
  type FoundIndex,
  type FoundKey,
  type FoundTable,
  isUniqueIn,
  sameColumns,
} from './introspect.js';

const FIELD_TYPES: Partial<Record<ColumnType, string>> = {
  integer: 'number',
  real: 'number',
  bigint: 'bigint',
  boolean: 'boolean',
  datetime: 'Date',
  json: 'unknown',
  blob: 'Uint8Array',
};
const DECORATORS = ['Column', 'Entity', 'Index', 'ManyToMany', 'ManyToOne', 'OneToMany', 'OneToOne', 'PrimaryKey'];
/** The module's imports, and the globals that it or the compiler's helpers use. */
const TAKEN_CLASS_NAMES = [
  ...DECORATORS,
  ...'Auto Ref Array BigInt Boolean Date Number Object Reflect String Symbol TypeError Uint8Array'.split(' '),
];
const TAKEN_PROPERTIES = [...Object.getOwnPropertyNames(Object.prototype), 'prototype', 'then', 'toJSON'];

const NOW = /^(current_timestamp|now\(\)|strftime\('%Y-%m-%dT%H:%M:%fZ', 'now'\))$/i;

interface Draft {
  name: string;
  properties: Identifiers;
  relations: string[];
}

/** One module with a class for each table, and their list as `entities`. */
export function entitySource({ tables, notes }: Findings): string {
  return new ModuleWriter(tables).write(notes);
}

class ModuleWriter {
  readonly #imports = new Set<string>();
  readonly #drafts = new Map<FoundTable, Draft>();
  readonly #properties = new Map<FoundColumn, string>();

  constructor(tables: readonly FoundTable[]) {
    const classes = new Identifiers(TAKEN_CLASS_NAMES);
    for (const table of tables) {
      const properties = new Identifiers(TAKEN_PROPERTIES);
      this.#drafts.set(table, { name: classes.claim(table.name, true, 'table'), properties, relations: [] });
      for (const column of table.columns) {
        this.#properties.set(column, properties.claim(column.name, false, 'column'));
      }
    }
    for (const table of tables) {
      this.#addRelations(table);
    }
  }

  write(notes: readonly string[]): string {
    const classes = [...this.#drafts.keys()].map((table) => this.#class(table));
    const imports = [...this.#imports].sort().map((name) => (DECORATORS.includes(name) ? name : `type ${name}`));
    const header =
      notes.length > 0
        ? ['// Not mapped:', ...notes.map((note) => `// - ${note.replace(/\s/g, ' ')}.`)].join('\n')
        : '';
    const list = `export const entities = [${[...this.#drafts.values()].map(({ name }) => `\n  ${name},`).join('')}\n];\n`;
    return [header, imports.length > 0 && `import { ${imports.join(', ')} } from 'mirrorm';`, ...classes, list]
      .filter(Boolean)
      .join('\n\n');
  }

  #class(table: FoundTable): string {
    const { name, relations } = this.#drafts.get(table)!;
    const isSimple = (index: FoundIndex): boolean => index.columns.length === 1 && !index.where;
    const indexes = table.indexes.filter((index) => !isSimple(index));
    const lines = [
      this.#decorator('Entity', [literal(table.name)], { checks: table.checks.length > 0 ? table.checks : undefined }),
      ...indexes.map(({ columns, unique, where }) =>
        this.#decorator('Index', [literal(this.#names(columns))], { unique: unique || undefined, where }),
      ),
      `export class ${name} {`,
      ...table.columns.map(
        (column) =>
          `  ${this.#column(
            table,
            column,
            table.indexes.filter((index) => isSimple(index) && index.columns[0] === column),
          )}`,
      ),
      ...relations.map((relation) => `  ${relation}`),
      '}',
    ];
    return lines.join('\n');
  }

  #column(table: FoundTable, column: FoundColumn, indexes: readonly FoundIndex[]): string {
    const property = this.#properties.get(column)!;
    const { type, ...limits } = column.valueType;
    const primary = table.key.includes(column);
    const pointsElsewhere = table.foreignKeys.some((key) => key.columns.includes(column));
    const generatesItself =
      primary && table.key.length === 1 && !pointsElsewhere && (type === 'integer' || type === 'uuid');
    const value = column.increment || generatesItself ? undefined : defaultOf(column);
    const byDatabase = value === undefined && (column.default !== undefined || (column.increment && !pointsElsewhere));
    const keyFilled = generatesItself && (type === 'uuid' || column.increment);
    const generated =
      column.computed && !primary
        ? 'always'
        : keyFilled
          ? undefined
          : byDatabase
            ? 'byDefault'
            : generatesItself
              ? false
              : undefined;
    const options = {
      name: snakeCase(property) === column.name ? undefined : column.name,
      ...limits,
      nullable: column.nullable || undefined,
      default: value,
      generated,
      unique: indexes.some(({ unique }) => unique) || undefined,
      index: indexes.some(({ unique }) => !unique) || undefined,
    };
    let field = FIELD_TYPES[type] ?? 'string';
    if (type !== 'json' && column.nullable) {
      field += ' | null';
    } else if (type !== 'json' && (keyFilled || generated || value !== undefined)) {
      field = `${this.#use('Auto')}<${field}>`;
    }
    return `${this.#decorator(primary ? 'PrimaryKey' : 'Column', [literal(type)], options)} ${property}!: ${field};`;
  }

  #addRelations(table: FoundTable): void {
    const own = this.#drafts.get(table)!;
    const names = table.foreignKeys.map((key) => this.#addForeignKey(table, key));
    const [first, second, ...more] = table.foreignKeys;
    if (!first || !second || more.length > 0 || !sameColumns(table.key, [...first.columns, ...second.columns])) {
      return;
    }
    for (const [near, far] of [
      [0, 1],
      [1, 0],
    ] as const) {
      const [from, to] = [near, far].map((side) => this.#drafts.get(table.foreignKeys[side]!.parent)!) as [
        Draft,
        Draft,
      ];
      const choice = from === to ? `, from: '${names[near]}', to: '${names[far]}'` : '';
      const decorator = this.#decorator(
        'ManyToMany',
        [`() => ${to.name}`, `{ through: () => ${own.name}${choice} }`],
        {},
      );
      from.relations.push(`${decorator} ${from.properties.claim(plural(names[far]!), false, 'rows')}?: ${to.name}[];`);
    }
  }

  /** Adds the relation and its inverse, and gives the name of the first. */
  #addForeignKey(table: FoundTable, { columns, parent, references, onDelete, indexed }: FoundKey): string {
    const [own, other] = [this.#drafts.get(table)!, this.#drafts.get(parent)!];
    const keys = this.#names(columns);
    const stem = keys.length === 1 ? /^(.+)Id$/.exec(keys[0]!)?.[1] : undefined;
    const name = own.properties.claim(stem ?? (own === other ? `${keys[0]} ${other.name}` : other.name), false, 'row');
    const isOne = isUniqueIn(table, columns) && indexed;
    const known =
      ['cascade', 'restrict'].includes(onDelete) ||
      (onDelete === 'set null' && columns.every(({ nullable }) => nullable));
    const inKeyOrder = references.every(
      (column, position) => parent.columns.filter((each) => parent.key.includes(each))[position] === column,
    );
    const options = {
      references: inKeyOrder ? undefined : this.#names(references),
      onDelete: known ? onDelete : undefined,
      index: indexed && undefined,
    };
    const ref = (draft: Draft, nullable: boolean): string =>
      `${this.#use('Ref')}<${draft.name}>${nullable ? ' | null' : ''}`;
    const decorator = this.#decorator(
      isOne ? 'OneToOne' : 'ManyToOne',
      [`() => ${other.name}`, literal(keys.length === 1 ? keys[0] : keys)],
      options,
    );
    own.relations.push(
      `${decorator} ${name}?: ${ref(
        other,
        columns.some(({ nullable }) => nullable),
      )};`,
    );
    const ambiguous = table.foreignKeys.filter((key) => key.parent === parent).length > 1;
    const inverse = other.properties.claim(
      `${isOne ? own.name : plural(own.name)}${ambiguous ? ` by ${name}` : ''}`,
      false,
      'rows',
    );
    const back = this.#decorator(isOne ? 'OneToOne' : 'OneToMany', [`() => ${own.name}`, literal(name)], {});
    other.relations.push(`${back} ${inverse}?: ${isOne ? ref(own, true) : `${own.name}[]`};`);
    return name;
  }

  #decorator(name: string, first: readonly string[], options: object): string {
    const last = literal(options);
    return `@${this.#use(name)}(${[...first, ...(last === '{}' ? [] : [last])].join(', ')})`;
  }

  #use(name: string): string {
    this.#imports.add(name);
    return name;
  }

  #names(columns: readonly FoundColumn[]): string[] {
    return columns.map((column) => this.#properties.get(column)!);
  }
}

/** A default that is a plain value of the column's type. Any other is left to the database. */
function defaultOf({ default: sql = '', valueType: { type, length } }: FoundColumn): unknown {
  const text = /^'((?:[^'\r]|'')*)'(::[a-z ]+)?$/.exec(sql)?.[1]?.replaceAll("''", "'");
  if (type === 'text') {
    return (text?.length ?? 0) <= (length ?? Number.POSITIVE_INFINITY) ? text : undefined;
  }
  if (type === 'datetime') {
    return NOW.test(sql) ? 'now' : undefined;
  }
  if (type === 'boolean') {
    return /^(1|true)$/i.test(sql) ? true : /^(0|false)$/i.test(sql) ? false : undefined;
  }
  const digits = type === 'integer' ? /^-?\d{1,15}$/ : /^-?\d{1,9}(\.\d{1,6})?$/;
  return (type === 'integer' || type === 'real') && digits.test(text ?? sql) ? Number(text ?? sql) : undefined;
}

function plural(name: string): string {
  if (/(ss|x|ch|sh)$/.test(name)) {
    return `${name}es`;
  }
  return name.endsWith('s') ? name : `${name.replace(/(?<=[^aeiou])y$/, 'ie')}s`;
}
