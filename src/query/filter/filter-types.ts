import type { Related } from '../../entity/markers.js';
import type { Path, RelationKey, ValueAt } from '../../entity/property-types.js';
import type { JsonAt, ListMatch } from './json-operators.js';
import type { Group, Operator, RelationFilter, Skip, TextMatch } from './operators.js';
import type { RawFilter } from './raw.js';

type Operand<Value> = Value | (Value extends readonly (infer Item)[] ? readonly Item[] : never);

/** What one value can be tested with. */
export type ValueFilter<Value> =
  | Operand<Value>
  | Operator<Operand<Value> | Skip>
  | Skip
  | (Value extends string ? TextMatch : never)
  | JsonFilter<Value>
  | Group<ValueFilter<Value>, unknown>;

type JsonFilter<Value> = unknown extends Value
  ? JsonAt<string, unknown> | ListMatch<unknown>
  : Value extends Date | Uint8Array
    ? never
    : Value extends readonly (infer Item)[]
      ? ListMatch<Operand<Item> | Skip> | PathFilter<Value>
      : Value extends object
        ? PathFilter<Value>
        : never;

/** Each path into a value, with the tests that fit there. Past four steps, any path and test will do. */
type PathFilter<Value, Prefix extends string = '', Steps extends unknown[] = []> = unknown extends Value
  ? JsonAt<`${Prefix}${string}`, unknown>
  : Value extends Date | Uint8Array
    ? never
    : Value extends object
      ? Steps['length'] extends 4
        ? JsonAt<`${Prefix}${string}`, unknown>
        : Value extends readonly (infer Item)[]
          ? PathStep<Item, `${Prefix}${number}`, Steps>
          : { [K in keyof Value & string]-?: PathStep<Value[K], `${Prefix}${K}`, Steps> }[keyof Value & string]
      : never;

type PathStep<Value, At extends string, Steps extends unknown[]> =
  JsonAt<At, ValueFilter<Exclude<Value, undefined> | null>> | PathFilter<Value, `${At}.`, [...Steps, 0]>;

type RelatedFilter<Field> =
  | RelationFilter<
      NonNullable<Field> extends readonly unknown[] ? 'some' | 'none' | 'every' : 'has',
      Where<Related<Field>> | Skip,
      FilterKey<Related<Field>>
    >
  | Skip
  | Group<RelatedFilter<Field>, unknown>;

export type FilterKey<T> = Path<T> | RelationKey<T>;

/** A filter. Its properties must all hold: a value means equals, and `null` means IS NULL. */
export type Where<T> =
  | { readonly [P in FilterKey<T>]?: P extends RelationKey<T> ? RelatedFilter<T[P]> : ValueFilter<ValueAt<T, P>> }
  | RawFilter<T>
  | Group<Where<T> | Skip, FilterKey<T>>;
