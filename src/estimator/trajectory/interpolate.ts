// On-manifold interpolation (paper, section 4). With node 0 as the base, a guide G(t) = R₀ R_path(t₀)ᵀ R_path(t), and
// Lagrange weights w:
//
//   R(t) = exp(Σ wⱼ φⱼ) G(t),   φⱼ = log(Rⱼ G(tⱼ)ᵀ)
//   p(t) = Σ wⱼ pⱼ + the amount by which the path, turned like the guide, leaves its own polynomial
//
// Without a path the guide is R₀, and these are the paper's polynomials.
import { addMat, apply, IDENTITY, type Mat3, mul, mulTransposed, scaleMat, skew, ZERO_MAT3 } from '../../math/mat3.js';
import { exp, leftJacobian, leftJacobianInverse, log } from '../../math/so3.js';
import { add, addScaled, scale, sub, type Vec3, ZERO } from '../../math/vec3.js';
import type { PoseVariable } from '../state/state.js';
import { type InertialPath, pathAt, type PathPoint } from './inertial-path.js';
import { lagrangeWeights } from './stencil.js';

/** δθ(t) = Σ rotationByRotation δθⱼ, and δp(t) = Σ weight δpⱼ + positionByRotation δθⱼ. */
export interface NodeJacobian {
  node: PoseVariable;
  weight: number;
  rotationByRotation: Mat3;
  positionByRotation: Mat3;
}

/** The rates are in the world frame, and are also the pose's Jacobian by the time. */
export interface InterpolatedPose {
  t: number;
  R: Mat3;
  p: Vec3;
  velocity: Vec3;
  angularVelocity: Vec3;
  nodes: NodeJacobian[];
}

export interface Guide {
  path: InertialPath;
  gravity: Vec3;
}

const STILL: PathPoint = { t: 0, R: IDENTITY, p: ZERO, v: ZERO, rate: ZERO };

const weighted = (vectors: Vec3[], weights: number[]): Vec3 =>
  vectors.reduce((sum, vector, j) => addScaled(sum, vector, weights[j]), ZERO);

function nodeJacobians(nodes: PoseVariable[], weights: number[], logs: Vec3[], φ: Vec3, bulge: Vec3): NodeJacobian[] {
  const spread = leftJacobian(φ);
  let byBase = exp(φ);
  const others = nodes.slice(1).map((node, i) => {
    const weight = weights[i + 1];
    const φj = logs[i + 1];
    // δφⱼ = Jl⁻¹(φⱼ) δθⱼ − Jl⁻¹(−φⱼ) δθ₀
    byBase = addMat(byBase, mul(spread, leftJacobianInverse(scale(φj, -1))), -weight);
    const rotationByRotation = scaleMat(mul(spread, leftJacobianInverse(φj)), weight);
    return { node, weight, rotationByRotation, positionByRotation: ZERO_MAT3 };
  });
  return [
    { node: nodes[0], weight: weights[0], rotationByRotation: byBase, positionByRotation: skew(scale(bulge, -1)) },
    ...others,
  ];
}

/** The IMU's pose at `t` from a polynomial through all of `nodes`. */
export function interpolate(nodes: PoseVariable[], t: number, guide?: Guide): InterpolatedPose {
  const { values, slopes } = lagrangeWeights(nodes, t);
  const guideAt = (time: number): PathPoint => (guide ? pathAt(guide.path, time) : STILL);
  const [base] = nodes;
  const here = guideAt(t);
  const marks = nodes.map((node) => guideAt(node.t));
  const R_world_path = mulTransposed(base.R, marks[0].R);

  const logs = nodes.map((node, j) => (j === 0 ? ZERO : log(mulTransposed(node.R, mul(R_world_path, marks[j].R)))));
  const φ = weighted(logs, values);
  const R = mul(exp(φ), mul(R_world_path, here.R));
  const angularVelocity = add(apply(leftJacobian(φ), weighted(logs, slopes)), apply(R, here.rate));

  // Everything is taken relative to t, where the guide has the velocity here.v and has not fallen yet.
  const pathOffsets = marks.map((mark) => sub(here.p, mark.p));
  const bulge = apply(R_world_path, weighted(pathOffsets, values));
  const bulgeRate = apply(R_world_path, add(here.v, weighted(pathOffsets, slopes)));
  const gravity = guide?.gravity ?? ZERO;
  const offsets = nodes.map((node) => addScaled(sub(node.p, base.p), gravity, -((node.t - t) ** 2) / 2));
  const p = add(add(base.p, weighted(offsets, values)), bulge);
  const velocity = add(weighted(offsets, slopes), bulgeRate);

  return { t, R, p, velocity, angularVelocity, nodes: nodeJacobians(nodes, values, logs, φ, bulge) };
}
