// SHA-256 as in FIPS 180-4. Browsers have no synchronous hash, and long names must be shortened alike everywhere.

const BLOCK_BYTES = 64;
const PRIMES = firstPrimes(64);
const INITIAL_STATE = PRIMES.slice(0, 8).map((prime) => fractionBits(Math.sqrt(prime)));
const ROUND_CONSTANTS = PRIMES.map((prime) => fractionBits(Math.cbrt(prime)));

type State = [number, number, number, number, number, number, number, number];

/** The digest in hexadecimal. */
export function sha256(bytes: readonly number[]): string {
  const message = padded(bytes);
  let state = INITIAL_STATE as State;
  for (let offset = 0; offset < message.byteLength; offset += BLOCK_BYTES) {
    state = compress(state, schedule(message, offset));
  }
  return state.map((word) => (word >>> 0).toString(16).padStart(8, '0')).join('');
}

/** The bytes, a one bit, zeros to fill the last block, and the length in bits. */
function padded(bytes: readonly number[]): DataView {
  const message = new Uint8Array(Math.ceil((bytes.length + 9) / BLOCK_BYTES) * BLOCK_BYTES);
  message.set(bytes);
  message[bytes.length] = 0x80;
  const view = new DataView(message.buffer);
  view.setBigUint64(message.length - 8, BigInt(bytes.length * 8));
  return view;
}

function schedule(message: DataView, offset: number): number[] {
  const words = Array.from({ length: 16 }, (_, position) => message.getInt32(offset + position * 4));
  for (let round = 16; round < 64; round++) {
    const far = words[round - 15]!;
    const near = words[round - 2]!;
    const sigma0 = rotate(far, 7) ^ rotate(far, 18) ^ (far >>> 3);
    const sigma1 = rotate(near, 17) ^ rotate(near, 19) ^ (near >>> 10);
    words.push((words[round - 16]! + sigma0 + words[round - 7]! + sigma1) | 0);
  }
  return words;
}

function compress(before: State, words: readonly number[]): State {
  let state = before;
  for (const [round, word] of words.entries()) {
    const [a, b, c, d, e, f, g, h] = state;
    const choice = (e & f) ^ (~e & g);
    const majority = (a & b) ^ (a & c) ^ (b & c);
    const first = h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + choice + ROUND_CONSTANTS[round]! + word;
    const second = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + majority;
    state = [(first + second) | 0, a, b, c, (d + first) | 0, e, f, g];
  }
  return state.map((word, position) => (word + before[position]!) | 0) as State;
}

function rotate(word: number, bits: number): number {
  return (word >>> bits) | (word << (32 - bits));
}

/** The first 32 bits after the point. */
function fractionBits(number: number): number {
  return ((number % 1) * 2 ** 32) | 0;
}

function firstPrimes(count: number): number[] {
  const primes: number[] = [];
  for (let candidate = 2; primes.length < count; candidate++) {
    if (primes.every((prime) => candidate % prime !== 0)) {
      primes.push(candidate);
    }
  }
  return primes;
}
