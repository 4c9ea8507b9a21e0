import { isRecord } from '../protocol/input-error.js';
import type { Packet } from '../protocol/sensors/index.js';
import { MAX_FRAME_BYTES, packObjects } from '../protocol/wire.js';
import { MinsError } from './errors.js';

/** MessagePack has no typed arrays: a scan's floats and an image's bytes go as bin, and all others as lists. */
function plain(key: string, value: unknown): unknown {
  if (!ArrayBuffer.isView(value) || value instanceof Uint8Array) return value;
  const isScan = value instanceof Float32Array && ['points', 'times', 'ranges'].includes(key);
  if (!isScan && !(value instanceof Uint8ClampedArray)) return Array.from(value as Float64Array);
  return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
}

function plainPacket(packet: unknown): unknown {
  if (!isRecord(packet) || !Object.values(packet).some((value) => ArrayBuffer.isView(value))) return packet;
  return Object.fromEntries(Object.entries(packet).map(([key, value]) => [key, plain(key, value)]));
}

/** Throws a MinsError if it is too large. */
export function encodeFrame(packets: Packet | readonly Packet[]): Buffer {
  const frame = packObjects(Array.isArray(packets) ? packets.map(plainPacket) : plainPacket(packets));
  if (frame.length <= MAX_FRAME_BYTES) return frame;
  const message = `the frame has ${frame.length} bytes. Send at most ${MAX_FRAME_BYTES} at a time.`;
  throw new MinsError({ code: 'too_large', message });
}
