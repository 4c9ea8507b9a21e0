// A motion model in place of IMU readings that are not believed: a turn that fades and no acceleration, with so much noise
// that the other sensors steer the filter.
import { applyTransposed } from '../../math/mat3.js';
import { addScaled, sub, type Vec3, vec3 } from '../../math/vec3.js';
import { SCALE_LAYOUT } from '../state/imu-scale.js';
import type { ImuNoise, ImuReading } from '../state/propagate.js';
import type { State } from '../state/state.js';
import type { Gap } from './gap.js';

/** The bits of a reading's marks: which of its two parts are in doubt. */
export const MARK = { gyro: 1, accel: 2 };
export type Marks = number;

/** A span in which the motion model has replaced readings, and the body's turn rate before it. */
export interface Substitution extends Gap {
  rate: Vec3;
}

/** The noise of the motion model. Its gyroNoise is that about the level axes. */
export interface SubstituteNoise extends ImuNoise {
  yawNoise: number;
}

/**
 * Densities of the unseen roll and pitch, in rad/s/√Hz. On the ground they only follow the terrain. Where nothing shows
 * that terrain, it must keep its slope, or the estimate would climb or sink without bound.
 */
const UNSEEN_TILT = { free: 0.15, terrain: 0.07, steady: 0.003 };
export type TiltModel = keyof typeof UNSEEN_TILT;

/** Densities of the unseen motion: of the turn rate in rad/s/√Hz, and of the acceleration in m/s²/√Hz. */
const UNSEEN = { yaw: 0.5, acceleration: 1.5 };
/** The last turn rate fades over `seconds` while the unseen turn grows to its full density, from this share of it. */
const TURN = { seconds: 0.5, firstShare: 0.1 };

export function substituteReading(
  reading: ImuReading,
  marks: Marks,
  { from, to, rate }: Substitution,
  { imu: { R, gyroBias, accelBias }, imuScale }: State,
  gravity: Vec3,
): ImuReading {
  // The filter applies its scale factors to a substitute as it does to any reading.
  const unscaled = (value: Vec3, first: number): Vec3 =>
    imuScale ? vec3(value.map((each, axis) => each / imuScale.values[first + axis])) : value;
  const gyro = addScaled(gyroBias, rate, Math.exp((from - to) / TURN.seconds));
  const accel = sub(accelBias, applyTransposed(R, gravity));
  return {
    t: reading.t,
    gyro: marks & MARK.gyro ? unscaled(gyro, SCALE_LAYOUT.gyro) : reading.gyro,
    accel: marks & MARK.accel ? unscaled(accel, SCALE_LAYOUT.accel) : reading.accel,
  };
}

export function substituteNoise(
  imu: ImuNoise,
  marks: Marks,
  { from, to }: Substitution,
  tiltModel: TiltModel = 'free',
): SubstituteNoise {
  const accelNoise = marks & MARK.accel ? UNSEEN.acceleration : imu.accelNoise;
  if (!(marks & MARK.gyro)) return { ...imu, accelNoise, yawNoise: imu.gyroNoise };
  const share = Math.min(TURN.firstShare + (to - from) / TURN.seconds, 1);
  // A sound accelerometer shows the tilt, and no jolt at the start of a fault follows the terrain.
  const tilt = UNSEEN_TILT[marks & MARK.accel && share === 1 ? tiltModel : 'free'];
  return { ...imu, accelNoise, gyroNoise: share * tilt, yawNoise: share * UNSEEN.yaw };
}
