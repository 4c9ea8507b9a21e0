// The pose at which a robot is parked is in the state, and clones are measured against it. So the robot can sway about
// that pose for hours without drift or growing variance, and the filter learns nothing of its position or heading in
// the world.
import { chiSquareQuantile } from '../../math/chi-square.js';
import { column, mulTransposed } from '../../math/mat3.js';
import { IDENTITY_TRANSFORM } from '../../math/se3.js';
import { log } from '../../math/so3.js';
import { cross, distance, dot, scale, sub, type Vec3, ZERO } from '../../math/vec3.js';
import { linearize } from '../fusion/linearize.js';
import { type Measurement, mountedPose, type SensorPose } from '../fusion/measurement.js';
import { augment, inflate, release, totalVariance } from '../state/covariance.js';
import { partOf, POSE_SIZE, type PoseVariable, type State, syncCovariance } from '../state/state.js';
import { update } from '../state/update.js';
import { AXES } from '../state/world.js';
import type { Trajectory } from '../trajectory/trajectory.js';

/** How far a robot sways about its parked pose, in metres and radians. */
const SWAY = { position: 0.002, rotation: 0.0005 };
const GATE = 0.999999;
/** The reported position stays fixed while it is within these metres plus sigmas of the parked pose. */
const REPORTED_WITHIN = { metres: 0.01, sigmas: 3 };

const ENTRIES = Array.from({ length: POSE_SIZE }, (_, i) => i);

export function addParkedPose(state: State, { t, R, p, block }: PoseVariable): PoseVariable {
  const columns = ENTRIES.map((i) => block.offset + i);
  const identity = ENTRIES.flatMap((i) => ENTRIES.map((j) => Number(i === j)));
  const sway = ENTRIES.map((i) => (i < 3 ? SWAY.rotation : SWAY.position) ** 2);
  const parkedPose = { t, R, p, block: augment(syncCovariance(state), columns, identity, sway) };
  state.fixedPoses.push(parkedPose);
  return parkedPose;
}

export function removeParkedPose(state: State, parkedPose: PoseVariable): void {
  release(state.covariance, parkedPose.block);
  state.fixedPoses.splice(state.fixedPoses.indexOf(parkedPose), 1);
}

/**
 * The robot's pose equals the parked pose. The rows' axes turn with the parked pose, or the sway would seem to show the
 * heading.
 */
export function standstillModel(parkedPose: PoseVariable, pose: SensorPose): Measurement {
  const [moved, turned] = [sub(pose.p, parkedPose.p), log(mulTransposed(pose.R, parkedPose.R))];
  const rows = [0, 1, 2]
    .map((i) => column(parkedPose.R, i))
    .flatMap((axis) => [
      {
        residual: -dot(axis, moved),
        variance: SWAY.position ** 2,
        byPose: [{ rotation: ZERO, position: axis }],
        byBlocks: [{ block: parkedPose.block, values: [...cross(axis, moved), ...scale(axis, -1)] }],
      },
      {
        residual: -dot(axis, turned),
        variance: SWAY.rotation ** 2,
        byPose: [{ rotation: axis, position: ZERO }],
        byBlocks: [{ block: parkedPose.block, values: [...scale(axis, -1), ...ZERO] }],
      },
    ]);
  return { poses: [pose], rows };
}

/** Fuses that the clone of time `t` lies at the parked pose. False if the gate rejects that. */
export function tieToParkedPose(trajectory: Trajectory, parkedPose: PoseVariable, t: number): boolean {
  const system = linearize(
    standstillModel(parkedPose, mountedPose(trajectory.poseAt(t), IDENTITY_TRANSFORM)),
    trajectory,
  );
  const threshold = chiSquareQuantile(POSE_SIZE, GATE);
  parkedPose.t = t;
  return update(trajectory.state, system, (chiSquare) => Number(chiSquare <= threshold))?.correction !== undefined;
}

/**
 * The position to report while parked. A standstill shows the IMU's biases, which keeps correcting the path that led
 * there. But a parked robot must not seem to move, so the reported position stays fixed for as long as the estimate
 * allows it.
 */
export function reportedPositionOf(
  { covariance }: State,
  parkedPose: PoseVariable,
  reportedPosition = parkedPose.p,
): Vec3 {
  const sigma = Math.sqrt(totalVariance(covariance, partOf(parkedPose, 'position')));
  return distance(reportedPosition, parkedPose.p) < REPORTED_WITHIN.metres + REPORTED_WITHIN.sigmas * sigma
    ? reportedPosition
    : parkedPose.p;
}

/**
 * Adds `variance` along each axis to the robot's poses, for motion that went unseen. Maps and landmarks keep their
 * variance.
 */
export function inflatePosition(state: State, parkedPose: PoseVariable | undefined, variance: number): void {
  const P = syncCovariance(state);
  for (const axis of AXES) {
    const direction = new Float64Array(P.dimension);
    for (const pose of [state.imu, ...state.clones, ...(parkedPose ? [parkedPose] : [])])
      direction.set(axis, partOf(pose, 'position').offset);
    inflate(P, direction, variance);
  }
}
