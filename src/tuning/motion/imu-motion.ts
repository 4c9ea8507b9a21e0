// What the IMU measured, under any hypothesis about its units and axes.
import { quantile } from 'd3-array';
import { biasesOf } from '../../estimator/health/consistency/history.js';
import { type ImuIncrement, imuIncrements } from '../../estimator/health/consistency/body-misfit.js';
import { type Biases, endOfBin, type ImuLog, pathOf } from '../../estimator/health/consistency/imu-log.js';
import type { MotionIncrement } from '../../estimator/sensors/ego-motion.js';
import type { InertialPath } from '../../estimator/trajectory/inertial-path.js';
import { apply, type Mat3, scaleMat } from '../../math/mat3.js';
import { distance, normalize, type Vec3 } from '../../math/vec3.js';
import type { Rig } from '../../protocol/rig.js';
import { IMU_UNITS, type ImuConfig } from '../../protocol/sensors/imu.js';
import { matrixOfAxes } from '../../protocol/signed-names.js';
import { gapsOf, type ImuSamples, meansBySecond, medianOf } from '../streams/imu-samples.js';

export type Span = [from: number, to: number];

/** Nothing is integrated across a gap of more seconds than this. */
const LONGEST_GAP = 0.5;

/** The readings as they were sent, over the part of the recording that is compared. */
export class ImuRecord {
  readonly log: ImuLog;
  readonly span: Span;
  readonly biases: Biases;
  /** The means over each second. */
  readonly rates: Vec3[];
  readonly forces: Vec3[];
  readonly usualRate: Vec3;
  readonly usualForce: Vec3;
  readonly #gaps: Span[];

  constructor(samples: ImuSamples, log: ImuLog, until: number, rig: Rig) {
    this.log = log;
    this.span = [endOfBin(log, 0), Math.min(endOfBin(log, log.count - 1), until)];
    this.biases = biasesOf(rig.initialState);
    const seconds = Math.ceil(this.span[1] - this.span[0]);
    this.rates = meansBySecond(log, 'gyro').slice(0, seconds);
    this.forces = meansBySecond(log, 'accel').slice(0, seconds);
    this.usualRate = medianOf(this.rates);
    this.usualForce = medianOf(this.forces);
    this.#gaps = gapsOf(samples, LONGEST_GAP);
  }

  /** How far the gyro's brisk seconds are from its usual reading, in its own unit. */
  get briskRate(): number {
    return quantile(this.rates, 0.98, (rate) => distance(rate, this.usualRate)) ?? 0;
  }

  covers([from, to]: Span): boolean {
    return from >= this.span[0] && to <= this.span[1] && !this.#gaps.some(([a, b]) => a < to && b > from);
  }

  /** How much the turn rate and the specific force change within a span, each in its own unit. */
  excitation([from, to]: Span): { turn: number; force: number } {
    const [first, last] = [from, to].map((t) => Math.max(Math.round(t - this.span[0]), 0));
    const changes = (means: Vec3[]): number =>
      means.slice(first + 1, last + 1).reduce((sum, mean, k) => sum + distance(mean, means[first + k]), 0);
    return { turn: changes(this.rates), force: changes(this.forces) };
  }
}

/** Seconds by which a path reaches beyond the increments that it was made for, so that it serves nearby offsets too. */
const SPARE = 0.25;

export class ImuMotion {
  readonly record: ImuRecord;
  readonly config: ImuConfig;
  /** The direction in the IMU's axes that is usually up. */
  readonly up: Vec3;
  readonly #correction: { gyro: Mat3; accel: Mat3 };
  readonly #paths = new Map<string, InertialPath>();

  constructor(record: ImuRecord, config: ImuConfig) {
    this.record = record;
    this.config = config;
    this.#correction = {
      gyro: scaleMat(matrixOfAxes(config.gyroAxes), IMU_UNITS[config.gyroUnit]),
      accel: scaleMat(matrixOfAxes(config.accelAxes), IMU_UNITS[config.accelUnit]),
    };
    this.up = normalize(apply(this.#correction.accel, record.usualForce));
  }

  /** The mean specific force of each second, with the time of its middle. */
  forces(): { t: number; force: Vec3 }[] {
    const { forces, span } = this.record;
    return forces.map((force, k) => ({ t: span[0] + k + 0.5, force: apply(this.#correction.accel, force) }));
  }

  /** What the IMU measured during each of a sensor's increments, of which there is at least one. */
  during(increments: readonly MotionIncrement[], timeOffset: number): ImuIncrement[] {
    const from = SPARE * Math.floor((increments[0].from + timeOffset) / SPARE);
    const to = SPARE * Math.ceil((increments[increments.length - 1].to + timeOffset) / SPARE);
    const key = `${from} ${to}`;
    const path = this.#paths.get(key) ?? pathOf(this.record.log, [from, to], this.#correction, this.record.biases);
    this.#paths.set(key, path);
    return imuIncrements(path, increments, timeOffset);
  }
}
