import { type Mat3, mul, mulTransposed } from '../../math/mat3.js';
import { log, partialTurn } from '../../math/so3.js';
import { countUntil, last, SAME_INSTANT } from '../../math/time.js';
import { running, type Vec3 } from '../../math/vec3.js';
import { DYNAMIC_CLONES } from '../../protocol/rig-size.js';
import type { Settings } from '../../protocol/rig.js';
import { type Clipping, type ImuRanges, noiseOverClipping } from '../state/clipping.js';
import { addVariances, release } from '../state/covariance.js';
import { observerOf } from '../state/observer.js';
import {
  type ImuNoise,
  type ImuReading,
  imuStep,
  noiseOverGap,
  offsetsOf,
  propagate,
  scaledReading,
  turnRateOf,
} from '../state/propagate.js';
import { addClone, type State, yawBlock } from '../state/state.js';
import { denoisedRate } from './denoised.js';
import { cloneRate, interpolationError, type PoseVariance, velocityError } from './error-model.js';
import { type Gap, stepsAcross } from './gap.js';
import { extendPath, type InertialPath, orientationsWithin, pathAt, startPath, trimPath } from './inertial-path.js';
import { type Guide, interpolate, type InterpolatedPose } from './interpolate.js';
import {
  createIntensityMeter,
  type IntensityMeter,
  measureIntensity,
  type MotionIntensity,
} from './motion-intensity.js';
import { chooseNodes } from './stencil.js';
import {
  MARK,
  type Marks,
  substituteNoise,
  substituteReading,
  type Substitution,
  type TiltModel,
} from './substitute.js';

/** What the rig says about motion; it may change between calls. */
export interface MotionModel {
  readonly gravity: Vec3;
  readonly imu: ImuNoise & ImuRanges;
  readonly settings: Settings;
  /** Seconds of clones to keep. */
  readonly span: number;
  /** The least clones a second, if their rate is dynamic. */
  readonly leastCloneRate?: number;
  /** How the robot may roll and pitch while its IMU is not believed. */
  readonly tiltModel?: TiltModel;
}

export interface TrajectoryMemory {
  readonly state: State;
  readonly path: InertialPath;
  readonly meter: IntensityMeter;
  /** The motion intensity at each clone. */
  readonly intensities: MotionIntensity[];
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
  /** The last span in which a motion model replaced the IMU's readings. */
  substitution?: Substitution;
}

export interface ImuPose extends InterpolatedPose {
  /** The variance of the interpolation error. */
  variance: PoseVariance;
}

export interface Orientation {
  t: number;
  R: Mat3;
}

/** Clones come at least this often, in seconds, even if no sensor has asked: measurements may still be on their way. */
const LONGEST_CLONE_PERIOD = 0.5;
/** Steps longer than this many periods have lost samples. */
const GAP_PERIODS = 2.5;
/** Seconds between the orientations that a rolling model sums. No robot's direction of travel changes much in that time. */
const ORIENTATION_SPACING = 0.025;
/** Seconds between clones while a motion model replaces the IMU. */
const SUBSTITUTED_CLONE_PERIOD = 0.1;

/** The IMU's motion over the last window, as a function of the state. Times count from the filter's start. */
export class Trajectory {
  readonly state: State;
  readonly #model: MotionModel;
  readonly #memory: TrajectoryMemory;

