// x ← x ⊞ Δ, and what that does to the errors.
//
// A turn of the world moves a position or velocity x by δθ × x. The covariance is kept as that of the invariant error
// δx + x̂ × δθ, in which no correction can make heading or position look observable. In terms of δx, a step Δx of the
// estimate therefore means δx -= Δx × δθ.
import { type Coupling, scalarCoupling } from '../../math/congruence.js';
import { addMat, apply, IDENTITY, mul, scaleMat, skew } from '../../math/mat3.js';
import { exp, leftJacobian, log } from '../../math/so3.js';
import { add, addScaled, cross, dot, norm, normalize, scale, sub, type Vec3, vec3, ZERO } from '../../math/vec3.js';
import type { Block } from './covariance.js';
import { allPoses, type Parameter, partOf, type PointVariable, type State } from './state.js';

/** The step of a position or velocity along the screw motion that the invariant error implies. */
const stepOf = (block: Block, rotation: Block, Δ: Float64Array): Vec3 =>
  apply(leftJacobian(vec3(Δ, rotation.offset)), vec3(Δ, block.offset));

function carry(x: Vec3, block: Block, rotation: Block, Δ: Float64Array, couplings: Coupling[]): Vec3 {
  const step = stepOf(block, rotation, Δ);
  couplings.push({ target: block.offset, source: rotation.offset, M: skew(scale(step, -1)) });
  return add(x, step);
}

/** One correction may change a depth by at most this factor. */
const LARGEST_STRETCH = 4;

/**
 * Corrects a landmark. Bearings measure a point's direction and inverse depth nearly linearly, but not its position. So
 * the point moves in those coordinates, as seen from the clone that placed it, and its error turns and stretches with
 * the ray. The stretch keeps the scale of the scene, which bearings alone cannot show, from seeming observable.
 */
function carrySeenPoint(
  point: PointVariable,
  { lever, timeOffset, t }: NonNullable<PointVariable['seen']>,
  { imu, clones, covariance }: State,
  Δ: Float64Array,
  couplings: Coupling[],
): void {
  const viewer = clones.find((clone) => clone.t >= t) ?? imu;
  const [rotation, position] = [partOf(viewer, 'rotation'), partOf(viewer, 'position')];
  const turn = vec3(Δ, rotation.offset);
  const fromViewer = sub(point.p, viewer.p);
  const apex = apply(viewer.R, vec3(lever.values));
  const leverStep = lever.block ? apply(viewer.R, vec3(Δ, lever.block.offset)) : ZERO;
  const apexStep = timeOffset.block ? addScaled(leverStep, imu.v, Δ[timeOffset.block.offset]) : leverStep;
  const viewerStep = add(add(vec3(Δ, position.offset), cross(turn, fromViewer)), apexStep);
  const relativeStep = sub(vec3(Δ, point.block.offset), viewerStep);
  const ray = sub(fromViewer, apex);
  const depth = norm(ray);
  const before = scale(ray, 1 / depth);
  const along = dot(before, relativeStep) / depth;
  const stretch = 1 / Math.min(Math.max(1 - along, 1 / LARGEST_STRETCH), LARGEST_STRETCH);
  const R = exp(turn);
  const after = apply(R, normalize(addScaled(scale(before, 1 - along), relativeStep, 1 / depth)));
  const moved = add(stepOf(position, rotation, Δ), addScaled(apply(R, add(apex, apexStep)), after, stretch * depth));

  const G = scaleMat(exp(cross(before, after)), stretch);
  const target = point.block.offset;
  couplings.push(
    { target, source: target, M: addMat(G, IDENTITY, -1) },
    { target, source: position.offset, M: addMat(IDENTITY, G, -1) },
    { target, source: rotation.offset, M: addMat(mul(G, skew(fromViewer)), skew(moved), -1) },
  );
  if (lever.block) couplings.push({ target, source: lever.block.offset, M: mul(addMat(R, G, -1), viewer.R) });
  if (timeOffset.block) {
    const byTime = sub(add(imu.v, vec3(Δ, partOf(imu, 'velocity').offset)), apply(G, imu.v));
    couplings.push(scalarCoupling(target, timeOffset.block.offset, byTime, covariance.dimension));
  }
  point.p = add(viewer.p, moved);
}

export function moveParameter(parameter: Parameter, Δ: ArrayLike<number>, offset = 0): void {
  const { values } = parameter;
  parameter.values = parameter.isRotation
    ? [...log(mul(exp(vec3(values)), exp(vec3(Δ, offset))))]
    : values.map((value, i) => value + Δ[offset + i]);
}

/**
 * Sensors observe each other's mounts well, and the IMU's axes only weakly. A turn of all mounts together is a single
 * error in the IMU's frame, so a mount's error is carried in that frame: no correction then makes that turn look
 * observable.
 */
function carryMount({ block, isRotation, mountRotation }: Parameter, Δ: Float64Array, couplings: Coupling[]): void {
  if (!block) return;
  const back = scale(vec3(Δ, block.offset), -1);
  if (isRotation) couplings.push({ target: block.offset, source: block.offset, M: addMat(exp(back), IDENTITY, -1) });
  else if (mountRotation?.block) {
    const M = mul(skew(back), exp(vec3(mountRotation.values)));
    couplings.push({ target: block.offset, source: mountRotation.block.offset, M });
  }
}

/** Moves the estimates, and returns the map from the old errors to the new. */
export function moveEstimates(state: State, Δ: Float64Array): Coupling[] {
  const { imu, fixedPoses, points, parameters } = state;
  const couplings: Coupling[] = [];
  for (const point of points) {
    const { seen } = point;
    if (seen) carrySeenPoint(point, seen, state, Δ, couplings);
    else point.p = carry(point.p, point.block, partOf(imu, 'rotation'), Δ, couplings);
  }
  for (const pose of allPoses(state)) {
    // A map's rotation error includes a mount's. Carried by its own rotation, the map would part from the robot at
    // every correction.
    const rotation = partOf(fixedPoses.includes(pose) ? imu : pose, 'rotation');
    pose.R = mul(exp(vec3(Δ, partOf(pose, 'rotation').offset)), pose.R);
    pose.p = carry(pose.p, partOf(pose, 'position'), rotation, Δ, couplings);
  }
  // An error of the time offset displaces a map along the velocity, so a correction of the velocity changes that
  // coupling.
  const velocityStep = vec3(Δ, partOf(imu, 'velocity').offset);
  for (const pose of fixedPoses) {
    const source = pose.timeOffset?.block?.offset;
    if (source !== undefined)
      couplings.push(scalarCoupling(partOf(pose, 'position').offset, source, velocityStep, state.covariance.dimension));
  }
  imu.v = carry(imu.v, partOf(imu, 'velocity'), partOf(imu, 'rotation'), Δ, couplings);
  imu.gyroBias = add(imu.gyroBias, vec3(Δ, partOf(imu, 'gyroBias').offset));
  imu.accelBias = add(imu.accelBias, vec3(Δ, partOf(imu, 'accelBias').offset));
  for (const parameter of parameters) carryMount(parameter, Δ, couplings);
  for (const parameter of parameters) if (parameter.block) moveParameter(parameter, Δ, parameter.block.offset);
  return couplings;
}
