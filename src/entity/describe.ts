import { EntityError } from '../errors.js';
import type { Class } from './markers.js';
import type { ClassMeta } from './metadata.js';
import { type ScannedClass, scanClass } from './scan/scan-class.js';

const scanned = new WeakMap<Class, ScannedClass>();

/** Scans a class once, and leaves it to the caller to report its problems. */
export function scanOnce(target: Class): ScannedClass {
  let result = scanned.get(target);
  if (!result) {
    result = scanClass(target);
    scanned.set(target, result);
  }
  return result;
}

/**
 * The frozen metadata of a class: its table, fields, keys, relations and indexes. It needs no database.
 *
 * @example
 * describe(User).columns.map((column) => column.name);
 */
export function describe(target: Class): ClassMeta {
  if (!isClass(target)) {
    throw new EntityError(['Expected a class. Pass the class itself.']);
  }
  const { meta, problems } = scanOnce(target);
  if (problems.length > 0) {
    throw new EntityError(problems);
  }
  return meta;
}

export function isClass(value: unknown): value is Class {
  return typeof value === 'function' && value.prototype !== undefined;
}
