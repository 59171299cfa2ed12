import { isColumnType } from '../../entity/column-types.js';
import {
  type ClassMeta,
  type ColumnMeta,
  type FieldHolder,
  type FieldMeta,
  relationsOf,
} from '../../entity/metadata.js';
import { QueryError } from '../../errors.js';
import { checkOptions } from '../check-options.js';
import { childPath } from '../issues.js';
import {
  checkByProperty,
  checkProperties,
  checkPropertyList,
  holderAt,
  type KeyNamer,
  type KeyOptions,
  keyNamer,
} from '../property-options.js';

const OPTIONS = ['partial', 'pick', 'omit', 'naming', 'aliases', 'unknown', 'coerce', 'converters'];

type Converter = (text: string) => unknown;

/** `ParseOptions`, without the types that depend on the class. */
interface GivenOptions extends KeyOptions {
  partial: boolean;
  pick: readonly string[];
  omit: readonly string[];
  unknown: 'ignore' | 'reject';
  coerce: boolean;
  converters: Readonly<Record<string, Converter>>;
}

/**
 * The checked options of `parse`, and what follows from them. The parser and its JSON Schema both ask here, so they
 * cannot disagree. A property is always a dotted path from the parsed class, without array positions.
 */
export class ParseSettings {
  readonly partial: boolean;
  readonly coerce: boolean;
  readonly rejectsUnknown: boolean;
  readonly keyOf: KeyNamer;
  readonly #pick: readonly string[] | undefined;
  readonly #omit: readonly string[];
  readonly #aliased: readonly string[];
  readonly #converters: ReadonlyMap<string, Converter>;

  constructor(subject: string, given: unknown) {
    const options = checkOptions<GivenOptions>(subject, given, OPTIONS);
    const { pick, omit = [], unknown = 'ignore', aliases = {}, converters = {} } = options;
    if (unknown !== 'ignore' && unknown !== 'reject') {
      throw new QueryError(`${subject}: unknown must be 'ignore' or 'reject'.`);
    }
    checkPropertyList(subject, 'pick', pick);
    checkPropertyList(subject, 'omit', omit);
    checkByProperty(subject, 'converters', options.converters, 'function');
    this.partial = options.partial === true;
    this.coerce = options.coerce === true;
    this.rejectsUnknown = unknown === 'reject';
    this.keyOf = keyNamer(subject, options);
    this.#pick = pick;
    this.#omit = omit;
    this.#aliased = Object.keys(aliases);
    this.#converters = new Map(Object.entries(converters));
  }

  /** Refuses the names in the options that the class does not have, or that would have no effect. */
  checkAgainst(meta: ClassMeta): void {
    checkProperties(meta, this.#namedProperties());
    for (const property of this.#pick ?? []) {
      const relation = relationsOnTheWay(meta, property).find((each) => !this.readsRelation(each));
      if (relation !== undefined) {
        throw new QueryError(
          `${meta.name}: pick names "${property}", so it must also name the relation "${relation}".`,
        );
      }
    }
  }

  /** Whether input may set a field. */
  reads(field: FieldMeta, property: string): boolean {
    const isProtected = field.kind === 'column' && (field.hidden || field.generated || field.role);
    return this.isSelected(property) && (!isProtected || this.#isPicked(property));
  }

  /** Whether `pick` and `omit` leave a property in. */
  isSelected(property: string): boolean {
    const leadsToOrLiesIn = (picked: string): boolean =>
      picked === property || isInside(picked, property) || isInside(property, picked);
    return !this.#omit.includes(property) && (this.#pick?.some(leadsToOrLiesIn) ?? true);
  }

  /** Whether input may set a field of the parsed class, and all that is embedded in it. */
  readsWhole(field: FieldMeta): boolean {
    const inner = field.kind === 'embedded' ? field.fields : [];
    return this.reads(field, field.property) && inner.every((each) => this.readsWhole(each));
  }

  readsRelation(property: string): boolean {
    return this.#isPicked(property) && !this.#omit.includes(property);
  }

  hasAlias(property: string): boolean {
    return this.#aliased.includes(property);
  }

  converterFor(column: ColumnMeta, property: string): Converter | undefined {
    return this.#converters.get(property) ?? this.#converters.get(column.type);
  }

  /** Whether any option names something inside a property. If none does, its class alone decides how it is read. */
  reachesInto(property: string): boolean {
    return this.#namedProperties().some((named) => isInside(named, property));
  }

  #isPicked(property: string): boolean {
    return this.#pick?.includes(property) ?? false;
  }

  #namedProperties(): string[] {
    const converted = [...this.#converters.keys()].filter((name) => !isColumnType(name));
    return [...(this.#pick ?? []), ...this.#omit, ...this.#aliased, ...converted];
  }
}

function isInside(property: string, outer: string): boolean {
  return property.startsWith(`${outer}.`);
}

/** The relations that a property lies behind: `posts` for `posts.title`. */
function relationsOnTheWay(meta: ClassMeta, property: string): string[] {
  const relations: string[] = [];
  let holder: FieldHolder = meta;
  let path = '';
  for (const key of property.split('.').slice(0, -1)) {
    path = childPath(path, key);
    if (relationsOf(holder).some((relation) => relation.property === key)) {
      relations.push(path);
    }
    holder = holderAt(holder, key)!;
  }
  return relations;
}
