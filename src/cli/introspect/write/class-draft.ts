import { derivedName } from '../../../entity/naming.js';
import { NAMINGS, type Naming } from '../../../entity/options.js';
import { literal } from '../../source-text.js';
import type { FoundColumn, FoundTable } from '../findings.js';
import { camelCase, Identifiers, pascalCase } from './identifiers.js';
import { singular } from './inflect.js';

export const MARKER_TYPES = ['Auto', 'Ref'] as const;

/** What a module may import, and the globals that it or the compiler's helpers use. */
const TAKEN_CLASS_NAMES = [
  ...MARKER_TYPES,
  ...'Column CreatedAt Entity Index PrimaryKey ReadOnlyEntity UpdatedAt'.split(' '),
  ...'ManyToMany ManyToOne OneToMany OneToOne'.split(' '),
  ...'Array BigInt Boolean Date Error Function Number Object Promise Reflect String Symbol TypeError Uint8Array'.split(
    ' ',
  ),
];
const TAKEN_PROPERTIES = [...Object.getOwnPropertyNames(Object.prototype), 'prototype', 'then', 'toJSON'];

export type Drafts = ReadonlyMap<FoundTable, ClassDraft>;

/** A class that is being written: its names, its relations, and what it must import so far. */
export class ClassDraft {
  readonly table: FoundTable;
  readonly name: string;
  readonly properties = new Identifiers(TAKEN_PROPERTIES);
  /** The naming that leaves the fewest columns in need of a `name`. */
  readonly naming: Naming;
  /** The source of each relation. */
  readonly relations: string[] = [];
  /** The names that it takes from mirrorm. */
  readonly imports = new Set<string>();
  readonly relatedClasses = new Set<ClassDraft>();
  readonly #propertyOf = new Map<FoundColumn, string>();

  constructor(table: FoundTable, name: string) {
    this.table = table;
    this.name = name;
    for (const column of table.columns) {
      this.#propertyOf.set(column, this.properties.claim(camelCase(column.name)));
    }
    const misses = NAMINGS.map((naming) => table.columns.filter((column) => this.needsName(column, naming)).length);
    this.naming = NAMINGS[misses.indexOf(Math.min(...misses))]!;
  }

  propertyOf(column: FoundColumn): string {
    return this.#propertyOf.get(column)!;
  }

  propertiesOf(columns: readonly FoundColumn[]): string[] {
    return columns.map((column) => this.propertyOf(column));
  }

  needsName(column: FoundColumn, naming = this.naming): boolean {
    return derivedName(this.propertyOf(column), naming, '') !== column.name;
  }

  /** The source of a decorator, which the module then imports. Options are left out where none is set. */
  useDecorator(name: string, args: readonly string[], options: object = {}): string {
    this.imports.add(name);
    const last = literal(options);
    const all = last === '{}' ? args : [...args, last];
    return `@${name}(${all.join(', ')})`;
  }

  /** The source of a marker type around another type. The module then imports the marker. */
  useMarker(name: (typeof MARKER_TYPES)[number], type: string): string {
    this.imports.add(name);
    return `${name}<${type}>`;
  }

  /** The source of a function that gives a class. It is called late, so modules may import each other. */
  useClass(other: ClassDraft): string {
    this.relatedClasses.add(other);
    return `() => ${other.name}`;
  }
}

/** A draft for each table, in the order of the tables. */
export function draftClasses(tables: readonly FoundTable[]): Drafts {
  const classNames = new Identifiers(TAKEN_CLASS_NAMES);
  const byClaim = tables.toSorted((a, b) => claimRank(a) - claimRank(b));
  const names = new Map(byClaim.map((table) => [table, classNames.claim(...classNameChoices(table))]));
  return new Map(tables.map((table) => [table, new ClassDraft(table, names.get(table)!)]));
}

/** Where two tables ask for one name, a table of the connection's schema comes first, and `user` before `users`. */
function claimRank({ schema, bareName }: FoundTable): number {
  const isPlural = pascalCase(singular(bareName)) !== pascalCase(bareName);
  return (schema === undefined ? 0 : 2) + (isPlural ? 1 : 0);
}

function classNameChoices({ name, bareName }: FoundTable): [string, ...string[]] {
  const best = pascalCase(singular(bareName));
  return [best, pascalCase(singular(name)), `${best}Entity`];
}
