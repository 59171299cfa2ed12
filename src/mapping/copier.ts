import type { EntityMeta } from '../entity/metadata.js';
import { generate } from './generate.js';
import { type Fields, instantiateSource } from './instantiate.js';

/**
 * The fast way from data to a new instance, for a plain object that holds only columns. For any other it gives
 * `undefined`, and so does the making of it where it cannot apply; the caller then copies property by property.
 */
export function copier(entity: EntityMeta): ((data: Fields) => Fields | undefined) | undefined {
  const keys = entity.fields.flatMap((field) => (field.kind === 'column' ? JSON.stringify(field.key) : []));
  return generate((use) => {
    return `(data) => {
      if (data.constructor !== Object) return undefined;
      ${keys.map((_, at) => `let v${at};`).join(' ')}
      for (const key in data) {
        if (!Object.prototype.hasOwnProperty.call(data, key)) continue;
        switch (key) {
          ${keys.map((key, at) => `case ${key}: v${at} = data[${key}]; break;`).join(' ')}
          default: return undefined;
        }
      }
      const o = ${instantiateSource(entity, use)};
      ${keys.map((key, at) => `if (v${at} !== undefined) o[${key}] = v${at};`).join(' ')}
      return o;
    }`;
  });
}
