import { type Mat3, mul, mulTransposed } from '../../math/mat3.js';
import { log, partialTurn } from '../../math/so3.js';
import { sub, type Vec3 } from '../../math/vec3.js';
import type { Settings } from '../../protocol/rig.js';
import { DYNAMIC_CLONES } from '../../protocol/rig-size.js';
import { type Clipping, type ImuRanges, noiseOverClipping } from '../state/clipping.js';
import { release } from '../state/covariance.js';
import { type ImuNoise, type ImuReading, imuStep, noiseOverGap, propagate } from '../state/propagate.js';
import { addClone, type State } from '../state/state.js';
import { countUntil, last, SAME_INSTANT } from '../time.js';
import { type Agitation, type AgitationMeter, createMeter, measureAgitation } from './agitation.js';
import { cloneRate, interpolationError, type PoseVariance } from './error-model.js';
import { type Gap, stepsAcross } from './gap.js';
import { extendPath, type InertialPath, pathBetween, startPath, trimPath } from './inertial-path.js';
import { interpolate, type InterpolatedPose } from './interpolate.js';
import { steadyRate } from './steady.js';
import { chooseNodes } from './stencil.js';

/** What the rig says about motion; it may change between calls. */
export interface MotionModel {
  readonly gravity: Vec3;
  readonly imu: ImuNoise & ImuRanges;
  readonly settings: Settings;
  /** Seconds of clones to keep. */
  readonly span: number;
  /** Clones a second, if their rate is dynamic. */
  readonly leastCloneRate?: number;
}

export interface TrajectoryMemory {
  readonly state: State;
  readonly path: InertialPath;
  readonly meter: AgitationMeter;
  /** The meter's value at each clone. */
  readonly agitations: Agitation[];
  readonly clipping: Clipping;
  /** The newest sample. */
  reading: ImuReading;
  /** Mean seconds between samples; 0 until there have been two. */
  period: number;
  /** Seconds from the newest clone to the next. */
  clonePeriod: number;
  /** Whether anything has been measured since the newest clone. */
  cloneWanted: boolean;
  /** The last gap that was crossed in steps. */
  gap?: Gap;
}

export interface ImuPose extends InterpolatedPose {
  /** The error of interpolation. */
  variance: PoseVariance;
}

export interface Orientation {
  t: number;
  R: Mat3;
}

/** Seconds. Even unwanted, clones come this often, for measurements that are still on their way. */
const LONGEST_CLONE_PERIOD = 0.5;
/** Steps longer than this many periods have lost samples. */
const GAP_PERIODS = 2.5;

/** The IMU's motion over the last window, as a function of the state. Times count from the filter's start. */
export class Trajectory {
  readonly #model: MotionModel;
  readonly #memory: TrajectoryMemory;

  /** @param reading the IMU's reading at time 0 */
  static createMemory(state: State, reading: ImuReading): TrajectoryMemory {
    const rate = sub(reading.gyro, state.imu.gyroBias);
    addClone(state);
    const agitations = [{ angular: 0, linear: 0 }];
    return {
      state,
      path: startPath(0, rate),
      meter: createMeter(rate),
      agitations,
      clipping: { gyro: 0, accel: 0 },
      reading,
      period: 0,
      clonePeriod: 0.1,
      cloneWanted: false,
    };
  }

  constructor(model: MotionModel, memory: TrajectoryMemory) {
    this.#model = model;
    this.#memory = memory;
  }

  get state(): State {
    return this.#memory.state;
  }

  get now(): number {
    return this.#memory.state.imu.t;
  }

  /** The oldest time that has a pose. */
  get start(): number {
    return this.#memory.state.clones[0].t;
  }

