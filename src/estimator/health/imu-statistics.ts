// Statistics of the IMU's own stream: its steps, its mean force, gaps and clipping.
import { lerp, norm, type Vec3, ZERO } from '../../math/vec3.js';
import type { ImuConfig } from '../../protocol/sensors/imu.js';
import { isClipped, peakOf } from '../state/clipping.js';
import type { ImuReading } from '../state/propagate.js';
import { type BurstWatch, CROWDED } from './stamp-bursts.js';

export interface ImuStatistics {
  /** The number of packets in a row whose stamps lay too far apart for an IMU, and the last step in seconds. */
  slowSteps: number;
  step: number;
  bursts?: BurstWatch;
  /** The mean length of the specific force, and the seconds of samples so far. */
  force: number;
  age: number;
  /** The mean of the force itself, over the times at which it was far too weak. */
  weakForce?: Vec3;
  /** Whether a check has ever found the force near gravity. */
  wasPlausible?: boolean;
  gap?: { at: number; seconds: number };
  clipped: number;
  /** The newest clipped sample. */
  clip?: { at: number; reading: 'gyro' | 'accel'; value: number };
  last: Pick<ImuReading, 'gyro' | 'accel'>;
}

/** A step of more seconds than this is longer than the slowest IMU's period. */
const SLOWEST_STEP = 0.6;
const FORCE_MEMORY = 0.5;
/** A mean specific force below this, in m/s², is far too weak to hold gravity. */
const WEAK_FORCE = 2;
const GAP = { periods: 4, seconds: 0.09 };
/** Just under the smallest ranges that IMUs have, 250 deg/s and 2 g. A larger value that repeats exactly is clipped. */
const SMALLEST_RANGE = { gyro: 4.2, accel: 19 };

export const createImuStatistics = (): ImuStatistics => ({
  slowSteps: 0,
  step: 0,
  force: 0,
  age: 0,
  clipped: 0,
  last: { gyro: ZERO, accel: ZERO },
});

/** @param step seconds between the stamps of two packets, in the order of arrival */
export function noteImuStep(statistics: ImuStatistics, step: number): void {
  if (step >= 0 && step < CROWDED * statistics.step) statistics.bursts ??= { stamps: [] };
  if (step === 0) return;
  statistics.slowSteps = step > SLOWEST_STEP ? statistics.slowSteps + 1 : 0;
  statistics.step = step;
}

function clips(reading: Vec3, before: Vec3, range: number | undefined, smallestRange: number): boolean {
  if (range !== undefined) return isClipped(reading, range);
  const peak = peakOf(reading);
  return peak > smallestRange && peak === peakOf(before);
}

/** Takes the samples in order, `dt` seconds apart. */
export function noteImuSample(
  statistics: ImuStatistics,
  sample: ImuReading,
  config: ImuConfig,
  { now, dt, period }: Record<'now' | 'dt' | 'period', number>,
): void {
  if (dt > Math.max(GAP.periods * period, GAP.seconds)) statistics.gap = { at: now, seconds: dt };
  const weight = dt / (Math.min(statistics.age, FORCE_MEMORY) + dt) || 0;
  statistics.force += weight * (norm(sample.accel) - statistics.force);
  if (weight > 0 && statistics.force < WEAK_FORCE)
    statistics.weakForce = lerp(statistics.weakForce ?? sample.accel, sample.accel, weight);
  statistics.age += dt;
  const accelClips = clips(sample.accel, statistics.last.accel, config.accelRange, SMALLEST_RANGE.accel);
  if (accelClips || clips(sample.gyro, statistics.last.gyro, config.gyroRange, SMALLEST_RANGE.gyro)) {
    const reading = accelClips ? 'accel' : 'gyro';
    statistics.clip = { at: now, reading, value: peakOf(sample[reading]) };
    statistics.clipped++;
  }
  statistics.last = sample;
}
