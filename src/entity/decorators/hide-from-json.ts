const HIDDEN = Symbol.for('mirrorm.hidden');

interface Guard {
  (this: object, name: string): unknown;
  [HIDDEN]?: Set<PropertyKey>;
}

/** Makes `JSON.stringify` leave out a property, also from what the class's own `toJSON` returns. */
export function hideFromJson(prototype: { toJSON?: Guard }, key: PropertyKey): void {
  const installed = Object.hasOwn(prototype, 'toJSON') ? prototype.toJSON?.[HIDDEN] : undefined;
  if (installed) {
    installed.add(key);
    return;
  }
  const hidden = new Set([key]);
  const inner = prototype.toJSON;
  const toJSON: Guard = function (name) {
    const shown = inner ? inner.call(this, name) : this;
    if (typeof shown !== 'object' || shown === null || Array.isArray(shown)) {
      return shown;
    }
    return Object.fromEntries(Object.entries(shown).filter(([property]) => !hidden.has(property)));
  };
  toJSON[HIDDEN] = hidden;
  Object.defineProperty(prototype, 'toJSON', { value: toJSON, writable: true, configurable: true });
}
