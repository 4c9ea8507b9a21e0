// A sealed value is its bytes, followed by a little-endian CRC-32 of its key and its bytes.
import { crc32 } from 'node:zlib';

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
  const whole = Buffer.from(sealed.buffer, sealed.byteOffset, sealed.length);
  const bytes = whole.subarray(0, length);
  return crc32(bytes, crc32(key)) === whole.readUInt32LE(length) ? bytes : undefined;
}
