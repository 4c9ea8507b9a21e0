// The IMU's last seconds in coarse bins: all that the consistency tests need, at six multiplications a sample.
import { apply, type Mat3 } from '../../../math/mat3.js';
import { exp } from '../../../math/so3.js';
import { norm, scale, sub, type Vec3, vec3, ZERO } from '../../../math/vec3.js';
import type { ImuReading } from '../../state/propagate.js';
import { extendPath, type InertialPath, startPath } from '../../trajectory/inertial-path.js';

export interface ImuLog {
  /** For each bin: its end, its seconds, and the mean readings over them. The first `count` bins are in use. */
  bins: Float64Array;
  count: number;
  /** The open bin's integrals of the gyro and the accelerometer, and its seconds. */
  readonly sums: Float64Array;
  /** The highest turn rate of any bin so far. */
  fastest: number;
}

export type Biases = Record<'gyroBias' | 'accelBias', Vec3>;

export type ImuCorrection = Record<'gyro' | 'accel', Mat3>;

const BIN_SECONDS = 0.049;
const KEPT_BINS = 220;
const BIN = { t: 0, dt: 1, gyro: 2, accel: 5, size: 8 };

export const createImuLog = (): ImuLog => ({
  bins: new Float64Array(0),
  count: 0,
  sums: new Float64Array(7),
  fastest: 0,
});

export const endOfBin = ({ bins }: ImuLog, k: number): number => bins[k * BIN.size + BIN.t];

export const meanOfBin = ({ bins }: ImuLog, k: number, reading: 'gyro' | 'accel'): Vec3 =>
  vec3(bins, k * BIN.size + BIN[reading]);

/** How many bins end at or before `t`. */
export function binsUntil(log: ImuLog, t: number): number {
  let [low, high] = [0, log.count];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (endOfBin(log, middle) <= t) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The start of a new last bin. Old bins are dropped in bulk. */
function addBin(log: ImuLog, kept: number): number {
  if (log.count >= 2 * kept) {
    log.bins.copyWithin(0, kept * BIN.size);
    log.count -= kept;
  } else if (log.count * BIN.size === log.bins.length) {
    const longer = new Float64Array(2 * kept * BIN.size);
    longer.set(log.bins);
    log.bins = longer;
  }
  return BIN.size * log.count++;
}

/** @param kept the least number of bins that stay in the log */
export function logImu(log: ImuLog, { t, gyro, accel }: ImuReading, dt: number, kept = KEPT_BINS): void {
  const { sums } = log;
  for (let k = 0; k < 3; k++) {
    sums[k] += gyro[k] * dt;
    sums[3 + k] += accel[k] * dt;
  }
  const seconds = (sums[6] += dt);
  if (seconds < BIN_SECONDS) return;
  const at = addBin(log, kept);
  log.bins[at + BIN.t] = t;
  log.bins[at + BIN.dt] = seconds;
  for (let k = 0; k < 6; k++) log.bins[at + BIN.gyro + k] = sums[k] * (1 / seconds);
  log.fastest = Math.max(log.fastest, norm(vec3(sums)) / seconds);
  sums.fill(0);
}

/** The path over a span of time, had the readings been multiplied by `correction`. The log must not be empty. */
export function pathOf(
  log: ImuLog,
  [since, until]: [number, number],
  correction: ImuCorrection,
  { gyroBias, accelBias }: Biases,
): InertialPath {
  const first = Math.min(binsUntil(log, since), log.count - 1);
  const end = Math.min(binsUntil(log, until) + 1, log.count);
  const path = startPath(endOfBin(log, first) - log.bins[first * BIN.size + BIN.dt], ZERO);
  for (let k = first; k < end; k++) {
    const [t, dt] = [endOfBin(log, k), log.bins[k * BIN.size + BIN.dt]];
    const [gyro, accel] = [meanOfBin(log, k, 'gyro'), meanOfBin(log, k, 'accel')];
    const [rate, force] = [sub(apply(correction.gyro, gyro), gyroBias), sub(apply(correction.accel, accel), accelBias)];
    extendPath(path, t, { dt, rate0: rate, rate1: rate, force0: force, force1: force, turn: exp(scale(rate, dt)) });
  }
  return path;
}
