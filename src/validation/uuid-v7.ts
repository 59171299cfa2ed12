const MAX_SEQUENCE = 0xfff;
const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

/** Asking for random bytes costs much the same for few as for many. Browsers lack `randomUUID` on plain HTTP. */
const randomBytes = new Uint8Array(4096);
let usedBytes = randomBytes.length;

let lastTime = 0;
let sequence = 0;

/** A version 7 UUID: the time, a counter that keeps those of one millisecond in order, and 62 random bits. */
export function uuidV7(): string {
  advanceClock();
  const time = lastTime.toString(16).padStart(12, '0');
  const counter = sequence.toString(16).padStart(3, '0');
  const variant = HEX[(randomByte() & 0x3f) | 0x80];
  return `${time.slice(0, 8)}-${time.slice(8)}-7${counter}-${variant}${randomHex(1)}-${randomHex(6)}`;
}

function advanceClock(): void {
  const now = Date.now();
  sequence++;
  if (now > lastTime || sequence > MAX_SEQUENCE) {
    lastTime = Math.max(now, lastTime + 1);
    sequence = 0;
  }
}

function randomHex(bytes: number): string {
  let digits = '';
  for (let count = 0; count < bytes; count++) {
    digits += HEX[randomByte()];
  }
  return digits;
}

function randomByte(): number {
  if (usedBytes === randomBytes.length) {
    crypto.getRandomValues(randomBytes);
    usedBytes = 0;
  }
  usedBytes++;
  return randomBytes[usedBytes - 1]!;
}
