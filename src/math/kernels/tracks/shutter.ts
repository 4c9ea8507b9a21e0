// A rolling shutter: each row is seen from the pose that the camera has when that row is read.
import {
  SHUTTER_ANGULAR_ACCELERATION,
  SHUTTER_DENOISED_RATE,
  SHUTTER_LAST_ROW,
  SHUTTER_RATE,
  SHUTTER_READOUT,
  SHUTTER_VELOCITY,
  VIEW_P,
  VIEW_R,
} from '../../track-layout';
import { at } from '../rows';
import { get, getPair, getTwice, plusProduct, setPair } from './pairs';
import { POSE_SIZE } from './records';

/** R and p of the last row that was asked for, laid out as a view's. */
const rowPose = memory.data(96, 16);

/** The row's place in the readout, from -0.5 to 0.5. */
function shareOf(shutter: usize, v: f64): f64 {
  return max(min(v / get(shutter, SHUTTER_LAST_ROW), 1), 0) - 0.5;
}

function turnOf(shutter: usize, axis: i32, delay: f64): f64 {
  return delay * (get(shutter, SHUTTER_RATE + axis) + 0.5 * delay * get(shutter, SHUTTER_ANGULAR_ACCELERATION + axis));
}

/** The address of the pose of the row `v`, which the next call overwrites. */
export function poseOfRow(view: usize, shutter: usize, v: f64): usize {
  const delay = shareOf(shutter, v) * get(shutter, SHUTTER_READOUT);
  const x = turnOf(shutter, 0, delay);
  const y = turnOf(shutter, 1, delay);
  const z = turnOf(shutter, 2, delay);
  // Rodrigues' formula, with its series good to 1e-5 rad for a turn of half a radian.
  const square = x * x + y * y + z * z;
  const a = 1 - (square / 6) * (1 - square / 20);
  const b = 0.5 - (square / 24) * (1 - square / 30);
  for (let j = 0; j < 3; j++) {
    const rx = get(view, VIEW_R + j);
    const ry = get(view, VIEW_R + 3 + j);
    const rz = get(view, VIEW_R + 6 + j);
    const cx = y * rz - z * ry;
    const cy = z * rx - x * rz;
    const cz = x * ry - y * rx;
    store<f64>(at(rowPose, VIEW_R + j), rx + a * cx + b * (y * cz - z * cy));
    store<f64>(at(rowPose, VIEW_R + 3 + j), ry + a * cy + b * (z * cx - x * cz));
    store<f64>(at(rowPose, VIEW_R + 6 + j), rz + a * cz + b * (x * cy - y * cx));
    store<f64>(at(rowPose, VIEW_P + j), get(view, VIEW_P + j) + delay * get(shutter, SHUTTER_VELOCITY + j));
  }
  return rowPose;
}

/**
 * From the derivatives by δθ and δp at `byPose`, those by their rates, and by the readout time if `withReadout`. The latter is
 * taken at the predicted row, since the noise of the measured row `v` is in the residual too and would bias it.
 */
export function writeByShutter(
  shutter: usize,
  v: f64,
  predicted: f64,
  byPose: usize,
  withReadout: bool,
  out: usize,
): void {
  const delay = f64x2.splat(shareOf(shutter, v) * get(shutter, SHUTTER_READOUT));
  for (let i = 0; i < POSE_SIZE; i++) setPair(out, 2 * i, f64x2.mul(delay, getPair(byPose, 2 * i)));
  if (!withReadout) return;
  let byTime = f64x2.splat(0);
  for (let i = 0; i < 3; i++) {
    byTime = plusProduct(byTime, getPair(byPose, 2 * i), getTwice(shutter, SHUTTER_DENOISED_RATE + i));
    byTime = plusProduct(byTime, getPair(byPose, 6 + 2 * i), getTwice(shutter, SHUTTER_VELOCITY + i));
  }
  setPair(out, 2 * POSE_SIZE, f64x2.mul(f64x2.splat(shareOf(shutter, predicted)), byTime));
}