  /** In the body frame. */
  get angularVelocity(): Vec3 {
    return sub(this.#memory.reading.gyro, this.#memory.state.imu.gyroBias);
  }

  /** In the world frame, lightly smoothed. */
  get acceleration(): Vec3 {
    return this.#memory.meter.acceleration;
  }

  get noise(): ImuNoise {
    return this.#noiseAt(this.now - this.clonePeriod);
  }

  /** Of one reading of the gyro; 0 until its rate is known. */
  get sampleVariance(): number {
    const { period } = this.#memory;
    return period > 0 ? this.#model.imu.gyroNoise ** 2 / period : 0;
  }

  /** Seconds from the newest clone to the next. */
  get clonePeriod(): number {
    return this.#memory.clonePeriod;
  }

  /** Guessed samples that lead up to this one, if a long gap lies before it. Each is to be advanced to in turn. */
  bridgeTo(reading: ImuReading): readonly ImuReading[] {
    const memory = this.#memory;
    const steps = stepsAcross(memory.reading, reading, memory.period);
    if (steps.length > 0) memory.gap = { from: memory.reading.t, to: reading.t };
    return steps;
  }

  advance(reading: ImuReading): void {
    const memory = this.#memory;
    const { state, period } = memory;
    const step = imuStep(memory.reading, reading, state.imu);
    const { dt } = step;
    const isBridged = this.#isInGap(reading.t);
    const isGap = !isBridged && period > 0 && dt > GAP_PERIODS * period;
    const { imu } = this.#model;
    const noise = noiseOverClipping(
      isGap ? noiseOverGap(imu, dt - period) : this.#noiseAt(reading.t),
      imu,
      memory.clipping,
      reading,
      dt,
    );
    const acceleration = propagate(state, step, this.#model.gravity, noise);
    state.imu.t = reading.t;
    extendPath(memory.path, reading.t, step);
    measureAgitation(memory.meter, step.rate1, acceleration, dt);
    memory.reading = reading;
    // The first step may be part of one, so the period starts with the second.
    if (isBridged) Object.assign(memory, { cloneWanted: true, clonePeriod: Math.min(memory.clonePeriod, 2 * dt) });
    else if (period > 0) memory.period += 0.05 * (Math.min(dt, GAP_PERIODS * period) - period);
    else if (memory.path.length > 2) memory.period = dt;
  }

  /** Says that a measurement will need the next clone. */
  wantClone(): void {
    this.#memory.cloneWanted = true;
  }

  /** Clones the IMU's pose if one is due and would not be redundant. */
  cloneIfDue(): boolean {
    const memory = this.#memory;
    const { settings } = this.#model;
    const longest = Math.max(Math.min(LONGEST_CLONE_PERIOD, settings.window / 2), memory.clonePeriod);
    const age = this.now - last(memory.state.clones).t;
    if (age + memory.period / 2 < (memory.cloneWanted ? memory.clonePeriod : longest) - SAME_INSTANT) return false;
    addClone(memory.state);
    memory.agitations.push({ angular: memory.meter.angular, linear: memory.meter.linear });
    const fastest = settings.cloneRate === 'dynamic' ? DYNAMIC_CLONES.most / this.#model.span : Infinity;
    memory.clonePeriod = 1 / Math.min(cloneRate(settings, memory.meter, this.#model.leastCloneRate), fastest);
    memory.cloneWanted = false;
    return true;
  }

  /** What `start` becomes when the window slides, if it is due to. */
  get nextStart(): number | undefined {
    const { clones } = this.#memory.state;
    const leaving = countUntil(clones, this.now - this.#model.span) - 1;
    return leaving > 0 ? clones[leaving].t : undefined;
  }

  slide(): void {
    const { state, agitations, path } = this.#memory;
    const start = this.nextStart;
    if (start === undefined) return;
    const leaving = countUntil(state.clones, start) - 1;
    for (const { block } of state.clones.splice(0, leaving)) release(state.covariance, block);
    agitations.splice(0, leaving);
    trimPath(path, start);
  }

  /** For a time from `start` to `now`. The IMU's present pose serves as the last node, so nothing waits for a clone. */
  poseAt(t: number): ImuPose {
    const { state, path, meter, agitations } = this.#memory;
    const { settings, gravity } = this.#model;
    const candidates = last(state.clones).t < this.now ? [...state.clones, state.imu] : state.clones;
    const nodes = chooseNodes(candidates, t, settings.interpolationOrder + 1);
    const pose = interpolate(nodes, t, settings.interpolation === 'inertial' ? { path, gravity } : undefined);
    const velocity = nodes.length === 1 ? state.imu.v : pose.velocity;
    const agitation = agitations[countUntil(state.clones, t)] ?? meter;
    const variance = settings.interpolationError
      ? interpolationError(pose, settings.interpolation, agitation, this.#noiseAt(t))
      : { rotation: 0, position: 0 };
    return { t, R: pose.R, p: pose.p, velocity, angularVelocity: pose.angularVelocity, nodes: pose.nodes, variance };
  }

  steadyRateOf(pose: ImuPose): Vec3 {
    return steadyRate(pose, this.#memory.path, this.sampleVariance);
  }

  /** The orientation of a mounted frame at every IMU sample from one pose to another: the gyro's, bent to meet both. */
  sweep(from: Orientation, to: Orientation, R_imu_frame: Mat3): Orientation[] {
    const points = pathBetween(this.#memory.path, from.t, to.t);
    const R_world_path = mulTransposed(from.R, points[0].R);
    const miss = log(mulTransposed(to.R, mul(R_world_path, last(points).R)));
    return points.map(({ R }, i) => {
      const t = i === 0 ? from.t : i === points.length - 1 ? to.t : points[i].t;
      const bend = partialTurn(miss, (t - from.t) / (to.t - from.t));
      return { t, R: mul(mul(bend, R_world_path), mul(R, R_imu_frame)) };
    });
  }

  #isInGap(t: number): boolean {
    const { gap } = this.#memory;
    return gap !== undefined && t > gap.from && t <= gap.to;
  }

  #noiseAt(t: number): ImuNoise {
    const { gap } = this.#memory;
    const { imu } = this.#model;
    return gap && this.#isInGap(t) ? noiseOverGap(imu, gap.to - gap.from) : imu;
  }
}
