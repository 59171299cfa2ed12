import type { CustomTypesConfig } from 'pg';
import { parseInstant } from '../../../mapping/instant.js';

export type Parser = (text: string) => unknown;

const asText: Parser = (text) => text;

function parseInt8(text: string): number | bigint {
  const number = Number(text);
  return Number.isSafeInteger(number) ? number : BigInt(text);
}

/** The server writes hex, unless raw SQL has set `bytea_output` to octal escapes. */
function parseBytes(text: string): Buffer {
  if (text.startsWith('\\x')) {
    return Buffer.from(text.slice(2), 'hex');
  }
  const unescaped = text.replace(/\\(\\|\d{3})/g, (_, code: string) =>
    code === '\\' ? code : String.fromCharCode(Number.parseInt(code, 8)),
  );
  return Buffer.from(unescaped, 'latin1');
}

function parseTimestamp(text: string): Date | string {
  const time = parseInstant(text);
  return Number.isNaN(time) ? text : new Date(time);
}

/** By type OID: bool, bytea, int8, int2, int4, oid, float4, float8, date, numeric. */
const STORED: Record<number, Parser> = {
  16: (text) => text === 't',
  17: parseBytes,
  20: parseInt8,
  21: Number,
  23: Number,
  26: Number,
  700: Number,
  701: Number,
  1082: asText,
  1700: asText,
};

/** Also json, jsonb, timestamp and timestamptz. */
const NATIVE: Record<number, Parser> = {
  ...STORED,
  114: JSON.parse,
  3802: JSON.parse,
  1114: parseTimestamp,
  1184: parseTimestamp,
};

/** Parsers go with each query. The driver's global ones are neither changed nor, for mapped columns, used. */
export const storedTypes = { getTypeParser: storedParser } as CustomTypesConfig;

export function storedParser(oid: number): Parser {
  return STORED[oid] ?? asText;
}

export function nativeParsers(driver: CustomTypesConfig): (oid: number) => Parser {
  return (oid) => NATIVE[oid] ?? driver.getTypeParser(oid);
}
