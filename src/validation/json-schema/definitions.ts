import { isRecord } from '../../mapping/value-kind.js';
import type { JsonSchema, Target } from './targets.js';

/** The schemas of one document that are reached by `$ref`. Only what contains itself needs to be among them. */
export class Definitions {
  readonly #target: Target;
  readonly #names = new Map<object, string>();
  readonly #schemas: Record<string, JsonSchema> = {};
  readonly #underWay = new Set<object>();

  constructor(target: Target) {
    this.#target = target;
  }

  /** The keywords that hold the definitions, for the root of the document. */
  keywords(): JsonSchema {
    return this.#names.size > 0 ? { [this.#target.definitions]: this.#schemas } : {};
  }

  /** The schema that `build` gives, or a reference to it if the same `key` comes up while it is being built. */
  inlineOrReference(key: object, label: string, build: () => JsonSchema): JsonSchema {
    if (this.#underWay.has(key) || this.#names.has(key)) {
      return { $ref: this.#pointer(this.#nameOf(key, label)) };
    }
    this.#underWay.add(key);
    const schema = build();
    this.#underWay.delete(key);
    const name = this.#names.get(key);
    if (name === undefined) {
      return schema;
    }
    this.#schemas[name] = schema;
    return { $ref: this.#pointer(name) };
  }

  /** Takes in a whole document of another library. Its own references start at its root, so they are moved with it. */
  adopt(document: JsonSchema, label: string): JsonSchema {
    const { $schema: _, ...schema } = document;
    if (!JSON.stringify(schema).includes('"$ref":"#')) {
      return schema;
    }
    const name = this.#nameOf(document, label);
    this.#schemas[name] = withReferencesUnder(this.#pointer(name), schema) as JsonSchema;
    return { $ref: this.#pointer(name) };
  }

  #nameOf(key: object, label: string): string {
    const name = this.#names.get(key) ?? this.#unusedName(label);
    this.#names.set(key, name);
    return name;
  }

  #unusedName(label: string): string {
    const stem = label.replace(/[^a-z\d]/gi, '') || 'Object';
    const taken = new Set(this.#names.values());
    let name = stem;
    for (let number = 2; taken.has(name); number++) {
      name = stem + number;
    }
    return name;
  }

  #pointer(name: string): string {
    return `#/${this.#target.definitions}/${name}`;
  }
}

function withReferencesUnder(root: string, value: unknown): unknown {
  if (Array.isArray(value)) {
    return value.map((item) => withReferencesUnder(root, item));
  }
  if (!isRecord(value)) {
    return value;
  }
  const entries = Object.entries(value).map(([keyword, inner]) => {
    const isLocalReference = keyword === '$ref' && typeof inner === 'string' && inner.startsWith('#');
    return [keyword, isLocalReference ? root + inner.slice(1) : withReferencesUnder(root, inner)];
  });
  return Object.fromEntries(entries);
}
