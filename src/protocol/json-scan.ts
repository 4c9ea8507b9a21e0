// Walks JSON without decoding it. It follows only strings and brackets, and leaves the grammar to JSON.parse.
import type { Extent } from './extent.js';

const [QUOTE, BACKSLASH, COMMA, SPACE] = Buffer.from('"\\, ');
const [OPEN_LIST, CLOSE_LIST, OPEN_MAP, CLOSE_MAP] = Buffer.from('[]{}');

/** The extent of the value at `start`, up to the comma or bracket that follows it. Undefined if it is cut short. */
export function scanJson(bytes: Uint8Array, start: number): Extent | undefined {
  let [at, level, depth, items, values, parts] = [start, 0, 0, 1, 1, 0];
  for (; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) {
      parts++;
      for (at++; at < bytes.length && bytes[at] !== QUOTE; at++) if (bytes[at] === BACKSLASH) at++;
    } else if (byte === COMMA) {
      if (level === 0) break;
      if (level === 1) items++;
      values++;
    } else if (byte === OPEN_LIST || byte === OPEN_MAP) {
      if (++level > depth) depth = level;
      values++;
      parts++;
    } else if (byte === CLOSE_LIST || byte === CLOSE_MAP) {
      if (level === 0) break;
      level--;
    }
  }
  return level === 0 && at <= bytes.length ? { end: at, items, values, parts, depth, hasExtension: false } : undefined;
}

/** Offset of the first item, if `bytes` hold a list and nothing after it. */
export function firstJsonItemOffset(bytes: Uint8Array): number | undefined {
  let [first, last] = [0, bytes.length - 1];
  while (bytes[first] <= SPACE) first++;
  while (bytes[last] <= SPACE) last--;
  return bytes[first] === OPEN_LIST && bytes[last] === CLOSE_LIST ? first + 1 : undefined;
}
