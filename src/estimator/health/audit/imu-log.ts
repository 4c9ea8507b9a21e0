// The last seconds of the IMU, coarsely: all that an audit needs, at six multiplications a sample.
import { exp } from '../../../math/so3.js';
import { norm, scale, sub, type Vec3, vec3, ZERO } from '../../../math/vec3.js';
import type { ImuReading } from '../../state/propagate.js';
import { countUntil } from '../../time.js';
import { extendPath, type InertialPath, startPath } from '../../trajectory/inertial-path.js';

export interface ImuLog {
  /** Each holds the means over the `dt` seconds up to its `t`. */
  readonly bins: (ImuReading & { dt: number })[];
  /** Of the open bin: the integrals of the gyro and the accelerometer, and its seconds. */
  readonly sums: Float64Array;
  /** The highest turn rate of any bin so far. */
  fastest: number;
}

export type Biases = Record<'gyroBias' | 'accelBias', Vec3>;

const BIN_SECONDS = 0.049;
const KEPT_BINS = 220;

export const createImuLog = (): ImuLog => ({ bins: [], sums: new Float64Array(7), fastest: 0 });

export function logImu(log: ImuLog, { t, gyro, accel }: ImuReading, dt: number): void {
  const { bins, sums } = log;
  for (let k = 0; k < 3; k++) {
    sums[k] += gyro[k] * dt;
    sums[3 + k] += accel[k] * dt;
  }
  const seconds = (sums[6] += dt);
  if (seconds < BIN_SECONDS) return;
  bins.push({ t, dt: seconds, gyro: scale(vec3(sums), 1 / seconds), accel: scale(vec3(sums, 3), 1 / seconds) });
  log.fastest = Math.max(log.fastest, norm(vec3(sums)) / seconds);
  sums.fill(0);
  if (bins.length > 2 * KEPT_BINS) bins.splice(0, KEPT_BINS);
}

/** The path from `since` on, had the gyro read `gyroScale` times as much. The log must not be empty. */
export function pathOf(
  { bins }: ImuLog,
  since: number,
  gyroScale: number,
  { gyroBias, accelBias }: Biases,
): InertialPath {
  const used = bins.slice(Math.min(countUntil(bins, since), bins.length - 1));
  const path = startPath(used[0].t - used[0].dt, ZERO);
  for (const { t, dt, gyro, accel } of used) {
    const [rate, force] = [sub(scale(gyro, gyroScale), gyroBias), sub(accel, accelBias)];
    extendPath(path, t, { dt, rate0: rate, rate1: rate, force0: force, force1: force, turn: exp(scale(rate, dt)) });
  }
  return path;
}
