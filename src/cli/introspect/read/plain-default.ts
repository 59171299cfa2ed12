import type { Catalog } from '../../../engine/schema/catalog.js';
import { codeTokens, sameSql, sourceOf, unquote, withoutOuterParentheses } from '../../../engine/sql-text.js';
import { BadValue } from '../../../mapping/bad-value.js';
import { storedReader } from '../../../mapping/stored-value.js';
import { type ValueType, valueCheck } from '../../../mapping/value-check.js';

const NOW = ['current_timestamp', 'now()', "datetime('now')", 'current_timestamp(3)', 'current_timestamp(6)'];

/** The cast that PostgreSQL prints after a constant. One with a limit in parentheses could change the value. */
const CAST = /::(?:[\w .]|"[^"']+")+(?:\[\])?$/;
const ARRAY = /^array\[(.*)\]$/is;
const STRING = /^'[^']*(?:''[^']*)*'$/;
const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d{1,3})?$/i;

/** A column's default as the option `default` takes it; `undefined` where only SQL can say it. */
export function plainDefault(sql: string, type: ValueType, catalog: Catalog): unknown {
  const constant = withoutCast(sql);
  if (/^null$/i.test(constant)) {
    return null;
  }
  if (type.type === 'datetime') {
    return [...NOW, catalog.now(type)].some((now) => sameSql(sql, now)) ? 'now' : undefined;
  }
  if (type.type === 'date' && sameSql(sql, catalog.now(type))) {
    return 'now';
  }
  const text = type.items && ARRAY.test(constant) ? arrayTextOf(constant, type.items) : textOf(constant, type);
  return text === undefined ? undefined : valueOfText(text, type);
}

function withoutCast(sql: string): string {
  return unwrapped(unwrapped(sql).replace(CAST, ''));
}

/** `ARRAY['a', 'b']` as `{"a","b"}`, if each item is a constant. */
function arrayTextOf(sql: string, type: ValueType): string | undefined {
  const items = ARRAY.exec(sql)![1]!.match(/(?:'[^']*'|"[^"]*"|[^,'"])+/g) ?? [];
  const texts = items.map((item) => textOf(withoutCast(item.trim()), type));
  if (texts.includes(undefined)) {
    return undefined;
  }
  return `{${texts.map((text) => `"${text!.replace(/["\\]/g, '\\$&')}"`).join()}}`;
}

function unwrapped(sql: string): string {
  return sourceOf(sql, withoutOuterParentheses(codeTokens(sql, false)));
}

function textOf(constant: string, { type }: ValueType): string | undefined {
  if (STRING.test(constant)) {
    return unquote(constant);
  }
  if (/^(true|false)$/i.test(constant)) {
    return type === 'boolean' ? constant.toLowerCase() : undefined;
  }
  // A database respells a number that goes into a text column.
  return NUMBER.test(constant) && type !== 'text' ? constant : undefined;
}

function valueOfText(text: string, type: ValueType): unknown {
  // Bytes have no literal, and in an object literal the key `__proto__` would set the prototype.
  if (type.type === 'blob' || text.includes('__proto__')) {
    return undefined;
  }
  try {
    const value = valueCheck(type, 'store')(storedReader(type, () => null)(text));
    return isOwnLiteral(value, type) ? value : undefined;
  } catch (error) {
    if (error instanceof BadValue) {
      return undefined;
    }
    throw error;
  }
}

/** JSON's null is not SQL's, and the dates and bigints of an array are read as their JSON forms. */
function isOwnLiteral(value: unknown, { type, items }: ValueType): boolean {
  if (items?.type === 'datetime' || items?.type === 'bigint') {
    return (value as unknown[]).length === 0;
  }
  return type === 'real' ? Number.isFinite(value) : value !== null;
}
