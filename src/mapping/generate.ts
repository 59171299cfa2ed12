const canGenerate = ((): boolean => {
  try {
    return new Function('return true')();
  } catch {
    return false;
  }
})();

/**
 * Compiles a function whose source refers to outside values through `use`. Names go in through `JSON.stringify`
 * only. Gives `undefined` where the runtime forbids code from strings; the caller then takes its plain path.
 */
export function generate<F>(write: (use: (value: unknown) => string) => string): F | undefined {
  if (!canGenerate) {
    return undefined;
  }
  const values: unknown[] = [];
  const source = write((value) => `$${values.push(value) - 1}`);
  const constants = values.map((_, position) => `const $${position} = values[${position}];`).join('');
  return new Function('values', `'use strict'; ${constants} return ${source}`)(values);
}
