// The filter's variables. Errors are taken in the world frame: R = exp(δθ) R̂ and p = p̂ + δp.
import type { Mat3 } from '../../math/mat3.js';
import type { Vec3 } from '../../math/vec3.js';
import {
  allocate,
  augment,
  type Block,
  type Covariance,
  createCovariance,
  part,
  transformCrossTerms,
} from './covariance.js';

/** A pose of the IMU in the world. Its block starts with δθ and δp. */
export interface PoseVariable {
  t: number;
  R: Mat3;
  p: Vec3;
  readonly block: Block;
}

/** The pose of a map, with the time offset of the sensor that placed it. */
export interface AnchorVariable extends PoseVariable {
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
  /** For a camera's landmark: when it was placed, and that camera's calibration. */
  readonly seen?: { t: number; lever: Parameter; timeOffset: Parameter };
}

/** Calibration values; they are being estimated while they have a block. */
export interface Parameter {
  values: number[];
  /** The values are a rotation vector, and the error is taken about the rotated axes. */
  readonly isRotation: boolean;
  /** For a lever arm: the rotation of the same mount. */
  mountRotation?: Parameter;
  block?: Block;
}

/** Values of several sensors that move together, each along its axis. */
export type Mode = { parameter: Parameter; axis: readonly number[] }[];

export interface State {
  readonly covariance: Covariance;
  readonly imu: ImuVariable;
  /** Oldest first. */
  readonly clones: PoseVariable[];
  /** Poses of maps. */
  readonly anchors: AnchorVariable[];
  readonly points: PointVariable[];
  readonly parameters: Parameter[];
  /** Modes that updates leave as they are. */
  held: Mode[];
  /** The IMU's transition since its covariance with the other blocks was last brought up to date. */
  readonly transition: Float64Array;
  settled: boolean;
}

/** Where each part lies within the IMU's block, as the transition kernel has it too; a clone has the first two. */
export const LAYOUT = { rotation: 0, position: 3, velocity: 6, gyroBias: 9, accelBias: 12 } as const;
export const IMU_SIZE = 15;
export const POSE_SIZE = 6;

export type NavigationSigma = Record<keyof typeof LAYOUT, Vec3>;

export const partOf = ({ block }: PoseVariable, name: keyof typeof LAYOUT): Block => part(block, LAYOUT[name], 3);
export const allPoses = ({ imu, clones, anchors }: State): PoseVariable[] => [imu, ...clones, ...anchors];
export const poseBlock = ({ block }: PoseVariable): Block => part(block, 0, POSE_SIZE);
export const yawBlock = ({ block }: PoseVariable): Block => part(block, LAYOUT.rotation + 2, 1);

const identity = (size: number): number[] =>
  Array.from({ length: size * size }, (_, k) => (k % (size + 1) === 0 ? 1 : 0));
const IMU_IDENTITY = Float64Array.from(identity(IMU_SIZE));
const POSE_IDENTITY = identity(POSE_SIZE);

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
    anchors: [],
    points: [],
    parameters: [],
    held: [],
    transition: IMU_IDENTITY.slice(),
    settled: true,
  };
}

/** The covariance with its cross terms up to date. Between updates only the IMU's own block is propagated. */
export function settle(state: State): Covariance {
  if (!state.settled) {
    transformCrossTerms(state.covariance, state.imu.block, state.transition);
    state.transition.set(IMU_IDENTITY);
    state.settled = true;
  }
  return state.covariance;
}

export function addClone(state: State): void {
  const { t, R, p, block } = state.imu;
  const columns = Array.from({ length: POSE_SIZE }, (_, i) => block.offset + i);
  const noNoise = columns.map(() => 0);
  state.clones.push({ t, R, p, block: augment(settle(state), columns, POSE_IDENTITY, noNoise) });
}
