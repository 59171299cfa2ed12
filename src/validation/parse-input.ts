import { BadValue, isRecord, wrongType } from '../mapping/bad-value.js';

/** One object of untrusted input, read by key. With `loose`, letter case and separators in keys do not matter. */
export class Input {
  readonly #loose: boolean;
  readonly #entries = new Map<string, { key: string; value: unknown }[]>();
  readonly #taken = new Set<string>();

  constructor(source: unknown, loose: boolean) {
    this.#loose = loose;
    for (const [key, value] of entriesOf(source)) {
      const folded = this.#fold(key);
      if (value !== undefined) {
        (this.#entries.get(folded) ?? this.#entries.set(folded, []).get(folded)!).push({ key, value });
      }
    }
  }

  /** The value under any of the names. */
  take(names: readonly string[]): unknown {
    const folded = [...new Set(names.map((name) => this.#fold(name)))];
    for (const name of folded) {
      this.#taken.add(name);
    }
    const [first, ...more] = folded.flatMap((name) => this.#entries.get(name) ?? []);
    const other = more.find(({ value }) => value !== first!.value);
    if (other) {
      throw new BadValue(`is given twice, as "${first!.key}" and as "${other.key}". Remove one`, 'duplicate');
    }
    return first?.value;
  }

  /** The keys that nobody asked for. */
  leftOver(): string[] {
    return [...this.#entries].flatMap(([name, entries]) => (this.#taken.has(name) ? [] : entries[0]!.key));
  }

  #fold(key: string): string {
    return this.#loose
      ? key
          .normalize()
          .replace(/[\s_.[\]-]/g, '')
          .toLowerCase()
      : key;
  }
}

function entriesOf(source: unknown): [string, unknown][] {
  if (isRecord(source)) {
    return Object.entries(source);
  }
  if (!(source instanceof URLSearchParams || source instanceof FormData)) {
    return wrongType('an object', source);
  }
  const lists = new Map<string, unknown[]>();
  for (const [key, value] of source) {
    (lists.get(key) ?? lists.set(key, []).get(key)!).push(value);
  }
  return [...lists].map(([key, values]) => [key, values.length === 1 ? values[0] : values]);
}
