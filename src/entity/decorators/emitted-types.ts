// With `emitDecoratorMetadata`, compiled code hands the type of each field to `Reflect.metadata`, if that exists.
// On a server it is the one of reflect-metadata. Where no library has defined it, a small one keeps only these types.

const TYPE_KEY = 'design:type';

/** On a prototype, the types of its fields. Every copy of mirrorm in a page finds them under the same symbol. */
const EMITTED_TYPES = Symbol.for('mirrorm.emittedTypes');

interface MetadataApi {
  metadata?(name: string, value: unknown): (target: object, key?: PropertyKey) => void;
  getOwnMetadata?(name: string, target: object, key: PropertyKey): unknown;
}

const reflect = Reflect as MetadataApi;

reflect.metadata ??= (name, value) => (target, key) => {
  if (name === TYPE_KEY && key !== undefined) {
    const types = typesOn(target) ?? new Map();
    types.set(key, value);
    Object.defineProperty(target, EMITTED_TYPES, { value: types });
  }
};

/** The constructor that the compiler emitted as the type of a field, if it emitted any. */
export function emittedType(target: object, key: PropertyKey): unknown {
  return reflect.getOwnMetadata?.(TYPE_KEY, target, key) ?? typesOn(target)?.get(key);
}

function typesOn(target: object): Map<PropertyKey, unknown> | undefined {
  return Object.getOwnPropertyDescriptor(target, EMITTED_TYPES)?.value;
}
