import type { EntityMeta } from '../../entity/metadata.js';
import { generate } from './generate-code.js';
import { type Fields, instantiateSource } from './instantiate.js';

/** Gives a new instance with the data's values, or `undefined` unless the data is a literal of only columns. */
export type Copier = (data: Fields) => Fields | undefined;

/**
 * The fast way from data to an instance. There is none where code cannot be generated. Without a copier, or without a
 * result from it, the caller copies property by property.
 */
export function copier(entity: EntityMeta): Copier | undefined {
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
