// What the IMU's own stream shows.
import { norm, type Vec3, ZERO } from '../../math/vec3.js';
import type { ImuConfig } from '../../protocol/sensors/imu.js';
import { isClipped, peakOf } from '../state/clipping.js';
import type { ImuReading } from '../state/propagate.js';

export interface ImuWatch {
  /** Packets in a row whose stamps lay too far apart for an IMU, and the last such step. */
  slowSteps: number;
  step: number;
  /** The mean length of the specific force, and the seconds that it is a mean of. */
  force: number;
  age: number;
  gap?: { at: number; seconds: number };
  clipped: number;
  /** The newest clipped sample. */
  clip?: { at: number; reading: 'gyro' | 'accel'; value: number };
  last: Pick<ImuReading, 'gyro' | 'accel'>;
}

/** Seconds; a little over the slowest IMU's period. */
const SLOWEST_STEP = 0.6;
const FORCE_MEMORY = 0.5;
const GAP = { periods: 4, seconds: 0.09 };
/** Just under the smallest ranges that are made, 250 deg/s and 2 g. Beyond, a value that repeats exactly is clipped. */
const SMALLEST_RANGE = { gyro: 4.2, accel: 19 };

export const createImuWatch = (): ImuWatch => ({
  slowSteps: 0,
  step: 0,
  force: 0,
  age: 0,
  clipped: 0,
  last: { gyro: ZERO, accel: ZERO },
});

/** @param step between the stamps of two packets as they arrive */
export function noteImuStep(watch: ImuWatch, step: number): void {
  if (step === 0) return;
  watch.slowSteps = step > SLOWEST_STEP ? watch.slowSteps + 1 : 0;
  watch.step = step;
}

function clips(reading: Vec3, before: Vec3, range: number | undefined, smallestRange: number): boolean {
  if (range !== undefined) return isClipped(reading, range);
  const peak = peakOf(reading);
  return peak > smallestRange && peak === peakOf(before);
}

/** Takes the samples in order, `dt` seconds apart. */
export function noteImuSample(
  watch: ImuWatch,
  sample: ImuReading,
  config: ImuConfig,
  { now, dt, period }: Record<'now' | 'dt' | 'period', number>,
): void {
  if (dt > Math.max(GAP.periods * period, GAP.seconds)) watch.gap = { at: now, seconds: dt };
  watch.force += (dt / (Math.min(watch.age, FORCE_MEMORY) + dt) || 0) * (norm(sample.accel) - watch.force);
  watch.age += dt;
  const accelClips = clips(sample.accel, watch.last.accel, config.accelRange, SMALLEST_RANGE.accel);
  if (accelClips || clips(sample.gyro, watch.last.gyro, config.gyroRange, SMALLEST_RANGE.gyro)) {
    const reading = accelClips ? 'accel' : 'gyro';
    watch.clip = { at: now, reading, value: peakOf(sample[reading]) };
    watch.clipped++;
  }
  watch.last = sample;
}
