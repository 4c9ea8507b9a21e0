// Changes to the whole state at once: the yaw and the three shifts that only a global sensor observes, and a common
// velocity.
import { coupleCovariance } from '../../math/congruence.js';
import { addMat, apply, IDENTITY, mul } from '../../math/mat3.js';
import { type Transform, transformPoint } from '../../math/se3.js';
import { yawRotation } from '../../math/so3.js';
import { cross, scale, sub, UNIT_X, UNIT_Y, UNIT_Z, type Vec3 } from '../../math/vec3.js';
import { type Block, inflate, shear } from './covariance.js';
import { observerOf } from './observer.js';
import { allPoses, partOf, type State, syncCovariance, yawBlock } from './state.js';

export const AXES = [UNIT_X, UNIT_Y, UNIT_Z];

/** Every position in the state, with its block. */
function positions(state: State): { p: Vec3; block: Block }[] {
  return [...allPoses(state).map((pose) => ({ p: pose.p, block: partOf(pose, 'position') })), ...state.points];
}

/** The error state of a shift of the world by one metre along `axis`. */
export function shiftDirection(state: State, axis: Vec3): Float64Array {
  const direction = new Float64Array(state.covariance.dimension);
  for (const { block } of positions(state)) direction.set(axis, block.offset);
  for (const { block, isHeight } of state.parameters) if (block && isHeight) direction[block.offset] = axis[2];
  return direction;
}

/** The error state of a turn of the world by one radian about the vertical through `centre`. */
export function yawDirection(state: State, centre: Vec3): Float64Array {
  const direction = new Float64Array(state.covariance.dimension);
  for (const pose of allPoses(state)) direction.set(UNIT_Z, partOf(pose, 'rotation').offset);
  for (const { p, block } of positions(state)) direction.set(cross(UNIT_Z, sub(p, centre)), block.offset);
  direction.set(cross(UNIT_Z, state.imu.v), partOf(state.imu, 'velocity').offset);
  return direction;
}

/** The error state of having moved 1 m/s faster along `axis` throughout the window. */
function driftDirection({ covariance, imu, clones, fixedPoses }: State, axis: Vec3): Float64Array {
  const direction = new Float64Array(covariance.dimension);
  direction.set(axis, partOf(imu, 'velocity').offset);
  for (const clone of [...clones, ...fixedPoses])
    direction.set(scale(axis, clone.t - imu.t), partOf(clone, 'position').offset);
  return direction;
}

/** Standard deviations to add, in metres, radians and m/s. */
export interface Inflation {
  /** The sigma along every axis. */
  position?: number;
  /** The sigma along the vertical, on top of `position`. */
  height?: number;
  yaw?: number;
  velocity?: number;
  /** The sigma of the vertical velocity, on top of `velocity`. */
  climb?: number;
  /** `position` and `velocity` apply only along the level axes. */
  isLevel?: boolean;
  /** The cause may be a jump of a sensor's frame, which a smoother must not spread over the past. */
  mayJump?: boolean;
}

/** Adds uncertainty to the whole trajectory and leaves its shape as certain as it was. */
export function inflateState(
  state: State,
  { position = 0, height, yaw = 0, velocity = 0, climb, isLevel, mayJump = false }: Inflation,
): void {
  const P = syncCovariance(state);
  if (position || height || yaw) observerOf(P)?.expectInflation(mayJump);
  inflate(P, yawDirection(state, state.imu.p), yaw ** 2);
  for (const axis of isLevel ? [UNIT_X, UNIT_Y] : AXES) {
    inflate(P, shiftDirection(state, axis), position ** 2);
    inflate(P, driftDirection(state, axis), velocity ** 2);
  }
  if (height) inflate(P, shiftDirection(state, UNIT_Z), height ** 2);
  if (climb) inflate(P, driftDirection(state, UNIT_Z), climb ** 2);
}

/** Takes the error of the IMU's yaw out of the covariance, and with it the turn about `centre` that it gives all else. */
export function forgetYaw(state: State, centre: Vec3): void {
  const direction = yawDirection(state, centre).map((value) => -value);
  shear(syncCovariance(state), direction, yawBlock(state.imu));
}

/** The turn by `yaw` about the vertical that takes `from` to `to`. */
export function levelTransform(yaw: number, from: Vec3, to: Vec3): Transform {
  const R = yawRotation(yaw);
  return { R, p: sub(to, apply(R, from)) };
}

/** Expresses the state and its covariance in another level frame. */
export function changeFrame(state: State, T_new_old: Transform): void {
  const P = syncCovariance(state);
  const { imu, points } = state;
  const poses = allPoses(state);
  const rotations = poses.map((pose) => partOf(pose, 'rotation'));
  const change = addMat(T_new_old.R, IDENTITY, -1);
  const turned = [...rotations, ...positions(state).map(({ block }) => block), partOf(imu, 'velocity')];
  const couplings = turned.map(({ offset }) => ({ target: offset, source: offset, M: change }));
  observerOf(P)?.changeFrame(T_new_old, couplings);
  coupleCovariance(P.data, P.dimension, couplings);
  for (const pose of poses) pose.R = mul(T_new_old.R, pose.R);
  for (const variable of [...poses, ...points]) variable.p = transformPoint(T_new_old, variable.p);
  imu.v = apply(T_new_old.R, imu.v);
  for (const { values, isHeight } of state.parameters) if (isHeight) values[0] += T_new_old.p[2];
}
