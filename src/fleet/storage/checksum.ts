// A sealed value is its bytes, followed by a little-endian CRC-32 of its key and its bytes.
import { crc32 } from 'node:zlib';
import { asBuffer } from '../../system/byte-views.js';

export const CHECKSUM_BYTES = 4;

/** With the `key` that the value is stored under, a damaged key cannot pass the value off as another's. */
export function seal(bytes: Uint8Array, key: string | Uint8Array = ''): Buffer {
  const sealed = Buffer.alloc(bytes.length + CHECKSUM_BYTES);
  sealed.set(bytes);
  sealed.writeUInt32LE(crc32(sealed.subarray(0, bytes.length), crc32(key)), bytes.length);
  return sealed;
}

/** A view of the bytes that were sealed, or undefined if they or the key are damaged. Empty values are not supported. */
export function unseal(sealed: Uint8Array, key: string | Uint8Array = ''): Buffer | undefined {
  const length = sealed.length - CHECKSUM_BYTES;
  // Four zeros would pass for an empty value, since the CRC-32 of nothing is zero.
  if (length <= 0) return undefined;
  const whole = asBuffer(sealed);
  const bytes = whole.subarray(0, length);
  return crc32(bytes, crc32(key)) === whole.readUInt32LE(length) ? bytes : undefined;
}

const jsonEnding = (start: Uint8Array, key: string): string =>
  `,"crc32":"${crc32(start, crc32(key)).toString(16).padStart(8, '0')}"}`;
const JSON_ENDING_BYTES = jsonEnding(new Uint8Array(), '').length;

/**
 * Adds a last field to a JSON object: `crc32`, of the key and of the text before that field. The value stays JSON, so
 * that an earlier release can still read its version.
 */
export function sealJson(json: Uint8Array, key: string): Buffer {
  const start = json.subarray(0, -1);
  return Buffer.concat([start, Buffer.from(jsonEnding(start, key))]);
}

/** Parses what `sealJson` made, or an object without a checksum if its format has none. Throws on anything else. */
export function unsealJson(
  bytes: Uint8Array,
  key: string,
  isUnsealedFormat: (found: Record<string, unknown>) => boolean,
): Record<string, unknown> {
  const text = asBuffer(bytes);
  const { crc32: checksum, ...found } = JSON.parse(text.toString()) as Record<string, unknown>;
  const isIntact =
    checksum === undefined
      ? isUnsealedFormat(found)
      : text.subarray(-JSON_ENDING_BYTES).toString() === jsonEnding(text.subarray(0, -JSON_ENDING_BYTES), key);
  if (!isIntact) throw new Error('its checksum is wrong');
  return found;
}
