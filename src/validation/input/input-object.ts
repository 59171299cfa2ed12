import { BadValue, wrongType } from '../../mapping/bad-value.js';
import { isRecord, tagOf } from '../../mapping/value-kind.js';

interface Entry {
  key: string;
  value: unknown;
}

/** One object of untrusted input, read by key. With `loose`, letter case and separators in keys do not matter. */
export class InputObject {
  readonly #loose: boolean;
  /** By the key in its folded form, which several keys may share. */
  readonly #entries = new Map<string, Entry[]>();
  readonly #taken = new Set<string>();

  constructor(source: unknown, loose: boolean) {
    this.#loose = loose;
    for (const [key, value] of entriesOf(source)) {
      if (value !== undefined) {
        append(this.#entries, this.#fold(key), { key, value });
      }
    }
  }

  /** The value under any of the names. Different values under two of them are refused. */
  take(names: readonly string[]): unknown {
    const folded = names.map((name) => this.#fold(name));
    for (const name of folded) {
      this.#taken.add(name);
    }
    let first: Entry | undefined;
    for (const name of folded) {
      for (const entry of this.#entries.get(name) ?? []) {
        first ??= entry;
        if (!Object.is(entry.value, first.value)) {
          throw new BadValue(`is given twice, as "${first.key}" and as "${entry.key}". Remove one`, 'duplicate');
        }
      }
    }
    return first?.value;
  }

  /** The keys that were never asked for. */
  leftOver(): string[] {
    const untaken = [...this.#entries].filter(([name]) => !this.#taken.has(name));
    return untaken.map(([, entries]) => entries[0]!.key);
  }

  #fold(key: string): string {
    if (!this.#loose) {
      return key;
    }
    const withoutSeparators = key.normalize().replace(/[\s_.[\]-]/g, '');
    return withoutSeparators.toLowerCase();
  }
}

function entriesOf(source: unknown): [string, unknown][] {
  if (isRecord(source)) {
    return Object.entries(source);
  }
  if (!['URLSearchParams', 'FormData'].includes(tagOf(source))) {
    return wrongType('an object', source);
  }
  // A key that is repeated becomes a list.
  const lists = new Map<string, unknown[]>();
  for (const [key, value] of source as Iterable<[string, unknown]>) {
    append(lists, key, value);
  }
  return [...lists].map(([key, values]) => [key, values.length === 1 ? values[0] : values]);
}

function append<Item>(lists: Map<string, Item[]>, key: string, item: Item): void {
  const list = lists.get(key) ?? [];
  list.push(item);
  lists.set(key, list);
}
