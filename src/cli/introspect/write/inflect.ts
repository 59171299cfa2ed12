// English singulars and plurals for the last word of a name. A word that no rule knows stays as it is.
import { snakeCase } from '../../../entity/naming.js';

const IRREGULAR_PLURALS = new Map([
  ['person', 'people'],
  ['child', 'children'],
  ['man', 'men'],
  ['woman', 'women'],
  ['criterion', 'criteria'],
  ['quiz', 'quizzes'],
  ['leaf', 'leaves'],
  ['shelf', 'shelves'],
  ['half', 'halves'],
  ['life', 'lives'],
  ['knife', 'knives'],
  ['hero', 'heroes'],
  ['analysis', 'analyses'],
  ['diagnosis', 'diagnoses'],
  ['thesis', 'theses'],
  ['axis', 'axes'],
  ['matrix', 'matrices'],
  ['vertex', 'vertices'],
]);
const IRREGULAR_SINGULARS = new Map([...IRREGULAR_PLURALS].map(([one, many]) => [many, one]));

const UNCOUNTABLE =
  /^(news|series|species|staff|media|(meta)?data|info|information|equipment|feedback|analytics|sms|dns|gps|cms|tls|aws|ios|os)$/;
const SINGULAR_IN_S = /^(alias|atlas|bias|canvas|gas|lens|bus|bonus|campus|census|virus|status|corpus|syllabus)(es)?$/;

/** The first pattern that matches a word says what replaces the match. */
const SINGULAR_RULES: [RegExp, string][] = [
  [SINGULAR_IN_S, '$1'],
  [/^(menu|sku|cpu|gpu|api|uri|kpi|wiki|emoji|taxi|cache|niche|movie|cookie|calorie|zombie|selfie|[dlpt]ie)s$/, '$1'],
  [/^indices$/, 'index'],
  [/(ss|us|is)$/, '$1'],
  [/(ss|x|ch|sh|zz)es$/, '$1'],
  [/(?<=[^aeiou])ies$/, 'y'],
  [/(?<=..)s$/, ''],
];

const PLURAL_RULES: [RegExp, string][] = [
  [/(s|x|z|ch|sh)$/, '$1es'],
  [/(?<=[^aeiou])y$/, 'ies'],
  [/(?<=[a-z\d])$/, 's'],
];

export function singular(name: string): string {
  return withLastWord(name, singularWord);
}

export function plural(name: string): string {
  return withLastWord(singular(name), (word) => IRREGULAR_PLURALS.get(word) ?? applyFirst(PLURAL_RULES, word));
}

function singularWord(word: string): string {
  return IRREGULAR_SINGULARS.get(word) ?? applyFirst(SINGULAR_RULES, word);
}

function applyFirst(rules: readonly [RegExp, string][], word: string): string {
  const rule = UNCOUNTABLE.test(word) ? undefined : rules.find(([pattern]) => pattern.test(word));
  return rule ? word.replace(...rule) : word;
}

/** The result is in snake_case. */
function withLastWord(name: string, change: (word: string) => string): string {
  return snakeCase(name).replace(/[\p{L}\d]+$/u, change);
}
