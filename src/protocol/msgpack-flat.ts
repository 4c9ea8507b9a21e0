// Decodes the commonest frames in one pass: small ones, whose packets hold only numbers, short texts and short lists of
// numbers. Such a frame cannot be over a limit, so it needs no scan.
import { LIMITS } from './limits.js';

/** Every value takes at least a byte, so a frame of this size is within all limits on counts. */
const MOST_BYTES = Math.min(LIMITS.packetParts, LIMITS.packetValues, LIMITS.framePackets);
const [FIXMAP, FIXARRAY, FIXSTR, NIL, FLOAT64, ARRAY16, MAP16] = [0x80, 0x90, 0xa0, 0xc0, 0xcb, 0xdc, 0xde];
const LONGEST_TEXT = 31;

/** The frame is copied here, which is cheaper than a DataView for each. A read may start at its end, hence the margin. */
const bytes = new Uint8Array(MOST_BYTES + 4 + LONGEST_TEXT);
const view = new DataView(bytes.buffer);
let at = 0;
let end = 0;

/** Recent texts by a hash, and their bytes as words of four. Keys and sensors' names repeat in every packet. */
const texts = new Array<string>(256).fill('');
const TEXT_WORDS = Math.ceil(LONGEST_TEXT / 4);
const words = new Int32Array(texts.length * TEXT_WORDS);

/** The four bytes at `from`, with zeros for those from `until` on. */
function wordAt(from: number, until: number): number {
  const word = view.getInt32(from, true);
  return until - from >= 4 ? word : word & ((1 << (8 * (until - from))) - 1);
}

/** Returns undefined unless the text is ASCII. */
function readText(length: number): string | undefined {
  const start = at;
  const stop = (at += length);
  const first = wordAt(start, stop);
  // Names often differ only at their end.
  const hash = Math.imul(first + bytes[stop - 1], 0x9e3779b1) >>> 24;
  const known = texts[hash];
  let isKnown = known.length === length && words[hash * TEXT_WORDS] === first;
  for (let k = 1; isKnown && 4 * k < length; k++)
    isKnown = words[hash * TEXT_WORDS + k] === wordAt(start + 4 * k, stop);
  return isKnown ? known : learnText(hash, start, stop);
}

function learnText(hash: number, start: number, stop: number): string | undefined {
  const codes = bytes.subarray(start, stop);
  const text = String.fromCharCode(...codes);
  if (text === '__proto__' || codes.some((code) => code >= 0x80)) return undefined;
  for (let k = 0; k === 0 || start + 4 * k < stop; k++) words[hash * TEXT_WORDS + k] = wordAt(start + 4 * k, stop);
  // A text that has been a key is the engine's one copy of it, which later lookups compare by address.
  return (texts[hash] = Object.keys({ [text]: 0 })[0]);
}

/** Returns NaN for anything but a float or an integer of up to 32 bits. */
function readNumber(): number {
  const token = bytes[at++];
  if (token === FLOAT64) return view.getFloat64((at += 8) - 8);
  if (token < 0x80) return token;
  if (token >= 0xe0) return token - 0x100;
  switch (token) {
    case 0xca:
      return view.getFloat32((at += 4) - 4);
    case 0xcc:
      return bytes[at++];
    case 0xcd:
      return view.getUint16((at += 2) - 2);
    case 0xce:
      return view.getUint32((at += 4) - 4);
    case 0xd0:
      return view.getInt8(at++);
    case 0xd1:
      return view.getInt16((at += 2) - 2);
    case 0xd2:
      return view.getInt32((at += 4) - 4);
    default:
      return NaN;
  }
}

/** Whether three float64 follow, as in nearly every vector of a sensor. */
const isVector = (): boolean =>
  at + 27 <= end && bytes[at] === FLOAT64 && bytes[at + 9] === FLOAT64 && bytes[at + 18] === FLOAT64;

function readVector(): number[] | undefined {
  const x = view.getFloat64(at + 1);
  const y = view.getFloat64(at + 10);
  const z = view.getFloat64(at + 19);
  at += 27;
  return Number.isNaN(x + y + z) ? undefined : [x, y, z];
}

function readNumbers(length: number): number[] | undefined {
  if (length === 3 && isVector()) return readVector();
  const values = new Array<number>(length);
  for (let i = 0; i < length; i++) {
    const value = at < end ? readNumber() : NaN;
    if (Number.isNaN(value)) return undefined;
    values[i] = value;
  }
  return values;
}

function readField(): unknown {
  const token = bytes[at];
  if (token >= FIXARRAY && token < NIL) {
    at++;
    return token < FIXSTR ? readNumbers(token - FIXARRAY) : readText(token - FIXSTR);
  }
  const value = readNumber();
  return Number.isNaN(value) ? undefined : value;
}

/** Reads the header of a list or a map. Returns -1, and reads nothing, if another value comes. */
function readLength(fixed: number, long: number): number {
  const token = bytes[at];
  if (token === long) return view.getUint16((at += 3) - 2);
  return (token & 0xf0) === fixed ? bytes[at++] - fixed : -1;
}

/** A store by a fixed name is several times as fast as one by a variable, and most packets are the IMU's. */
function setField(packet: Record<string, unknown>, key: string, value: unknown): void {
  if (key === 'sensor') packet.sensor = value;
  else if (key === 't') packet.t = value;
  else if (key === 'gyro') packet.gyro = value;
  else if (key === 'accel') packet.accel = value;
  else packet[key] = value;
}

function readPacket(): object | undefined {
  const packet: Record<string, unknown> = {};
  let left = at < end ? readLength(FIXMAP, MAP16) : -1;
  for (; left > 0; left--) {
    if (at >= end || (bytes[at] & 0xe0) !== FIXSTR) return undefined;
    const key = readText(bytes[at++] - FIXSTR);
    const value = at < end ? readField() : undefined;
    if (key === undefined || value === undefined) return undefined;
    setField(packet, key, value);
  }
  return left === 0 ? packet : undefined;
}

/** Returns the packets of a flat frame, and undefined for any other frame, valid or not. */
export function decodeFlatFrame(frame: Uint8Array): object[] | undefined {
  if (frame.length === 0 || frame.length > MOST_BYTES) return undefined;
  bytes.set(frame);
  at = 0;
  end = frame.length;
  const packets: object[] = [];
  const length = readLength(FIXARRAY, ARRAY16);
  for (let left = length < 0 ? 1 : length; left > 0; left--) {
    const packet = readPacket();
    if (!packet) return undefined;
    packets.push(packet);
  }
  return at === end ? packets : undefined;
}
