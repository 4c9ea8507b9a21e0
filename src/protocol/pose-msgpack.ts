// A pose message in MessagePack. It is by far the commonest message and its layout is fixed, so it is written directly.
import type { Pose } from './messages.js';

const [FIXMAP, FIXARRAY, FIXSTR, FLOAT64, UINT32, STR8, ARRAY16] = [0x80, 0x90, 0xa0, 0xcb, 0xce, 0xd9, 0xdc];

/** Twice the largest pose message. */
const bytes = new Uint8Array(2048);
const view = new DataView(bytes.buffer);

// Each of these writes at an offset, and returns the offset after what it wrote.

/** For ASCII of up to 255 characters, which session ids and the protocol's own words are. */
function text(at: number, value: string): number {
  if (value.length < 32) bytes[at++] = FIXSTR | value.length;
  else {
    bytes[at++] = STR8;
    bytes[at++] = value.length;
  }
  for (let i = 0; i < value.length; i++) bytes[at++] = value.charCodeAt(i);
  return at;
}

function float(at: number, value: number): number {
  bytes[at] = FLOAT64;
  view.setFloat64(at + 1, value + 0); // The sum turns -0 into 0, as JSON does.
  return at + 9;
}

function count(at: number, value: number): number {
  bytes[at] = UINT32;
  view.setUint32(at + 1, value);
  return at + 5;
}

function floats(at: number, values: readonly number[]): number {
  if (values.length < 16) bytes[at++] = FIXARRAY | values.length;
  else {
    bytes[at] = ARRAY16;
    view.setUint16(at + 1, values.length);
    at += 3;
  }
  for (let i = 0; i < values.length; i++) at = float(at, values[i]);
  return at;
}

function map(at: number, fields: number): number {
  bytes[at] = FIXMAP | fields;
  return at + 1;
}

/** Returns a view that is valid until the next call. */
export function packPoseMessage(session: string, pose: Pose): Uint8Array {
  const { geodetic, odom } = pose;
  let at = map(0, geodetic ? 13 : 12);
  at = text(text(at, 'type'), 'pose');
  at = text(text(at, 'session'), session);
  at = float(text(at, 't'), pose.t);
  at = text(text(at, 'status'), pose.status);
  at = text(text(at, 'frame'), pose.frame);
  at = floats(text(at, 'position'), pose.position);
  at = floats(text(at, 'orientation'), pose.orientation);
  at = floats(text(at, 'velocity'), pose.velocity);
  at = floats(text(at, 'angularVelocity'), pose.angularVelocity);
  at = floats(text(at, 'covariance'), pose.covariance);
  at = map(text(at, 'odom'), 2);
  at = floats(text(at, 'position'), odom.position);
  at = floats(text(at, 'orientation'), odom.orientation);
  at = count(text(at, 'resets'), pose.resets);
  if (geodetic) {
    at = map(text(at, 'geodetic'), 3);
    at = float(text(at, 'lat'), geodetic.lat);
    at = float(text(at, 'lon'), geodetic.lon);
    at = float(text(at, 'alt'), geodetic.alt);
  }
  return bytes.subarray(0, at);
}
