import type { FieldMeta } from '../entity/metadata.js';
import { toJsonForm } from '../mapping/json-form.js';
import { type Fields, valueAt } from '../mapping/rows/instantiate.js';
import { isRecord } from '../mapping/value-kind.js';

/**
 * Remembers an instance's fields, and gives a function that lists those that have changed since. Of an embedded object
 * that is there both times, it lists the changed fields rather than the object.
 */
export function watchFields(fields: readonly FieldMeta[], instance: Fields): () => FieldMeta[] {
  const watchers = fields.map((field): (() => FieldMeta[]) => {
    const before = fingerprint(field, instance);
    const within = field.kind === 'embedded' && before ? watchFields(field.fields, instance) : () => [];
    return () => (fingerprint(field, instance) === before ? within() : [field]);
  });
  return () => watchers.flatMap((changed) => changed());
}

/** Remembers an instance's fields, and gives a function that puts them back. */
export function saveFields(fields: readonly FieldMeta[], holder: Fields): () => void {
  const values = fields.map(({ key }) => holder[key]);
  const within = fields.flatMap((field, at) =>
    field.kind === 'embedded' && isRecord(values[at]) ? saveFields(field.fields, values[at]) : [],
  );
  return () => {
    for (const [at, { key }] of fields.entries()) {
      holder[key] = values[at];
    }
    for (const restore of within) {
      restore();
    }
  };
}

/**
 * A value to compare a field by. For a column it is text, so that a change inside a JSON value or a Date shows. For an
 * embedded object it says whether the object is there.
 */
function fingerprint(field: FieldMeta, instance: Fields): unknown {
  const value = valueAt(instance, field.path);
  try {
    return field.kind === 'embedded' ? isRecord(value) : JSON.stringify(toJsonForm(field, value));
  } catch {
    // A value that cannot be stored is refused later, by the write.
    return value;
  }
}
