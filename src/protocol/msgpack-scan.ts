// Walks MessagePack without decoding it. msgpackr would run extension types, which keep state between frames,
// and would allocate whatever length a header claims.

export interface Extent {
  /** Offset of the first byte after the value. */
  end: number;
  hasExtension: boolean;
}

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
  let hasExtension = false;
  for (let pending = 1; pending > 0; pending--) {
    if (at >= bytes.length || bytes[at] === NEVER_USED) return undefined;
    const token = bytes[at++];
    if (token < 0x80 || token >= 0xe0) continue;
    if (token < 0x90) pending += 2 * (token & 0x0f);
    else if (token < 0xa0) pending += token & 0x0f;
    else if (token < 0xc0) at += token & 0x1f;
    else {
      hasExtension ||= isExtension(bytes, at - 1);
      let length = 0;
      for (let i = LENGTH_BYTES[token - 0xc0]; i > 0; i--) length = length * 256 + (bytes[at++] ?? 0);
      if (token >= 0xde) pending += 2 * length;
      else if (token >= 0xdc) pending += length;
      else at += length + FIXED_BYTES[token - 0xc0];
    }
  }
  return at <= bytes.length ? { end: at, hasExtension } : undefined;
}

/** Offset of the first item, if `bytes` hold an array. */
export function firstItemOffset([token]: Uint8Array): number | undefined {
  if (token >= 0x90 && token < 0xa0) return 1;
  return token === 0xdc || token === 0xdd ? 1 + LENGTH_BYTES[token - 0xc0] : undefined;
}
