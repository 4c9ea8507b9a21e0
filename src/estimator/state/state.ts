// The filter's variables. Errors are taken in the world frame: R = exp(δθ) R̂ and p = p̂ + δp.
import type { Mat3 } from '../../math/mat3.js';
import type { Vec3 } from '../../math/vec3.js';
import type { CorrectionTrend } from './correction-trend.js';
import { allocate, duplicate, type Block, type Covariance, createCovariance, part } from './covariance.js';
import { observerOf } from './observer.js';
import {
  applyTransition,
  clearTransition,
  createTransition,
  IMU_SIZE,
  LAYOUT,
  type Transition,
  transitionCouplings,
} from './transition.js';

export { LAYOUT };

/** A pose of the IMU in the world. Its block starts with δθ and δp. */
export interface PoseVariable {
  t: number;
  R: Mat3;
  p: Vec3;
  readonly block: Block;
}

/**
 * A pose that is fixed in the world: a local map's frame, with the time offset of the sensor that placed it, or a
 * parked pose.
 */
export interface FixedPose extends PoseVariable {
  readonly timeOffset?: Parameter;
}

export interface Navigation {
  R: Mat3;
  p: Vec3;
  v: Vec3;
  gyroBias: Vec3;
  accelBias: Vec3;
}

export type ImuVariable = PoseVariable & Navigation;

/** A fixed point of the world. */
export interface PointVariable {
  p: Vec3;
  readonly block: Block;
  /** For a landmark: the time at which it was placed, and the calibration of the sensor that saw it. */
  readonly seen?: { t: number; lever: Parameter; timeOffset: Parameter };
}

/** A random walk, or with `correlationSeconds` a first-order Gauss-Markov process that returns to 0. */
export interface Walk {
  /** For each value: the standard deviation that it gathers in one second. */
  readonly densities: readonly number[];
  readonly correlationSeconds?: number;
}

/** Values of a calibration or of a sensor's own. They are being estimated while they have a block. */
export interface Parameter {
  values: number[];
  /** The values are a rotation vector, and the error is taken about the rotated axes. */
  readonly isRotation: boolean;
  /** For a lever arm: the rotation of the same mount. */
  mountRotation?: Parameter;
  block?: Block;
  /** How the true values change with time. Without it they are constant. */
  walk?: Walk;
  /** The one value is a height in the world, such as a datum's, and so moves with the world's frame. */
  readonly isHeight?: boolean;
}

/** Values of several sensors that move together, each along its axis. */
export type Mode = { parameter: Parameter; axis: readonly number[] }[];

export interface State {
  readonly covariance: Covariance;
  readonly imu: ImuVariable;
  /** The IMU's past poses, the oldest first. */
  readonly clones: PoseVariable[];
  /** The poses that are fixed in the world. */
  readonly fixedPoses: FixedPose[];
  readonly points: PointVariable[];
  readonly parameters: Parameter[];
  /** The frozen modes, which updates leave as they are. */
  frozen: Mode[];
  /** The IMU's transition since the covariance was last brought up to date. */
  readonly transition: Transition;
  /** The factors on the gyro's and the accelerometer's readings; absent while they are fixed at 1. */
  imuScale?: Parameter;
  /** The sums of corrections that every update adds to. */
  trends?: CorrectionTrend[];
  /** The Earth's angular velocity in the world, as far as it is known; absent while it is left to the gyro's bias. */
  earthRate?: Vec3;
}

export const POSE_SIZE = 6;

export type NavigationSigma = Record<keyof typeof LAYOUT, Vec3>;

export const partOf = ({ block }: PoseVariable, name: keyof typeof LAYOUT): Block => part(block, LAYOUT[name], 3);
export const allPoses = ({ imu, clones, fixedPoses }: State): PoseVariable[] => [imu, ...clones, ...fixedPoses];
export const poseBlock = ({ block }: PoseVariable): Block => part(block, 0, POSE_SIZE);
export const yawBlock = ({ block }: PoseVariable): Block => part(block, LAYOUT.rotation + 2, 1);

/** A state at time 0. */
export function createState({ R, p, v, gyroBias, accelBias }: Navigation, sigma: NavigationSigma): State {
  const covariance = createCovariance();
  const sigmas = [...sigma.rotation, ...sigma.position, ...sigma.velocity, ...sigma.gyroBias, ...sigma.accelBias];
  const block = allocate(
    covariance,
    sigmas.map((value) => value * value),
  );
  const imu = { t: 0, R, p, block, v, gyroBias, accelBias };
  return {
    covariance,
    imu,
    clones: [],
    fixedPoses: [],
    points: [],
    parameters: [],
    frozen: [],
    transition: createTransition(),
  };
}

/**
 * The covariance, brought up to date. Without this call, the IMU's rows lag by up to a tenth of a second, which a
 * threshold can bear and an update cannot. The call changes the rounding of later results, so no report may make it.
 */
export function syncCovariance({ covariance, transition, imuScale, earthRate }: State): Covariance {
  if (transition.seconds === 0) return covariance;
  applyTransition(transition, covariance.data, covariance.dimension, imuScale?.block?.offset, earthRate);
  observerOf(covariance)?.couple(transitionCouplings(transition, imuScale?.block?.offset, earthRate));
  clearTransition(transition);
  return covariance;
}

/** The kernels need an even size. */
const CORNER = IMU_SIZE + 1;
const imuCopy: Covariance = { dimension: CORNER, data: new Float64Array(CORNER ** 2), blocks: [] };

/** The present covariance of the IMU's block alone, as a copy that is valid until the next call. The state stays as it is. */
export function peekImuCovariance({ covariance: { data, dimension }, transition }: State): Covariance {
  const copy = imuCopy.data;
  for (let i = 0; i < IMU_SIZE; i++) for (let j = 0; j < IMU_SIZE; j++) copy[i * CORNER + j] = data[i * dimension + j];
  if (transition.seconds > 0) applyTransition(transition, copy, CORNER);
  return imuCopy;
}

export function addClone(state: State): void {
  const { t, R, p } = state.imu;
  state.clones.push({ t, R, p, block: duplicate(syncCovariance(state), poseBlock(state.imu)) });
}
