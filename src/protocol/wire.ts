// Values to and from WebSocket frames: MessagePack in binary frames, JSON in text frames.
import { type Options, Packr, Unpackr } from 'msgpackr';
import { InputError } from './input-error.js';
import { firstItemOffset, scanValue } from './msgpack-scan.js';

export const ENCODINGS = ['json', 'msgpack'] as const;
export type Encoding = (typeof ENCODINGS)[number];

/** A larger frame closes its socket with code 1009. */
export const MAX_FRAME_BYTES = 16 * 2 ** 20;

// skipValues leaves undefined fields out, as JSON does. msgpackr's types do not list it.
const packr = new Packr({ useRecords: false, variableMapSize: true, skipValues: [undefined] } as Options);
const unpackr = new Unpackr({ useRecords: false, mapsAsObjects: true, int64AsType: 'number' });

export const encode = (value: unknown, encoding: Encoding): Buffer =>
  encoding === 'json' ? Buffer.from(JSON.stringify(value)) : packr.pack(value);

/** For frames from a trusted peer. Bytes in the result are views of `frame`. */
export const decode = (frame: Buffer, encoding: Encoding): unknown =>
  encoding === 'json' ? JSON.parse(frame.toString()) : unpackr.unpack(frame);

const FRAME_FIXES = {
  json: 'Send one packet or an array of packets. JSON has no NaN, and MessagePack goes in a binary frame.',
  msgpack:
    'Send one packet or an array of packets, as plain maps (msgpackr: useRecords: false). JSON goes in a text frame.',
};

const badFrame = (encoding: Encoding): InputError =>
  new InputError(
    'bad_packet',
    'frame',
    `is not one valid ${encoding === 'json' ? 'JSON' : 'MessagePack'} value`,
    FRAME_FIXES[encoding],
  );

const EXTENSION_ERROR = new InputError(
  'bad_packet',
  'packet',
  'holds a MessagePack extension type',
  'Send plain maps, arrays, numbers, text and bin: no dates or typed arrays.',
);

function decodeItems(frame: Buffer, encoding: Encoding): unknown[] {
  const value = decode(frame, encoding);
  return Array.isArray(value) ? value : [value];
}

function decodeAroundExtensions(frame: Buffer): unknown[] {
  const items: unknown[] = [];
  let start = firstItemOffset(frame) ?? 0;
  for (let extent = scanValue(frame, start); extent; extent = scanValue(frame, start)) {
    items.push(extent.hasExtension ? EXTENSION_ERROR : decode(frame.subarray(start, extent.end), 'msgpack'));
    start = extent.end;
  }
  return items;
}

/** The unchecked packets of a robot's frame. An InputError stands in for a packet, or a frame, that cannot be read. */
export function decodePackets(frame: Buffer, encoding: Encoding): unknown[] {
  try {
    if (encoding === 'json') return decodeItems(frame, encoding);
    const extent = scanValue(frame, 0);
    if (extent?.end !== frame.length) return [badFrame(encoding)];
    return extent.hasExtension ? decodeAroundExtensions(frame) : decodeItems(frame, encoding);
  } catch {
    return [badFrame(encoding)];
  }
}
