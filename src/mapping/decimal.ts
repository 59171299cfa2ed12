/** Longer text is not read, which bounds the work. It leaves room for sums and averages of the longest values that a column takes. */
const MAX_LENGTH = 4000;
const DECIMAL = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i;

/** A number in decimal digits. `whole` has no leading zeros, so it is empty below 1. */
export interface Decimal {
  negative: boolean;
  whole: string;
  fraction: string;
}

export function parseDecimal(text: string): Decimal | undefined {
  const match = text.length <= MAX_LENGTH ? DECIMAL.exec(text) : null;
  const [, sign, before = '', after = '', exponent = '0'] = match ?? [];
  if (before === '' && after === '') {
    return undefined;
  }
  const point = before.length + Number(exponent);
  const digits = '0'.repeat(Math.max(0, -point)) + (before + after).padEnd(point, '0');
  return {
    negative: sign === '-' && /[1-9]/.test(digits),
    whole: digits.slice(0, Math.max(0, point)).replace(/^0+/, ''),
    fraction: digits.slice(Math.max(0, point)),
  };
}

/** Pads the fraction with zeros to `scale`, or cuts zeros down to it. It never rounds. */
export function formatDecimal({ negative, whole, fraction }: Decimal, scale?: number): string {
  const digits = scale === undefined ? fraction : withoutTrailingZeros(fraction).padEnd(scale, '0');
  return `${negative ? '-' : ''}${whole || '0'}${digits && `.${digits}`}`;
}

export function withoutTrailingZeros(digits: string): string {
  let end = digits.length;
  while (digits[end - 1] === '0') {
    end--;
  }
  return digits.slice(0, end);
}

/** The one spelling that equal numbers share, or `undefined` for text that is no number. */
export function shortestDecimal(text: string): string | undefined {
  const decimal = parseDecimal(text);
  return decimal && formatDecimal(decimal, 0);
}

/** Whether text is a number that keeps its value when it becomes a JavaScript number and is printed again. */
export function printsBackAs(text: string): boolean {
  const shortest = shortestDecimal(text);
  return shortest !== undefined && shortest === shortestDecimal(String(Number(text)));
}

/**
 * Text that sorts byte by byte as the numbers do. It starts with the count of whole digits. A negative number has its
 * digits inverted, and ends in a character above all digits, so that -1.5 comes after -1.55.
 */
export function decimalSortKey(text: string): string {
  const { negative, whole, fraction } = parseDecimal(text)!;
  const magnitude = String(whole.length).padStart(4, '0') + whole + withoutTrailingZeros(fraction);
  return negative ? `-${magnitude.replace(/\d/g, (digit) => String(9 - Number(digit)))}~` : magnitude;
}

export function addDecimals(left: string, right: string): string {
  const a = parseDecimal(left)!;
  const b = parseDecimal(right)!;
  const scale = Math.max(a.fraction.length, b.fraction.length);
  return fromUnits(toUnits(a, scale) + toUnits(b, scale), scale);
}

/** The quotient, rounded half away from zero at `extraDigits` past the dividend's own. */
export function divideDecimal(dividend: string, divisor: number, extraDigits: number): string {
  const decimal = parseDecimal(dividend)!;
  const scale = decimal.fraction.length + extraDigits;
  // Division cuts toward zero, so half the divisor is added first. Both sides are doubled to keep that half whole.
  const doubledHalf = BigInt(decimal.negative ? -divisor : divisor);
  const units = (toUnits(decimal, scale) * 2n + doubledHalf) / BigInt(divisor * 2);
  const quotient = fromUnits(units, scale);
  return formatDecimal(parseDecimal(quotient)!, decimal.fraction.length);
}

/** The number as a whole count of 10^-scale: 1.5 at scale 2 is 150. */
function toUnits({ negative, whole, fraction }: Decimal, scale: number): bigint {
  return BigInt(`${negative ? '-' : ''}0${whole}${fraction.padEnd(scale, '0')}`);
}

function fromUnits(units: bigint, scale: number): string {
  return formatDecimal(parseDecimal(units < 0n ? `-${placePoint(-units, scale)}` : placePoint(units, scale))!);
}

function placePoint(units: bigint, scale: number): string {
  const digits = String(units).padStart(scale + 1, '0');
  return `${digits.slice(0, digits.length - scale)}.${digits.slice(digits.length - scale)}`;
}
