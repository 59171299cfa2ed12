/** A string literal that holds any text as text, in the quotes that need fewer escapes. */
function quoted(text: string): string {
  const inDoubleQuotes = JSON.stringify(text).replaceAll('\u2028', '\\u2028').replaceAll('\u2029', '\\u2029');
  if (text.includes("'") && !text.includes('"')) {
    return inDoubleQuotes;
  }
  return `'${inDoubleQuotes.slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'")}'`;
}

export function propertyKey(name: string): string {
  return /^[a-z_]\w*$/i.test(name) ? name : quoted(name);
}

/** Strings, numbers, bigints, booleans, null, arrays and objects as source. Properties that are `undefined` are left out. */
export function literal(value: unknown): string {
  if (Array.isArray(value)) {
    return `[${value.map(literal).join(', ')}]`;
  }
  if (typeof value === 'bigint') {
    return `${value}n`;
  }
  if (typeof value !== 'object' || value === null) {
    return typeof value === 'string' ? quoted(value) : String(value);
  }
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  const properties = entries.map(([key, item]) => `${propertyKey(key)}: ${literal(item)}`);
  return properties.length === 0 ? '{}' : `{ ${properties.join(', ')} }`;
}
