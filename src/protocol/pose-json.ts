// A pose message in JSON. Nearly all of its cost is in writing 60 numbers, which a kernel does several times as fast as
// JSON.stringify.
import { addressOf, kernels, workspace } from '../math/wasm.js';
import type { Pose } from './messages.js';

/** Where things lie in the kernels' workspace, in numbers. The text has room for twice the largest message. */
const AT = { values: 0, starts: 36, text: 74, end: 74 + 512 };

let space = workspace(AT.end);
let bytes = new Uint8Array(space.buffer);

// Each of these writes at an address, and returns the address after what it wrote.

/** For ASCII that needs no escapes, which session ids and the protocol's own words are. */
function text(at: number, value: string): number {
  for (let i = 0; i < value.length; i++) bytes[at++] = value.charCodeAt(i);
  return at;
}

function floats(at: number, values: readonly number[], side = 0): number {
  for (let i = 0; i < values.length; i++) space[AT.values + i] = values[i];
  return kernels.writeDecimals(at, addressOf(AT.values), values.length, side, addressOf(AT.starts));
}

/** Returns a view that is valid until the next use of a kernel. */
export function stringifyPoseMessage(session: string, pose: Pose): Uint8Array {
  space = workspace(AT.end);
  // The kernels' memory leaves its old views empty when it grows.
  if (bytes.length === 0) bytes = new Uint8Array(space.buffer);
  const { geodetic, odom } = pose;
  const start = addressOf(AT.text);
  let at = text(text(start, '{"type":"pose","session":"'), session);
  at = floats(text(at, '","t":'), [pose.t]);
  at = text(text(at, ',"status":"'), pose.status);
  at = text(text(at, '","frame":"'), pose.frame);
  at = floats(text(at, '","position":['), pose.position);
  at = floats(text(at, '],"orientation":['), pose.orientation);
  at = floats(text(at, '],"velocity":['), pose.velocity);
  at = floats(text(at, '],"angularVelocity":['), pose.angularVelocity);
  at = floats(text(at, '],"covariance":['), pose.covariance, 6);
  at = floats(text(at, '],"odom":{"position":['), odom.position);
  at = floats(text(at, '],"orientation":['), odom.orientation);
  at = text(text(at, ']},"resets":'), String(pose.resets));
  if (geodetic) at = text(text(at, ',"geodetic":'), JSON.stringify(geodetic));
  return bytes.subarray(start, text(at, '}'));
}
