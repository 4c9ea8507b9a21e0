// The poses between two smoothed knots: the IMU's own path from the first, bent to meet the second.
import { integratePosition, integrateRate, integrateVelocity } from '../../estimator/state/propagate.js';
import { addMat, apply, type Mat3, mul } from '../../math/mat3.js';
import { compose, type Transform } from '../../math/se3.js';
import { exp } from '../../math/so3.js';
import { last } from '../../math/time.js';
import { add, cross, type Vec3, vec3 } from '../../math/vec3.js';
import type { SmoothedKnot } from './backward-pass.js';
import { bent, difference } from './motion-error.js';
import { type Motion, STEP } from './segment.js';

/** A smoothed pose of the robot's body. */
export type Sample = Omit<SmoothedKnot, 'steps' | 'T_enu_level'>;

function inertialPath(from: SmoothedKnot, steps: Float64Array, gravity: Vec3): (Motion & { t: number; rate: Vec3 })[] {
  const path = [{ t: from.t, R: from.R, p: from.p, v: from.v, rate: vec3(steps, STEP.rate0) }];
  for (let at = 0; at < steps.length; at += STEP.width) {
    const before = last(path);
    const [t, rate] = [steps[at + STEP.t], vec3(steps, at + STEP.rate1)];
    const dt = t - before.t;
    const R = mul(before.R, exp(integrateRate(vec3(steps, at + STEP.rate0), rate, dt)));
    const a0 = add(apply(before.R, vec3(steps, at + STEP.force0)), gravity);
    const a1 = add(apply(R, vec3(steps, at + STEP.force1)), gravity);
    const p = integratePosition(before.p, before.v, a0, a1, dt);
    path.push({ t, R, p, v: integrateVelocity(before.v, a0, a1, dt), rate });
  }
  return path;
}

const blend = (A: Mat3, B: Mat3, share: number): Mat3 => addMat(A, addMat(B, A, -1), share);

/** A sample for each step and for both knots. */
export function samplesBetween(from: SmoothedKnot, to: SmoothedKnot, gravity: Vec3, T_imu_body: Transform): Sample[] {
  const path = inertialPath(from, to.steps, gravity);
  const [miss, span] = [difference(to, last(path)), to.t - from.t];
  return path.map((point) => {
    const s = (point.t - from.t) / span;
    const { R, p, v } = bent(point, miss, s, span);
    const body = compose({ R, p }, T_imu_body);
    return {
      t: point.t,
      R: body.R,
      p: body.p,
      v: add(v, apply(R, cross(point.rate, T_imu_body.p))),
      positionCovariance: blend(from.positionCovariance, to.positionCovariance, s),
      rotationCovariance: blend(from.rotationCovariance, to.rotationCovariance, s),
    };
  });
}
