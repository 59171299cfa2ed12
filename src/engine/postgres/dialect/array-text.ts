/** An array as the server takes it, from its canonical value, which is the text of a JSON list. */
export function arrayText(json: string): string {
  const items = (JSON.parse(json) as unknown[]).map((item) => `"${String(item).replace(/["\\]/g, '\\$&')}"`);
  return `{${items.join(',')}}`;
}
