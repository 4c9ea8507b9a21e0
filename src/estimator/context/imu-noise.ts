// The IMU has no innovations, so its noise is measured from its samples. White noise gives the same density in the
// second differences of single samples as in those of means of eight. Vibration shows only in the former, and motion in
// the latter.
import { running, type RunningVec3, scale, type Vec3 } from '../../math/vec3.js';
import type { ImuNoise, ImuReading } from '../state/propagate.js';
import { createNoiseScale, type NoiseScale, updateNoiseScale } from './noise-scale.js';

interface Differences {
  readonly older: RunningVec3;
  readonly newer: RunningVec3;
  sum: number;
}

interface Channel {
  samples: Differences;
  means: Differences;
  readonly block: RunningVec3;
  noiseScale: NoiseScale;
}

export interface ImuNoiseMeter {
  gyro: Channel;
  accel: Channel;
  /** The number of samples in the present round, and the stamp of its first sample. */
  count: number;
  since: number;
}

const BLOCK = 8;
const ROUND = 12 * BLOCK;
/** The noise counts as white if the two estimates of its density lie within this factor of each other. */
const AGREEMENT = 2.5;
/** One round counts as this many independent values. */
const WEIGHT = 4;

const createChannel = (): Channel => ({
  samples: { older: running(), newer: running(), sum: 0 },
  means: { older: running(), newer: running(), sum: 0 },
  block: running(),
  noiseScale: createNoiseScale(),
});

export const createImuNoiseMeter = (): ImuNoiseMeter => ({
  gyro: createChannel(),
  accel: createChannel(),
  count: 0,
  since: 0,
});

function extend(differences: Differences, value: Vec3, index: number): void {
  const { older, newer } = differences;
  let square = 0;
  for (let i = 0; i < 3; i++) {
    const second = value[i] + older[i] - 2 * newer[i];
    square += second * second;
    older[i] = newer[i];
    newer[i] = value[i];
  }
  differences.sum = index < 2 ? 0 : differences.sum + square;
}

function addSample(channel: Channel, value: Vec3, index: number): void {
  extend(channel.samples, value, index);
  const { block } = channel;
  for (let i = 0; i < 3; i++) block[i] = index % BLOCK === 0 ? value[i] : block[i] + value[i];
  if (index % BLOCK === BLOCK - 1) extend(channel.means, scale(block, 1 / BLOCK), Math.floor(index / BLOCK));
}

function compareWithStated({ samples, means, noiseScale }: Channel, density: number, period: number): void {
  // The 18 is three axes times 6, the variance of a second difference of unit white noise.
  const fast = (samples.sum * period) / (18 * (ROUND - 2));
  const slow = (means.sum * period * BLOCK) / (18 * (ROUND / BLOCK - 2));
  const isWhite = fast < AGREEMENT * slow && slow < AGREEMENT * fast;
  updateNoiseScale(noiseScale, [{ square: isWhite ? fast : 0, own: density ** 2, other: 0 }], WEIGHT);
}

/** Takes the IMU's samples in order. True at the end of a round, when the noise scales may have changed. */
export function measureImuNoise(meter: ImuNoiseMeter, { t, gyro, accel }: ImuReading, stated: ImuNoise): boolean {
  if (meter.count === 0) meter.since = t;
  addSample(meter.gyro, gyro, meter.count);
  addSample(meter.accel, accel, meter.count);
  if (++meter.count < ROUND) return false;
  meter.count = 0;
  const period = (t - meter.since) / (ROUND - 1);
  compareWithStated(meter.gyro, stated.gyroNoise, period);
  compareWithStated(meter.accel, stated.accelNoise, period);
  return true;
}