  /** @param reading the IMU's reading at the state's time */
  static createMemory(state: State, reading: ImuReading): TrajectoryMemory {
    const rate = turnRateOf(reading, state);
    addClone(state);
    const intensities = [{ angular: 0, linear: 0 }];
    return {
      state,
      path: startPath(reading.t, rate),
      meter: createIntensityMeter(rate),
      intensities,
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
    this.state = memory.state;
  }

  get now(): number {
    return this.state.imu.t;
  }

  /** The oldest time that has a pose. */
  get start(): number {
    return this.state.clones[0].t;
  }

  /** The newest turn rate, in the body frame and without the bias. */
  get angularVelocity(): Vec3 {
    return turnRateOf(this.#memory.reading, this.state);
  }

  /** The acceleration in the world frame, lightly smoothed. The next sample changes it in place. */
  get acceleration(): Vec3 {
    return this.#memory.meter.acceleration;
  }

  /** The recent mean square of the angular acceleration. */
  get angularAccelerationSquared(): number {
    return this.#memory.meter.angular;
  }

  get noise(): ImuNoise {
    return this.#noiseAt(this.now - this.clonePeriod);
  }

  /** The variance of one reading of the gyro; 0 until the IMU's rate is known. */
  get sampleVariance(): number {
    const { period } = this.#memory;
    return period > 0 ? this.#model.imu.gyroNoise ** 2 / period : 0;
  }

  /** Seconds from the newest clone to the next. */
  get clonePeriod(): number {
    return this.#memory.clonePeriod;
  }

  /** Seconds between the two newest clones. */
  get lastCloneInterval(): number {
    const { clones } = this.#memory.state;
    return last(clones).t - (clones.at(-2) ?? last(clones)).t;
  }

  /**
   * Interpolated samples that lead up to `reading`, if a long gap lies before it. The caller advances to each in turn.
   */
  bridgeTo(reading: ImuReading): readonly ImuReading[] {
    const memory = this.#memory;
    const steps = stepsAcross(memory.reading, reading, memory.period);
    if (steps.length > 0) memory.gap = { from: memory.reading.t, to: reading.t };
    return steps;
  }

  /** @param marks the parts of the reading that a motion model replaces */
  advance(measured: ImuReading, marks: Marks = 0): void {
    const memory = this.#memory;
    const { state, period } = memory;
    const reading = marks ? this.#substitute(measured, marks) : measured;
    const step = imuStep(scaledReading(memory.reading, state), scaledReading(reading, state), offsetsOf(state));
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
    const unseen =
      marks && memory.substitution
        ? substituteNoise(imu, marks, memory.substitution, this.#model.tiltModel)
        : undefined;
    observerOf(state.covariance)?.step(reading.t, step);
    const acceleration = propagate(state, step, this.#model.gravity, unseen ?? noise, !(marks & MARK.accel));
    if (unseen)
      addVariances(state.covariance, yawBlock(state.imu), [(unseen.yawNoise ** 2 - unseen.gyroNoise ** 2) * dt]);
    state.imu.t = reading.t;
    extendPath(memory.path, reading.t, step);
    measureIntensity(memory.meter, step.rate1, acceleration, dt);
    memory.reading = reading;
    // The first step may be only part of a period, so the mean period starts with the second step.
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
    const { period, clonePeriod, cloneWanted } = this.#memory;
    const due = cloneWanted
      ? clonePeriod
      : Math.max(Math.min(LONGEST_CLONE_PERIOD, this.#model.settings.window / 2), clonePeriod);
    if (this.now - last(this.state.clones).t + period / 2 < due - SAME_INSTANT) return false;
    this.#clone();
    return true;
  }

  #clone(): void {
    const memory = this.#memory;
    const { settings } = this.#model;
    addClone(memory.state);
    memory.intensities.push({ angular: memory.meter.angular, linear: memory.meter.linear });
    const fastest = settings.cloneRate === 'dynamic' ? DYNAMIC_CLONES.most / this.#model.span : Infinity;
    memory.clonePeriod = 1 / Math.min(cloneRate(settings, memory.meter, this.#model.leastCloneRate), fastest);
    memory.cloneWanted = false;
  }

  /** The value that `start` will have after the window slides; undefined if no slide is due. */
  get nextStart(): number | undefined {
    const { clones } = this.#memory.state;
    const leaving = countUntil(clones, this.now - this.#model.span) - 1;
    return leaving > 0 ? clones[leaving].t : undefined;
  }

  slide(): void {
    const { state, intensities, path } = this.#memory;
    const start = this.nextStart;
    if (start === undefined) return;
    const leaving = countUntil(state.clones, start) - 1;
    for (const { block } of state.clones.splice(0, leaving)) release(state.covariance, block);
    intensities.splice(0, leaving);
    trimPath(path, start);
  }

  /**
   * The IMU's pose at a time from `start` to `now`. The present pose serves as the last node, so nothing waits for a
   * clone.
   */
  poseAt(t: number): ImuPose {
    const { state } = this.#memory;
    const { settings } = this.#model;
    const candidates = last(state.clones).t < this.now ? [...state.clones, state.imu] : state.clones;
    const nodes = chooseNodes(candidates, t, settings.interpolationOrder + 1);
    const pose = interpolate(nodes, t, this.#guide);
    const velocity = nodes.length === 1 ? state.imu.v : pose.velocity;

    const variance = settings.interpolationError
      ? interpolationError(pose, settings.interpolation, this.#intensityAt(t), this.#noiseAt(t))
      : { rotation: 0, position: 0 };
    return { t, R: pose.R, p: pose.p, velocity, angularVelocity: pose.angularVelocity, nodes: pose.nodes, variance };
  }

  /**
   * The motion up to `reach` seconds before and after a pose, on that pose's own polynomial. A velocity's Jacobian is the
   * difference of theirs. Undefined at the filter's very start, when the window is a single instant.
   */
  posesAround({ t, nodes }: ImuPose, reach: number): [InterpolatedPose, InterpolatedPose] | undefined {
    if (nodes.length < 2) return undefined;
    const variables = nodes.map(({ node }) => node);
    const at = (time: number): InterpolatedPose => interpolate(variables, time, this.#guide);
    return [at(Math.max(t - reach, this.start)), at(Math.min(t + reach, this.now))];
  }

  /** The variance of each axis of an interpolated velocity's error, in (m/s)². */
  velocityVarianceOf(pose: ImuPose): number {
    const { settings } = this.#model;
    if (!settings.interpolationError) return 0;
    return velocityError(pose, settings.interpolation, this.#intensityAt(pose.t), this.#noiseAt(pose.t));
  }

  denoisedRateOf(pose: InterpolatedPose): Vec3 {
    return denoisedRate(pose, this.#memory.path, this.sampleVariance);
  }

  /** The orientations of a mounted frame from one pose to another: the gyro's, bent to meet both. */
  orientationsBetween(from: Orientation, to: Orientation, R_imu_frame: Mat3): Orientation[] {
    const { path } = this.#memory;
    const R_world_path = mulTransposed(from.R, pathAt(path, from.t).R);
    const miss = log(mulTransposed(to.R, mul(R_world_path, pathAt(path, to.t).R)));
    const orientations = [{ t: from.t, R: mul(from.R, R_imu_frame) }];
    for (const { t, R } of orientationsWithin(path, from.t, to.t, ORIENTATION_SPACING)) {
      const bend = partialTurn(miss, (t - from.t) / (to.t - from.t));
      orientations.push({ t, R: mul(mul(bend, R_world_path), mul(R, R_imu_frame)) });
    }
    orientations.push({ t: to.t, R: mul(to.R, R_imu_frame) });
    return orientations;
  }

  #substitute(reading: ImuReading, marks: Marks): ImuReading {
    const memory = this.#memory;
    const { from, rate } =
      memory.substitution?.to === this.now
        ? memory.substitution
        : { from: this.now, rate: running(memory.meter.laggingRate) };
    memory.substitution = { from, to: reading.t, rate };
    // The other sensors can steer the filter only from clone to clone.
    memory.clonePeriod = Math.min(memory.clonePeriod, SUBSTITUTED_CLONE_PERIOD);
    return substituteReading(reading, marks, memory.substitution, memory.state, this.#model.gravity);
  }

  get #guide(): Guide | undefined {
    const { settings, gravity } = this.#model;
    return settings.interpolation === 'inertial' ? { path: this.#memory.path, gravity } : undefined;
  }

  #intensityAt(t: number): MotionIntensity {
    const { state, meter, intensities } = this.#memory;
    return intensities[countUntil(state.clones, t)] ?? meter;
  }

  #isInGap(t: number): boolean {
    const { gap } = this.#memory;
    return gap !== undefined && t > gap.from && t <= gap.to;
  }

  #noiseAt(t: number): ImuNoise {
    const { gap, substitution } = this.#memory;
    const { imu } = this.#model;
    // The true motion is smooth, so between two clones it is no less known than in a gap of that length.
    if (substitution && t > substitution.from && t <= substitution.to)
      return noiseOverGap(imu, SUBSTITUTED_CLONE_PERIOD);
    return gap && this.#isInGap(t) ? noiseOverGap(imu, gap.to - gap.from) : imu;
  }
}
