// Values to and from WebSocket frames: MessagePack in binary frames, JSON in text frames.
import { Packr, Unpackr } from 'msgpackr';
import { LIMITS } from './limits.js';

export const ENCODINGS = ['json', 'msgpack'] as const;
export type Encoding = (typeof ENCODINGS)[number];

/** A larger frame closes its socket with code 1009. */
export const MAX_FRAME_BYTES = LIMITS.frameBytes;

// skipValues leaves undefined fields out, as JSON does. msgpackr's types do not list it.
const PACKING = { useRecords: false, variableMapSize: true, skipValues: [undefined] };
// Messages have sensors' names as keys, and msgpackr would call one that is named toJSON.
const packr = new Packr({ ...PACKING, useToJSON: false });
const callersPackr = new Packr(PACKING);
const unpackr = new Unpackr({ useRecords: false, mapsAsObjects: true, int64AsType: 'number' });

export const encode = (value: unknown, encoding: Encoding): Buffer =>
  encoding === 'json' ? Buffer.from(JSON.stringify(value)) : packr.pack(value);

/** MessagePack of a program's own objects, which may have a toJSON. */
export const packObjects = (value: unknown): Buffer => callersPackr.pack(value);

/** For frames from a trusted peer. Bytes in the result are views of `frame`. */
export const decode = (frame: Buffer, encoding: Encoding): unknown =>
  encoding === 'json' ? JSON.parse(frame.toString()) : unpackr.unpack(frame);
