import type { Class } from '../markers.js';
import type { ManyToManyOptions, ToOneOptions } from '../options.js';
import { memberDecorator } from './calling-conventions.js';
import type { FieldDecorator } from './field-check.js';

/**
 * Points at one row of another class through a key column of this one, or several for a composite key.
 *
 * @example
 * @ManyToOne(() => User, 'authorId', { onDelete: 'cascade' }) author?: Ref<User>;
 */
export function ManyToOne<T extends object, const Key extends string>(
  target: () => Class<T>,
  key: Key | readonly Key[],
  options: ToOneOptions = {},
): FieldDecorator<{ toOne: T; via: Key }> {
  return memberDecorator({ kind: 'manyToOne', target, via: key, options });
}

/** Like `@ManyToOne` with a unique key. On the side without the key, name the other side's relation instead. */
export function OneToOne<T extends object, const Key extends string>(
  target: () => Class<T>,
  keyOrInverse: Key | readonly Key[],
  options: ToOneOptions = {},
): FieldDecorator<{ toOne: T; via: Key }> {
  return memberDecorator({ kind: 'oneToOne', target, via: keyOrInverse, options });
}

/** The rows whose `@ManyToOne` named `inverse` points at this one. */
export function OneToMany<T extends object>(
  target: () => Class<T>,
  inverse: keyof T & string,
): FieldDecorator<{ toMany: T }>;
export function OneToMany(target: () => Class, inverse: string, options: object = {}): unknown {
  // This side has no options. Those that plain JavaScript gives are passed on, so that the scan refuses them.
  return memberDecorator({ kind: 'oneToMany', target, via: inverse, options });
}

/** Rows joined through a link table. Where both classes declare the relation, one names the other as `inverse`. */
export function ManyToMany<T extends object>(
  target: () => Class<T>,
  options: ManyToManyOptions = {},
): FieldDecorator<{ toMany: T }> {
  return memberDecorator({ kind: 'manyToMany', target, via: options.inverse, options });
}
