import type { Vec3 } from '../../math/vec3.js';
import type { ImuConfig } from '../../protocol/sensors/imu.js';
import type { ImuNoise, ImuReading } from './propagate.js';

/** Seconds for which each reading has been at the end of its range. */
export type Clipping = Record<'gyro' | 'accel', number>;
export type ImuRanges = Pick<ImuConfig, 'gyroRange' | 'accelRange'>;

/** A sensor's own calibration moves the end of its range a little. */
const RANGE_SHARE = 0.98;

export const peakOf = (v: Vec3): number => Math.max(Math.abs(v[0]), Math.abs(v[1]), Math.abs(v[2]));

export const isClipped = (reading: Vec3, range = Infinity): boolean => peakOf(reading) >= RANGE_SHARE * range;

/**
 * The IMU's noise over a step of `dt` seconds, raised while a reading clips. The part that is cut off is about as large
 * as the range, and much the same all through a shock: after T seconds its integral has a sigma of range × T.
 */
export function noiseOverClipping(
  noise: ImuNoise,
  ranges: ImuRanges,
  clipping: Clipping,
  { gyro, accel }: ImuReading,
  dt: number,
): ImuNoise {
  clipping.gyro = isClipped(gyro, ranges.gyroRange) ? clipping.gyro + dt : 0;
  clipping.accel = isClipped(accel, ranges.accelRange) ? clipping.accel + dt : 0;
  if (clipping.gyro + clipping.accel === 0) return noise;
  const raised = (density: number, seconds: number, range = 0): number =>
    Math.sqrt(density ** 2 + range ** 2 * Math.max(2 * seconds - dt, 0));
  return {
    ...noise,
    gyroNoise: raised(noise.gyroNoise, clipping.gyro, ranges.gyroRange),
    accelNoise: raised(noise.accelNoise, clipping.accel, ranges.accelRange),
  };
}
