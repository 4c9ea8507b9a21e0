// The transition Φ of one IMU step, on matrices of 15 x 15. Its blocks are those of the estimator's `Transition`.
import { at } from './rows';

const SIZE = 15;
// The first row of each part of the state.
const ROTATION = 0;
const POSITION = 3;
const VELOCITY = 6;
const GYRO_BIAS = 9;
const ACCEL_BIAS = 12;
// The first entry of each 3 x 3 block.
const BY_BIAS = 0;
const VELOCITY_BY_ROTATION = 9;
const VELOCITY_BY_GYRO_BIAS = 18;
const POSITION_BY_ROTATION = 27;
const POSITION_BY_ACCEL_BIAS = 36;

/** One row of a block times the three rows of a part, in two columns at once. */
function mix(row: usize, block: i32, columns: usize, n: i32, part: i32): v128 {
  const x = f64x2.mul(v128.load64_splat(at(row, block)), v128.load(at(columns, n * part)));
  const y = f64x2.mul(v128.load64_splat(at(row, block + 1)), v128.load(at(columns, n * (part + 1))));
  const z = f64x2.mul(v128.load64_splat(at(row, block + 2)), v128.load(at(columns, n * (part + 2))));
  return f64x2.add(f64x2.add(x, y), z);
}

/** The last column has no partner: what lies beside it is no part of the matrix. */
function put(target: usize, pair: v128, isLast: bool): void {
  if (isLast) store<f64>(target, f64x2.extract_lane(pair, 0));
  else v128.store(target, pair);
}

/** X ← Φ X, for rows that lie n apart. */
function advanceRows(x: usize, n: i32, blocks: usize, dt: f64): void {
  for (let j = 0; j < SIZE; j += 2) {
    const columns = at(x, j);
    const isLast = j == SIZE - 1;
    for (let axis = 0; axis < 3; axis++) {
      const row = at(blocks, 3 * axis);
      const p = at(columns, n * (POSITION + axis));
      const v = at(columns, n * (VELOCITY + axis));
      const fromGyroBias = inline.always(mix(row, VELOCITY_BY_GYRO_BIAS, columns, n, GYRO_BIAS));
      const coasted = f64x2.mul(f64x2.splat(dt), f64x2.add(v128.load(v), f64x2.div(fromGyroBias, f64x2.splat(3))));
      const moved = f64x2.add(coasted, inline.always(mix(row, POSITION_BY_ROTATION, columns, n, ROTATION)));
      const pushed = inline.always(mix(row, POSITION_BY_ACCEL_BIAS, columns, n, ACCEL_BIAS));
      const tilted = f64x2.add(fromGyroBias, inline.always(mix(row, VELOCITY_BY_ROTATION, columns, n, ROTATION)));
      const gained = f64x2.add(tilted, inline.always(mix(row, BY_BIAS, columns, n, ACCEL_BIAS)));
      put(p, f64x2.add(f64x2.add(v128.load(p), moved), pushed), isLast);
      put(v, f64x2.add(v128.load(v), gained), isLast);
    }
    for (let axis = 0; axis < 3; axis++) {
      const rotation = at(columns, n * (ROTATION + axis));
      const turned = inline.always(mix(at(blocks, 3 * axis), BY_BIAS, columns, n, GYRO_BIAS));
      put(rotation, f64x2.add(v128.load(rotation), turned), isLast);
    }
  }
}

function transpose(x: usize, n: i32): void {
  for (let i = 1; i < SIZE; i++) {
    for (let j = 0; j < i; j++) {
      const lower = load<f64>(at(x, n * i + j));
      store<f64>(at(x, n * i + j), load<f64>(at(x, n * j + i)));
      store<f64>(at(x, n * j + i), lower);
    }
  }
}

/** P ← Φ P Φᵀ and T ← Φ T, where P's rows lie n apart. One number after each is read, and not used. */
export function transition(p: usize, n: i32, t: usize, blocks: usize, dt: f64): void {
  advanceRows(p, n, blocks, dt);
  transpose(p, n);
  advanceRows(p, n, blocks, dt);
  transpose(p, n);
  advanceRows(t, SIZE, blocks, dt);
}
