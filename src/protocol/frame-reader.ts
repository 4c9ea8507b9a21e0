// A robot's frame to packets. Nothing is decoded before it is known to be within the limits.
import type { Extent } from './extent.js';
import { InputError } from './input-error.js';
import { firstJsonItemOffset, scanJson } from './json-scan.js';
import { LIMITS, overLimit } from './limits.js';
import { decodeFlatFrame } from './msgpack-flat.js';
import { firstItemOffset, scanValue } from './msgpack-scan.js';
import { decode, type Encoding } from './wire.js';

/** Unchecked packets. An InputError stands in for a packet, or a frame, that cannot be read. */
export interface FrameReader {
  readonly count: number;
  next(): unknown;
}

const code = 'bad_packet';

const FORMATS = {
  json: {
    name: 'JSON',
    scan: scanJson,
    firstItemOffset: firstJsonItemOffset,
    separatorBytes: 1,
    fix: 'Send one packet or an array of packets. JSON has no NaN, and MessagePack goes in a binary frame.',
  },
  msgpack: {
    name: 'MessagePack',
    scan: scanValue,
    firstItemOffset,
    separatorBytes: 0,
    fix: 'Send one packet or an array of packets, as plain maps (msgpackr: useRecords: false). JSON goes in a text frame.',
  },
};

const unreadable = (path: string, encoding: Encoding): InputError =>
  new InputError(code, path, `is not one valid ${FORMATS[encoding].name} value`, FORMATS[encoding].fix);

const isDecodable = ({ values, parts, hasExtension }: Extent): boolean =>
  values <= LIMITS.packetValues && parts <= LIMITS.packetParts && !hasExtension;

function packetFault({ values, parts, hasExtension }: Extent): InputError {
  const path = 'packet';
  if (hasExtension) {
    const fix = 'Send plain maps, arrays, numbers, text and bin: no dates or typed arrays.';
    return new InputError(code, path, 'holds a MessagePack extension type', fix);
  }
  if (parts > LIMITS.packetParts) {
    const fix = 'Give numbers in flat lists, and leave out the fields that the server does not read.';
    return overLimit('packetParts', { code, path, found: `holds ${parts} keys, texts, lists and maps`, fix });
  }
  const fix = 'Send fewer points, or send them as bytes.';
  return overLimit('packetValues', { code, path, found: `holds ${values} values`, fix });
}

function frameFault({ depth, items }: Extent, isList: boolean): InputError | undefined {
  const path = 'frame';
  if (depth > LIMITS.nesting)
    return overLimit('nesting', { code, path, found: 'nests too deeply', fix: 'Send a flat array of packets.' });
  if (!isList || items <= LIMITS.framePackets) return undefined;
  return overLimit('framePackets', { code, path, found: `has ${items} packets`, fix: 'Send them in several frames.' });
}

function tryDecode(bytes: Buffer, encoding: Encoding, path: string): unknown {
  try {
    return decode(bytes, encoding);
  } catch {
    return unreadable(path, encoding);
  }
}

function readerOf(value: unknown): FrameReader {
  const packets: unknown[] = Array.isArray(value) ? value : [value];
  let index = 0;
  return { count: packets.length, next: () => packets[index++] };
}

/** Decodes one packet at a time: a long frame never fills the memory or blocks its worker, and a fault costs one packet. */
function oneByOne(frame: Buffer, encoding: Encoding, first: number, count: number): FrameReader {
  const { scan, separatorBytes } = FORMATS[encoding];
  let start = first;
  const next = (): unknown => {
    const extent = scan(frame, start);
    const bytes = frame.subarray(start, extent?.end);
    start += bytes.length + separatorBytes;
    if (!extent) return unreadable('packet', encoding);
    return isDecodable(extent) ? tryDecode(bytes, encoding, 'packet') : packetFault(extent);
  };
  return { count, next };
}

export function readFrame(frame: Buffer, encoding: Encoding): FrameReader {
  const flat = encoding === 'msgpack' && decodeFlatFrame(frame);
  if (flat) return readerOf(flat);
  const format = FORMATS[encoding];
  const extent = format.scan(frame, 0);
  if (extent?.end !== frame.length) return readerOf(unreadable('frame', encoding));
  const first = format.firstItemOffset(frame);
  const fault = frameFault(extent, first !== undefined);
  if (fault) return readerOf(fault);
  if (isDecodable(extent)) return readerOf(tryDecode(frame, encoding, 'frame'));
  return first === undefined ? readerOf(packetFault(extent)) : oneByOne(frame, encoding, first, extent.items);
}

/** All of a frame's packets at once. */
export function decodePackets(frame: Buffer, encoding: Encoding): unknown[] {
  const reader = readFrame(frame, encoding);
  return Array.from({ length: reader.count }, () => reader.next());
}
