import { type EmbeddedDeclaration, guardInheritedJson, lineage, readDeclarations } from '../decorators/declarations.js';
import type { Class } from '../markers.js';
import { columnsOf, type EmbeddedMeta, type FieldMeta, type IndexMeta } from '../metadata.js';
import { derivedName } from '../naming.js';
import type { EmbeddedOptions, Naming } from '../options.js';
import { collectMembers, type OwnedMember } from './members.js';
import { BOOLEAN, NAMES, type Report, reportTo, soundOptions, TEXT } from './option-kinds.js';
import { scanColumn } from './scan-column.js';
import { indexLabel, scanIndex } from './scan-index.js';

const EMBEDDED_OPTIONS = { prefix: TEXT, nullable: BOOLEAN, renamedFrom: NAMES };
const BAD_EMBEDDED_CLASS = 'an embedded class must have columns and cannot contain itself';

/** Where an object stands in the scanned class: at its top, or embedded at some depth. */
interface Nesting {
  path: readonly string[];
  /** The classes from the scanned one down to the object's own. */
  classes: readonly Class[];
  /** What the names of its columns start with, followed by what they formerly started with. */
  prefixes: readonly string[];
  insideNullable: boolean;
  naming: Naming;
}

export interface ScannedFields {
  fields: readonly FieldMeta[];
  /** At every depth, by dotted path. */
  fieldsByProperty: ReadonlyMap<string, FieldMeta>;
  indexes: readonly IndexMeta[];
}

/** Scans the columns and indexes of one class and of the classes embedded in it. */
export class FieldScanner {
  readonly #name: string;
  readonly #naming: Naming;
  readonly #foreignKeys: ReadonlySet<string>;
  readonly #problems: string[];
  readonly #fieldsByProperty = new Map<string, FieldMeta>();
  readonly #indexes: IndexMeta[] = [];

  constructor(name: string, naming: Naming, foreignKeys: ReadonlySet<string>, problems: string[]) {
    this.#name = name;
    this.#naming = naming;
    this.#foreignKeys = foreignKeys;
    this.#problems = problems;
  }

  scan(target: Class, properties: ReadonlyMap<string, OwnedMember>): ScannedFields {
    const top = { path: [], classes: [target], prefixes: [''], insideNullable: false, naming: this.#naming };
    const fields = this.#scanObject(properties, top);
    for (const key of this.#foreignKeys) {
      if (this.#fieldsByProperty.get(key)?.kind !== 'column') {
        this.#reportAt([key])("a relation's key must be a @Column");
      }
    }
    return { fields, fieldsByProperty: this.#fieldsByProperty, indexes: Object.freeze(this.#indexes) };
  }

  #scanObject(properties: ReadonlyMap<string, OwnedMember>, nesting: Nesting): readonly FieldMeta[] {
    const hasSoleKey = [...properties.values()].filter(isPrimaryKey).length === 1;
    const fields: FieldMeta[] = [];
    for (const [key, member] of properties) {
      const field = this.#scanField(key, member, nesting, hasSoleKey);
      if (field) {
        fields.push(field);
        this.#fieldsByProperty.set(field.property, field);
      }
    }
    this.#scanIndexes(nesting);
    return Object.freeze(fields);
  }

  #scanField(key: string, member: OwnedMember, nesting: Nesting, hasSoleKey: boolean): FieldMeta | undefined {
    const { declaration, declaredBy, reflected } = member;
    const path = Object.freeze([...nesting.path, key]);
    const report = this.#reportAt(path);
    if (declaration.kind === 'column') {
      const { prefixes, insideNullable, naming } = nesting;
      const isSoleKey = hasSoleKey && isPrimaryKey(member);
      const isForeignKey = this.#foreignKeys.has(path.join('.'));
      const site = { path, prefixes, naming, insideNullable, declaredBy, reflected, isSoleKey, isForeignKey };
      return scanColumn(declaration, site, report);
    }
    if (declaration.kind === 'embedded') {
      return this.#scanEmbedded(declaration, declaredBy, path, nesting);
    }
    if (nesting.path.length > 0) {
      report('a relation cannot be embedded. Declare it on the entity');
    }
    return undefined;
  }

  #scanEmbedded(
    declaration: EmbeddedDeclaration,
    declaredBy: Class,
    path: readonly string[],
    outer: Nesting,
  ): EmbeddedMeta | undefined {
    const report = this.#reportAt(path);
    const embedded = declaration.target();
    if (typeof embedded !== 'function' || outer.classes.includes(embedded)) {
      report(BAD_EMBEDDED_CLASS);
      return undefined;
    }
    guardInheritedJson(embedded);
    const options = soundOptions(declaration.options, EMBEDDED_OPTIONS, 'an option of an embedded object', report);
    const { properties } = collectMembers(embedded, this.#problems);
    const fields = this.#scanObject(properties, nestingOf(embedded, path, options, outer));
    if (fields.length === 0) {
      report(BAD_EMBEDDED_CLASS);
      return undefined;
    }
    return Object.freeze({
      kind: 'embedded',
      property: path.join('.'),
      path,
      key: path.at(-1)!,
      nullable: declaration.options?.nullable === true,
      declaredBy,
      class: embedded,
      construct: readDeclarations(embedded).entity?.options?.construct !== false,
      fields,
      columns: Object.freeze(columnsOf(fields)),
    });
  }

  #scanIndexes({ path, classes }: Nesting): void {
    const fieldOf = (property: string): FieldMeta | undefined =>
      this.#fieldsByProperty.get([...path, property].join('.'));
    for (const declaration of lineage(classes.at(-1)!).flatMap((each) => readDeclarations(each).indexes)) {
      const report = reportTo(this.#problems, `${this.#name}: ${indexLabel(declaration)}`);
      const index = scanIndex(declaration, fieldOf, report);
      if (index) {
        this.#indexes.push(index);
      }
    }
  }

  #reportAt(path: readonly string[]): Report {
    return reportTo(this.#problems, [this.#name, ...path].join('.'));
  }
}

function isPrimaryKey({ declaration }: OwnedMember): boolean {
  return declaration.kind === 'column' && declaration.primary === true;
}

function nestingOf(embedded: Class, path: readonly string[], options: EmbeddedOptions, outer: Nesting): Nesting {
  const { prefix, renamedFrom = [], nullable = false } = options;
  const { naming } = outer;
  const separator = naming === 'snake_case' ? '_' : '';
  const prefixesAfter = (start: string): string[] => {
    const current = prefix ?? derivedName(path.at(-1)!, naming, start) + separator;
    return [current, renamedFrom].flat().map((own) => start + own);
  };
  return {
    path,
    classes: [...outer.classes, embedded],
    prefixes: outer.prefixes.flatMap(prefixesAfter),
    naming,
    insideNullable: outer.insideNullable || nullable,
  };
}
