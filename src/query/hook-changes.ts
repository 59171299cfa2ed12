import type { FieldMeta } from '../entity/metadata.js';
import { isRecord } from '../mapping/bad-value.js';
import { type Fields, valueAt } from '../mapping/instantiate.js';
import { toJsonForm } from '../mapping/json-form.js';

/** Remembers an instance's fields, and gives a function that lists those that differ by then, each as narrowly as it can. */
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

/** For a column, it also tells a change inside a JSON value or a Date. For an embedded object, whether it is there. */
function fingerprint(field: FieldMeta, instance: Fields): unknown {
  const value = valueAt(instance, field.path);
  try {
    return field.kind === 'embedded' ? isRecord(value) : JSON.stringify(toJsonForm(field, value));
  } catch {
    return value;
  }
}
