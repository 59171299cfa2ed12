import { literal } from '../source-text.js';
import type { FoundColumn, FoundTable } from './findings.js';
import { Identifiers } from './identifiers.js';

const DECORATORS = ['Column', 'Entity', 'Index', 'ManyToMany', 'ManyToOne', 'OneToMany', 'OneToOne', 'PrimaryKey'];
/** The module's imports, and the globals that it or the compiler's helpers use. */
const TAKEN_CLASS_NAMES = [
  ...DECORATORS,
  ...'Auto Ref Array BigInt Boolean Date Number Object Reflect String Symbol TypeError Uint8Array'.split(' '),
];
const TAKEN_PROPERTIES = [...Object.getOwnPropertyNames(Object.prototype), 'prototype', 'then', 'toJSON'];

/** A class that is being written. */
export interface ClassDraft {
  name: string;
  properties: Identifiers;
  /** The source of each relation. */
  relations: string[];
}

/** The module that is being written: the names of its classes and properties, and what it imports so far. */
export class ModuleDraft {
  readonly #imports = new Set<string>();
  readonly #classes = new Map<FoundTable, ClassDraft>();
  readonly #properties = new Map<FoundColumn, string>();

  constructor(tables: readonly FoundTable[]) {
    const classNames = new Identifiers(TAKEN_CLASS_NAMES);
    for (const table of tables) {
      const name = classNames.claimPascalCase(table.name, 'table');
      const properties = new Identifiers(TAKEN_PROPERTIES);
      this.#classes.set(table, { name, properties, relations: [] });
      for (const column of table.columns) {
        const property = properties.claimCamelCase(column.name, 'column');
        this.#properties.set(column, property);
      }
    }
  }

  classOf(table: FoundTable): ClassDraft {
    return this.#classes.get(table)!;
  }

  propertyOf(column: FoundColumn): string {
    return this.#properties.get(column)!;
  }

  propertiesOf(columns: readonly FoundColumn[]): string[] {
    return columns.map((column) => this.propertyOf(column));
  }

  /** The source of a decorator, which the module then imports. Options are left out where none is set. */
  useDecorator(name: string, args: readonly string[], options: object = {}): string {
    this.#imports.add(name);
    const last = literal(options);
    const all = last === '{}' ? args : [...args, last];
    return `@${name}(${all.join(', ')})`;
  }

  /** The source of a marker type around another type. The module then imports the marker. */
  useMarker(name: 'Auto' | 'Ref', type: string): string {
    this.#imports.add(name);
    return `${name}<${type}>`;
  }

  importLine(): string {
    const names = [...this.#imports].sort().map((name) => (DECORATORS.includes(name) ? name : `type ${name}`));
    return names.length > 0 ? `import { ${names.join(', ')} } from 'mirrorm';` : '';
  }
}
