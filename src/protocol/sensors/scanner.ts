// What LiDARs and 2D lasers have in common.
import Type, { type TUnsafe } from 'typebox';
import { type Bytes, toBytes } from '../bytes.js';
import { childPath, InputError, quote } from '../input-error.js';

type Floats = Bytes | Float32Array | (number | null)[];

export const floats = (description: string): TUnsafe<Floats> =>
  Type.Unsafe<Floats>({
    description: `${description} Little-endian float32 bytes (bin in MessagePack, base64 in JSON), or a flat list.`,
  });

/** A copy of a packet's list or bytes, whose length must be a multiple of `group`. `layout` words the error's fix. */
export function toFloats(value: unknown, path: string, group: number, layout: string): Float32Array {
  const refuse = (problem: string, at = path): never => {
    throw new InputError('bad_packet', at, problem, `Give ${layout}.`);
  };
  if (Array.isArray(value) || value instanceof Float32Array) {
    const list = value as ArrayLike<unknown>;
    if (list.length % group !== 0) refuse(`has ${list.length} numbers, which is no multiple of ${group}`);
    if (value instanceof Float32Array) return value.slice();
    const floats = new Float32Array(list.length);
    for (let k = 0; k < list.length; k++) {
      const item = list[k];
      // JSON writes NaN as null.
      floats[k] =
        typeof item === 'number' ? item : item === null ? NaN : refuse(`is ${quote(item)}`, childPath(path, k));
    }
    return floats;
  }
  const bytes = toBytes(value, path);
  if (bytes.length % (4 * group) !== 0) refuse(`has ${bytes.length} bytes, which is no multiple of ${4 * group}`);
  return new Float32Array(new Uint8Array(bytes).buffer);
}

export function checkRanges({ minRange, maxRange }: { minRange: number; maxRange: number }, path: string): void {
  if (maxRange <= minRange)
    throw new InputError('bad_rig', `${path}.maxRange`, `is ${maxRange}`, `Give more than minRange, ${minRange}.`);
}
