// Walks MessagePack without decoding it. msgpackr would run extension types, which keep state between frames,
// and would allocate whatever length a header claims.
import type { Extent } from './extent.js';
import { LIMITS } from './limits.js';

// By first byte, from 0xc0: the bytes of the length field, and the bytes that follow whatever the length.
const LENGTH_BYTES = [0, 0, 0, 0, 1, 2, 4, 1, 2, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 4, 2, 4, 2, 4];
const FIXED_BYTES = [0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 2, 3, 5, 9, 17, 0, 0, 0, 0, 0, 0, 0];
const NEVER_USED = 0xc1;

function isExtension(bytes: Uint8Array, at: number): boolean {
  const token = bytes[at];
  // JavaScript encoders write `undefined` as the one-byte extension 0; it reads as an absent field.
  if (token === 0xd4) return bytes[at + 1] !== 0;
  return (token >= 0xc7 && token <= 0xc9) || (token >= 0xd5 && token <= 0xd8);
}

/** The extent of the value at `start`, or undefined if it is cut short or malformed. */
export function scanValue(bytes: Uint8Array, start: number): Extent | undefined {
  let at = start;
  let items = 0;
  let values = 0;
  let parts = 0;
  let keys = 0;
  let depth = 0;
  let hasExtension = false;
  // For each open list or map: how many values are still pending when it ends.
  const endings: number[] = [];
  for (let pending = 1; pending > 0; values++) {
    if (at >= bytes.length || bytes[at] === NEVER_USED) return undefined;
    const token = bytes[at++];
    pending--;
    if (token < 0x80 || token >= 0xe0) continue;
    let length = token < 0xa0 ? token & 0x0f : token < 0xc0 ? token & 0x1f : 0;
    if (token >= 0xc0) {
      hasExtension ||= isExtension(bytes, at - 1);
      for (let i = LENGTH_BYTES[token - 0xc0]; i > 0; i--) length = length * 256 + (bytes[at++] ?? 0);
      at += FIXED_BYTES[token - 0xc0];
      if (LENGTH_BYTES[token - 0xc0] === 0) continue;
    }
    parts++;
    if (token >= 0xa0 && token < 0xdc) {
      at += length;
      continue;
    }
    if (values === 0) items = length;
    if (depth <= LIMITS.nesting) {
      while (endings.length > 0 && endings[endings.length - 1] > pending) endings.pop();
      depth = Math.max(depth, endings.push(pending));
    }
    const isMap = token < 0x90 || token >= 0xde;
    if (isMap) keys += length;
    pending += isMap ? 2 * length : length;
  }
  // Keys that are texts have been counted, and those that are numbers cost as much.
  parts = Math.max(parts, keys);
  return at <= bytes.length ? { end: at, items, values, parts, depth, hasExtension } : undefined;
}

/** Offset of the first item, if `bytes` hold an array. */
export function firstItemOffset([token]: Uint8Array): number | undefined {
  if (token >= 0x90 && token < 0xa0) return 1;
  return token === 0xdc || token === 0xdd ? 1 + LENGTH_BYTES[token - 0xc0] : undefined;
}
