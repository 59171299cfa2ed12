// A field's value differs from the value of its column type where the column has a codec, or is a blob of Buffer.
import { isBufferClass } from '../entity/column-types.js';
import type { ColumnMeta } from '../entity/metadata.js';
import { guarded } from './bad-value.js';

interface BufferClass {
  from(memory: ArrayBufferLike, offset: number, length: number): Uint8Array;
}

export function fromFieldValue({ codec }: ColumnMeta, value: unknown): unknown {
  return codec ? guarded('codec', () => codec.encode(value)) : value;
}

export function toFieldValue({ codec, type, of }: ColumnMeta, value: unknown): unknown {
  if (codec) {
    return guarded('codec', () => codec.decode(value));
  }
  const bytesClass: unknown = type === 'blob' ? of?.() : undefined;
  if (!isBufferClass(bytesClass)) {
    return value;
  }
  const { buffer, byteOffset, length } = value as Uint8Array;
  return (bytesClass as BufferClass).from(buffer, byteOffset, length);
}
