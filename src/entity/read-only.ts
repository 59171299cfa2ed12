import type { Class } from './markers.js';

/** A registered symbol, so that every copy of mirrorm recognises the base class of any other. */
const READ_ONLY = Symbol.for('mirrorm.readOnly');

/** It exists for the compiler only. */
declare const access: unique symbol;

/**
 * The base class of an entity that is only read, such as a view or a table without a key. It needs no primary key,
 * and migrations leave its table alone. A write to it does not compile.
 *
 * @example
 * @Entity('daily_sales')
 * class DailySales extends ReadOnlyEntity {}
 */
export abstract class ReadOnlyEntity {
  declare readonly [access]?: 'a read-only entity cannot be written';
}

Object.defineProperty(ReadOnlyEntity, READ_ONLY, { value: true });

/** An instance of any class that does not extend `ReadOnlyEntity`. */
export type Writable = object & { readonly [access]?: 'writable' };

export function isReadOnly(target: Class): boolean {
  return READ_ONLY in target;
}
