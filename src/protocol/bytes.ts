import Type, { type TUnsafe } from 'typebox';
import { InputError, quote } from './input-error.js';

export type Bytes = Uint8Array | string;

/** JSON Schema cannot describe MessagePack's bin, so toBytes does the checking. */
export const bytes = (description: string): TUnsafe<Bytes> =>
  Type.Unsafe<Bytes>({ description: `${description} bin in MessagePack, base64 in JSON.`, contentEncoding: 'base64' });

/** Throws an InputError for anything but bytes or base64. */
export function toBytes(value: unknown, path: string): Uint8Array {
  if (value instanceof Uint8Array) return value;
  if (typeof value === 'string' && !/[^\w+/=\s-]/.test(value)) return Buffer.from(value, 'base64');
  throw new InputError(
    'bad_packet',
    path,
    `is ${quote(value)}`,
    'Give bytes: bin in MessagePack, or plain base64 in JSON.',
  );
}
