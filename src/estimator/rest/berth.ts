// The pose at which a robot rests is in the state, and clones are measured against it. So the robot can sway about it
// for hours and neither drift nor grow unsure, and nothing is learnt of where in the world it lies or points.
import { chiSquareQuantile } from '../../math/chi-square.js';
import { column, mulTransposed } from '../../math/mat3.js';
import { IDENTITY_TRANSFORM } from '../../math/se3.js';
import { log } from '../../math/so3.js';
import { cross, distance, dot, scale, sub, type Vec3, ZERO } from '../../math/vec3.js';
import { linearize } from '../fusion/linearize.js';
import { type Measurement, mountedPose, type SensorPose } from '../fusion/measurement.js';
import { augment, inflate, release, totalVariance } from '../state/covariance.js';
import { partOf, POSE_SIZE, type PoseVariable, settle, type State } from '../state/state.js';
import { update } from '../state/update.js';
import { AXES } from '../state/world.js';
import type { Trajectory } from '../trajectory/trajectory.js';

/** How far a parked robot strays from its berth: metres and radians. */
const SWAY = { position: 0.002, rotation: 0.0005 };
const GATE = 0.999999;
/** A pin stays while it is this near to the berth. */
const PIN = { metres: 0.01, sigmas: 3 };

const ENTRIES = Array.from({ length: POSE_SIZE }, (_, i) => i);

export function addBerth(state: State, { t, R, p, block }: PoseVariable): PoseVariable {
  const columns = ENTRIES.map((i) => block.offset + i);
  const identity = ENTRIES.flatMap((i) => ENTRIES.map((j) => Number(i === j)));
  const sway = ENTRIES.map((i) => (i < 3 ? SWAY.rotation : SWAY.position) ** 2);
  const berth = { t, R, p, block: augment(settle(state), columns, identity, sway) };
  state.anchors.push(berth);
  return berth;
}

export function removeBerth(state: State, berth: PoseVariable): void {
  release(state.covariance, berth.block);
  state.anchors.splice(state.anchors.indexOf(berth), 1);
}

/** The pose is the berth's. The rows' axes turn with the berth, or the noise of the shift would seem to show the heading. */
export function stillModel(berth: PoseVariable, pose: SensorPose): Measurement {
  const [moved, turned] = [sub(pose.p, berth.p), log(mulTransposed(pose.R, berth.R))];
  const rows = [0, 1, 2]
    .map((i) => column(berth.R, i))
    .flatMap((axis) => [
      {
        residual: -dot(axis, moved),
        variance: SWAY.position ** 2,
        byPose: [{ rotation: ZERO, position: axis }],
        byBlocks: [{ block: berth.block, values: [...cross(axis, moved), ...scale(axis, -1)] }],
      },
      {
        residual: -dot(axis, turned),
        variance: SWAY.rotation ** 2,
        byPose: [{ rotation: axis, position: ZERO }],
        byBlocks: [{ block: berth.block, values: [...scale(axis, -1), ...ZERO] }],
      },
    ]);
  return { poses: [pose], rows };
}

/** Ties the clone of time `t` to the berth. False if the filter knows that it is elsewhere. */
export function tieToBerth(trajectory: Trajectory, berth: PoseVariable, t: number): boolean {
  const system = linearize(stillModel(berth, mountedPose(trajectory.poseAt(t), IDENTITY_TRANSFORM)), trajectory);
  const threshold = chiSquareQuantile(POSE_SIZE, GATE);
  berth.t = t;
  return update(trajectory.state, system, (chiSquare) => Number(chiSquare <= threshold))?.correction !== undefined;
}

/**
 * A rest shows the IMU's biases, and they still correct the way that led there. A parked robot must not seem to move, so
 * it is reported at a pin for as long as the estimate allows that place.
 */
export function pinOf({ covariance }: State, berth: PoseVariable, pin = berth.p): Vec3 {
  const sigma = Math.sqrt(totalVariance(covariance, partOf(berth, 'position')));
  return distance(pin, berth.p) < PIN.metres + PIN.sigmas * sigma ? pin : berth.p;
}

/** The robot may have moved unseen, by this variance along each axis, while maps and landmarks stayed. */
export function doubtPlace(state: State, berth: PoseVariable | undefined, variance: number): void {
  const P = settle(state);
  for (const axis of AXES) {
    const direction = new Float64Array(P.dimension);
    for (const pose of [state.imu, ...state.clones, ...(berth ? [berth] : [])])
      direction.set(axis, partOf(pose, 'position').offset);
    inflate(P, direction, variance);
  }
}
