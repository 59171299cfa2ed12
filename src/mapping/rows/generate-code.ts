/** Makes an outside value available to generated code, and gives the name that it has there. */
export type Use = (value: unknown) => string;

const canGenerate = allowsCodeFromStrings();

/**
 * Compiles the source of a function. Names go into that source through `JSON.stringify` only. Gives `undefined` where
 * the runtime forbids code from strings; the caller then takes its plain path.
 */
export function generate<F>(write: (use: Use) => string): F | undefined {
  if (!canGenerate) {
    return undefined;
  }
  const values: unknown[] = [];
  const source = write((value) => {
    values.push(value);
    return `$${values.length - 1}`;
  });
  const constants = values.map((_, position) => `const $${position} = values[${position}];`).join('');
  return new Function('values', `'use strict'; ${constants} return ${source}`)(values);
}

function allowsCodeFromStrings(): boolean {
  try {
    return new Function('return true')();
  } catch {
    return false;
  }
}
