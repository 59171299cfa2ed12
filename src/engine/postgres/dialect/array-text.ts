/** An array as the server takes it, from its canonical value, which is the text of a JSON list. */
export function arrayText(json: string): string {
  return `{${(JSON.parse(json) as unknown[]).map(itemText).join(',')}}`;
}

function itemText(item: unknown): string {
  return item === null ? 'NULL' : `"${String(item).replace(/["\\]/g, '\\$&')}"`;
}
