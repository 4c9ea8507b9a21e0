// MessagePack that keeps every bit. msgpackr writes -0 as 0, and the sign of a zero can reach a pose through atan2.
import { isRecord } from '../../protocol/input-error.js';
import { encode } from '../../protocol/wire.js';

const [FLOAT_64, ARRAY_32, MAP_32] = [0xcb, 0xdd, 0xdf];
/** No packet, patch or rig nests deeper. What does is ignored by the estimator, and could overflow the stack. */
const DEEPEST = 10;

const childrenOf = (value: unknown): unknown[] | undefined =>
  Array.isArray(value) ? value : isRecord(value) ? Object.values(value) : undefined;

function isPlain(value: unknown, depth: number): boolean {
  if (typeof value !== 'object') return !Object.is(value, -0);
  const children = childrenOf(value);
  return !children || (depth < DEEPEST && children.every((child) => isPlain(child, depth + 1)));
}

function head(token: number, length: number): Buffer {
  const bytes = Buffer.alloc(5, token);
  bytes.writeUInt32BE(length, 1);
  return bytes;
}

function floats(values: number[]): Buffer {
  const bytes = Buffer.alloc(9 * values.length, FLOAT_64);
  values.forEach((value, i) => bytes.writeDoubleBE(value, 9 * i + 1));
  return bytes;
}

export function encodeExactly(value: unknown, depth = 0): Buffer {
  if (isPlain(value, depth)) return encode(value, 'msgpack');
  if (typeof value === 'number') return floats([value]);
  if (depth >= DEEPEST) return encode(null, 'msgpack');
  const items: unknown[] = Array.isArray(value) ? value : Object.entries(value as object).flat();
  const start = Array.isArray(value) ? head(ARRAY_32, items.length) : head(MAP_32, items.length / 2);
  // A scan may come as a list of millions.
  if (items.every((item) => typeof item === 'number')) return Buffer.concat([start, floats(items)]);
  return Buffer.concat([start, ...items.map((item) => encodeExactly(item, depth + 1))]);
}
