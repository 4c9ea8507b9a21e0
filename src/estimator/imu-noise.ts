// The IMU has no innovations, so its noise is measured in its samples. White noise gives the same density in the second
// differences of single samples as in those of means of eight. Vibration shows only in the first, and motion in the second.
import { add, addScaled, dot, scale, type Vec3, ZERO } from '../math/vec3.js';
import { createWeighing, weigh, type Weighing } from './fusion/weighing.js';
import type { ImuNoise, ImuReading } from './state/propagate.js';

interface Differences {
  older: Vec3;
  newer: Vec3;
  sum: number;
}

interface Channel {
  samples: Differences;
  means: Differences;
  block: Vec3;
  weighing: Weighing;
}

export interface ImuNoiseMeter {
  gyro: Channel;
  accel: Channel;
  /** Samples in this round, and the stamp of the first. */
  count: number;
  since: number;
}

const BLOCK = 8;
const ROUND = 12 * BLOCK;
/** The two variances of white noise lie within this factor. */
const AGREEMENT = 2.5;
/** The independent values that a round counts as. */
const WEIGHT = 4;

const createChannel = (): Channel => ({
  samples: { older: ZERO, newer: ZERO, sum: 0 },
  means: { older: ZERO, newer: ZERO, sum: 0 },
  block: ZERO,
  weighing: createWeighing(),
});

export const createImuNoiseMeter = (): ImuNoiseMeter => ({
  gyro: createChannel(),
  accel: createChannel(),
  count: 0,
  since: 0,
});

function extend(differences: Differences, value: Vec3, index: number): void {
  const second = addScaled(add(value, differences.older), differences.newer, -2);
  differences.sum = index < 2 ? 0 : differences.sum + dot(second, second);
  differences.older = differences.newer;
  differences.newer = value;
}

function take(channel: Channel, value: Vec3, index: number): void {
  extend(channel.samples, value, index);
  channel.block = index % BLOCK === 0 ? value : add(channel.block, value);
  if (index % BLOCK === BLOCK - 1) extend(channel.means, scale(channel.block, 1 / BLOCK), Math.floor(index / BLOCK));
}

function judge({ samples, means, weighing }: Channel, density: number, period: number): void {
  // Three axes, and a second difference has six times the variance.
  const fast = (samples.sum * period) / (18 * (ROUND - 2));
  const slow = (means.sum * period * BLOCK) / (18 * (ROUND / BLOCK - 2));
  const isWhite = fast < AGREEMENT * slow && slow < AGREEMENT * fast;
  weigh(weighing, [{ square: isWhite ? fast : 0, own: density ** 2, other: 0 }], WEIGHT);
}

/** Takes the samples in order. True when the factors may have changed. */
export function measureImuNoise(meter: ImuNoiseMeter, { t, gyro, accel }: ImuReading, stated: ImuNoise): boolean {
  if (meter.count === 0) meter.since = t;
  take(meter.gyro, gyro, meter.count);
  take(meter.accel, accel, meter.count);
  if (++meter.count < ROUND) return false;
  meter.count = 0;
  const period = (t - meter.since) / (ROUND - 1);
  judge(meter.gyro, stated.gyroNoise, period);
  judge(meter.accel, stated.accelNoise, period);
  return true;
}
