import type { ColumnMeta } from '../../entity/metadata.js';
import { compiles } from '../built-in-rules.js';
import { rulesOf } from '../rule-book.js';
import type { JsonSchema } from './targets.js';

type KeywordsByRule = Readonly<Record<string, (argument: unknown) => JsonSchema>>;

const NUMBER_RULES: KeywordsByRule = {
  min: (bound) => ({ minimum: Number(bound) }),
  max: (bound) => ({ maximum: Number(bound) }),
  len: (bound) => ({ minimum: Number(bound), maximum: Number(bound) }),
  gte: (bound) => ({ minimum: Number(bound) }),
  lte: (bound) => ({ maximum: Number(bound) }),
  gt: (bound) => ({ exclusiveMinimum: Number(bound) }),
  lt: (bound) => ({ exclusiveMaximum: Number(bound) }),
  oneOf: enumKeyword,
};

const TEXT_RULES: KeywordsByRule = {
  ...sizeRules('minLength', 'maxLength'),
  email: () => ({ format: 'email' }),
  url: () => ({ format: 'uri', pattern: '^[Hh][Tt][Tt][Pp][Ss]?://' }),
  alpha: () => ({ pattern: '^[\\p{L}\\p{M}]+$' }),
  numeric: () => ({ pattern: '^[+-]?\\d+(\\.\\d+)?$' }),
  pattern: patternKeyword,
  oneOf: enumKeyword,
};

/** The rules that JSON Schema can express, by column type. It cannot bound a number or a time that is in a string. */
const RULES_BY_TYPE: Partial<Record<ColumnMeta['type'], KeywordsByRule>> = {
  text: TEXT_RULES,
  integer: NUMBER_RULES,
  real: NUMBER_RULES,
  boolean: { oneOf: enumKeyword },
  date: { oneOf: enumKeyword, pattern: patternKeyword },
  blob: { required: () => ({ minLength: 1 }) },
};

const LIST_RULES = sizeRules('minItems', 'maxItems');

/** The schema of a column's type, narrowed by its rules. */
export function withRuleKeywords(schema: JsonSchema, column: ColumnMeta): JsonSchema {
  // Rules judge the value that a codec gives, which the JSON does not show.
  if (column.codec) {
    return schema;
  }
  const keywordsByRule = column.list ? LIST_RULES : (RULES_BY_TYPE[column.type] ?? {});
  let narrowed = schema;
  for (const [name, argument] of rulesOf(column)) {
    if (Object.hasOwn(keywordsByRule, name)) {
      narrowed = withKeywords(narrowed, keywordsByRule[name]!(argument));
    }
  }
  return narrowed;
}

function withKeywords(schema: JsonSchema, keywords: JsonSchema): JsonSchema {
  let result = schema;
  for (const [keyword, value] of Object.entries(keywords)) {
    const present = result[keyword];
    if (present === undefined) {
      result = { ...result, [keyword]: value };
    } else if (typeof present === 'number') {
      const tighter = keyword.startsWith('min') ? Math.max : Math.min;
      result = { ...result, [keyword]: tighter(present, value as number) };
    } else {
      result = alsoMatching(result, { [keyword]: value });
    }
  }
  return result;
}

export function alsoMatching(schema: JsonSchema, other: JsonSchema): JsonSchema {
  return { ...schema, allOf: [...((schema.allOf as JsonSchema[] | undefined) ?? []), other] };
}

function sizeRules(least: string, most: string): KeywordsByRule {
  const atLeast = (bound: unknown): JsonSchema => ({ [least]: Math.max(0, Math.ceil(Number(bound))) });
  const atMost = (bound: unknown): JsonSchema => ({ [most]: Math.max(0, Math.floor(Number(bound))) });
  return {
    required: () => atLeast(1),
    min: atLeast,
    max: atMost,
    len: (bound) => ({ ...atLeast(bound), ...atMost(bound) }),
  };
}

function enumKeyword(allowed: unknown): JsonSchema {
  const members = (allowed as unknown[]).filter((member) => ['string', 'number', 'boolean'].includes(typeof member));
  return members.length > 0 ? { enum: [...new Set(members)] } : {};
}

/** JSON Schema reads a pattern in Unicode mode and has no flags, so not every expression can be carried over. */
function patternKeyword(pattern: unknown): JsonSchema {
  const { source, flags } = new RegExp(pattern as RegExp);
  return /^[dgu]*$/.test(flags) && compiles(source, 'u') ? { pattern: source } : {};
}
