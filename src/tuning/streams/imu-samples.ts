// The IMU's samples as they were sent, in any unit and axes.
import { quantile } from 'd3-array';
import { createImuLog, type ImuLog, logImu, meanOfBin, endOfBin } from '../../estimator/health/consistency/imu-log.js';
import { median } from '../../math/statistics.js';
import { add, distance, lerp, scale, sub, type Vec3, vec3, ZERO } from '../../math/vec3.js';
import { type Rig, sensorsOfType } from '../../protocol/rig.js';
import type { ImuHalf, ImuPacket } from '../../protocol/sensors/imu.js';
import type { Recording } from '../../recordings/index.js';
import { packetsOf } from './read.js';

/** The gyro's or the accelerometer's samples, in ascending order. `values` has three for each stamp. */
export interface Series {
  stamps: number[];
  values: number[];
}

export type ImuSamples = Record<ImuHalf, Series>;

/** The most samples that are read: over an hour at 400 Hz. */
export const MOST_SAMPLES = 1_500_000;
/** Seconds in a bin of the log. */
const BIN = 0.05;
/** A step of the stamps by more seconds than this is a new clock, and ends what is read. */
const CLOCK_STEP = 600;
/** The most seconds that are read. */
export const LONGEST = 3 * 3600;

export const valueAt = ({ values }: Series, k: number): Vec3 => vec3(values, 3 * k);

export async function readImu(recording: Recording, rig: Rig, most = MOST_SAMPLES): Promise<ImuSamples> {
  const samples: ImuSamples = { gyro: { stamps: [], values: [] }, accel: { stamps: [], values: [] } };
  const [[name]] = sensorsOfType(rig, 'imu');
  for await (const packet of packetsOf(recording, rig)) {
    if (packet.sensor !== name) continue;
    for (const half of ['gyro', 'accel'] as const) {
      const [{ stamps, values }, value] = [samples[half], (packet as Partial<ImuPacket>)[half]];
      const step = packet.t - (stamps.at(-1) ?? packet.t);
      if (stamps.length >= most || packet.t - stamps[0] > LONGEST) return samples;
      if (!value || step < 0 || step > CLOCK_STEP) continue;
      stamps.push(packet.t);
      values.push(value[0], value[1], value[2]);
    }
  }
  return samples;
}

/** A function that gives the integral of the series up to a time. Its times must ascend. */
function integrator(series: Series): (t: number) => Vec3 {
  const { stamps } = series;
  let [k, sum] = [0, ZERO];
  const area = (t: number): Vec3 => {
    const [from, to] = [valueAt(series, k), valueAt(series, k + 1)];
    return scale(lerp(from, to, (t - stamps[k]) / (stamps[k + 1] - stamps[k] || 1) / 2), t - stamps[k]);
  };
  return (t) => {
    for (; k + 2 < stamps.length && stamps[k + 1] <= t; k++) sum = add(sum, area(stamps[k + 1]));
    return add(sum, area(t));
  };
}

/** The means of both halves in even bins. The log is empty unless both have samples over the same time. */
export function logOf({ gyro, accel }: ImuSamples): ImuLog {
  const log = createImuLog();
  const from = Math.max(gyro.stamps[0], accel.stamps[0]);
  const bins = Math.floor((Math.min(gyro.stamps.at(-1) ?? NaN, accel.stamps.at(-1) ?? NaN) - from) / BIN);
  if (!(bins > 0)) return log;
  const integrals = [gyro, accel].map(integrator);
  let before = integrals.map((until) => until(from));
  for (let k = 1; k <= bins; k++) {
    const t = from + k * BIN;
    const after = integrals.map((until) => until(t));
    const [rate, force] = after.map((each, i) => scale(sub(each, before[i]), 1 / BIN));
    logImu(log, { t, gyro: rate, accel: force }, BIN, Math.ceil(bins / 2));
    before = after;
  }
  return log;
}

/** The spans in which a half has no samples for more than `seconds`. */
export const gapsOf = ({ gyro, accel }: ImuSamples, seconds: number): [number, number][] =>
  [gyro, accel].flatMap(({ stamps }) =>
    stamps.flatMap((t, k): [number, number][] => (t - stamps[k - 1] > seconds ? [[stamps[k - 1], t]] : [])),
  );

/** Bins in a second. */
const PER_SECOND = Math.round(1 / BIN);

/** A half's mean over each whole second, in which vibration cancels. */
export function meansBySecond(log: ImuLog, half: ImuHalf): Vec3[] {
  return Array.from({ length: Math.floor(log.count / PER_SECOND) }, (_, second) => {
    let sum = ZERO;
    for (let k = 0; k < PER_SECOND; k++) sum = add(sum, meanOfBin(log, second * PER_SECOND + k, half));
    return scale(sum, 1 / PER_SECOND);
  });
}

export const medianOf = (vectors: readonly Vec3[]): Vec3 =>
  vec3([0, 1, 2].map((axis) => median(vectors.map((vector) => vector[axis]))));

/** The density of a half's white noise, in its own unit. Second differences leave out smooth motion. */
export function noiseDensity(log: ImuLog, half: ImuHalf): number {
  const lengths = Array.from({ length: Math.max(log.count - 2, 0) }, (_, k) => {
    const [a, b, c] = [0, 1, 2].map((step) => meanOfBin(log, k + step, half));
    return distance(add(a, c), scale(b, 2));
  });
  // 3.77 is the median length of a second difference of unit white noise on three axes.
  return (median(lengths) / 3.77) * Math.sqrt(BIN);
}

/** Means over a second differ by up to 4.4 times the noise's density by chance. Motion is more than this many times. */
const BEYOND_NOISE = 10;

/** The means of readings that never change still differ by this much. */
const ROUNDING = 1e-6;

/** Whether either half changes by more than its noise, whatever its unit. */
export const showsMotion = (log: ImuLog): boolean =>
  (['gyro', 'accel'] as const).some((half) => {
    const means = meansBySecond(log, half);
    const changes = means.slice(2).map((mean, k) => distance(mean, means[k]));
    return (quantile(changes, 0.98) ?? 0) > BEYOND_NOISE * noiseDensity(log, half) + ROUNDING;
  });

/** The robot has begun to move when a reading has changed by this share of its usual range. */
const MOVED = 0.2;

/** The time at which the IMU first shows motion, whatever its units. */
export function firstMotion(log: ImuLog): number {
  const seconds = (['gyro', 'accel'] as const).map((half) => {
    const means = meansBySecond(log, half);
    const changes = means.map((mean) => distance(mean, means[0]));
    const least = MOVED * (quantile(changes, 0.98) ?? 0);
    return changes.findIndex((change) => change > least);
  });
  return endOfBin(log, 0) + Math.max(Math.min(...seconds) - 1, 0);
}
