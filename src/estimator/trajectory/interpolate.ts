// On-manifold interpolation (paper, section 4). With node 0 as the base, a guide G(t) = R₀ R_path(t₀)ᵀ R_path(t), and
// Lagrange weights w:
//
//   R(t) = exp(Σ wⱼ φⱼ) G(t),   φⱼ = log(Rⱼ G(tⱼ)ᵀ)
//   p(t) = Σ wⱼ pⱼ + the amount by which the path, turned like the guide, leaves its own polynomial
//
// Without a path the guide is R₀, and these are the paper's polynomials.
import { addMat, apply, IDENTITY, type Mat3, mul, mulTransposed, scaleMat, skew, ZERO_MAT3 } from '../../math/mat3.js';
import { exp, leftJacobian, leftJacobianInverse, log } from '../../math/so3.js';
import { add, addScaled, running, scale, sub, type Vec3, ZERO } from '../../math/vec3.js';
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

const guideAt = (guide: Guide | undefined, t: number): PathPoint => (guide ? pathAt(guide.path, t) : STILL);

function weighted(vectors: Vec3[], weights: number[]): Vec3 {
  const sum = running();
  for (let j = 0; j < vectors.length; j++) for (let i = 0; i < 3; i++) sum[i] += weights[j] * vectors[j][i];
  return sum;
}

function nodeJacobians(nodes: PoseVariable[], weights: number[], logs: Vec3[], φ: Vec3, bulge: Vec3): NodeJacobian[] {
  const spread = leftJacobian(φ);
  let byBase = exp(φ);
  const positionByRotation = skew(scale(bulge, -1));
  const jacobians = [{ node: nodes[0], weight: weights[0], rotationByRotation: byBase, positionByRotation }];
  for (let j = 1; j < nodes.length; j++) {
    const weight = weights[j];
    let rotationByRotation = ZERO_MAT3;
    if (weight !== 0) {
      // δφⱼ = Jl⁻¹(φⱼ) δθⱼ − Jl⁻¹(−φⱼ) δθ₀, and Jl⁻¹(−φ) is the transpose of Jl⁻¹(φ).
      const inverse = leftJacobianInverse(logs[j]);
      byBase = addMat(byBase, mulTransposed(spread, inverse), -weight);
      rotationByRotation = scaleMat(mul(spread, inverse), weight);
    }
    jacobians.push({ node: nodes[j], weight, rotationByRotation, positionByRotation: ZERO_MAT3 });
  }
  jacobians[0].rotationByRotation = byBase;
  return jacobians;
}

/** The IMU's pose at `t` from a polynomial through all of `nodes`. */
export function interpolate(nodes: PoseVariable[], t: number, guide?: Guide): InterpolatedPose {
  const { values, slopes } = lagrangeWeights(nodes, t);
  const base = nodes[0];
  const here = guideAt(guide, t);
  const baseMark = guideAt(guide, base.t);
  const R_world_path = mulTransposed(base.R, baseMark.R);
  const gravity = guide?.gravity ?? ZERO;

  // Positions are taken relative to t, where the guide has the velocity here.v and has not fallen yet.
  const logs: Vec3[] = [];
  const pathOffsets: Vec3[] = [];
  const offsets: Vec3[] = [];
  for (const node of nodes) {
    const mark = node === base ? baseMark : guideAt(guide, node.t);
    logs.push(node === base ? ZERO : log(mulTransposed(node.R, mul(R_world_path, mark.R))));
    pathOffsets.push(sub(here.p, mark.p));
    offsets.push(addScaled(sub(node.p, base.p), gravity, -((node.t - t) ** 2) / 2));
  }

  const φ = weighted(logs, values);
  const R = mul(exp(φ), mul(R_world_path, here.R));
  const angularVelocity = add(apply(leftJacobian(φ), weighted(logs, slopes)), apply(R, here.rate));

  const bulge = apply(R_world_path, weighted(pathOffsets, values));
  const bulgeRate = apply(R_world_path, add(here.v, weighted(pathOffsets, slopes)));
  const p = add(add(base.p, weighted(offsets, values)), bulge);
  const velocity = add(weighted(offsets, slopes), bulgeRate);

  return { t, R, p, velocity, angularVelocity, nodes: nodeJacobians(nodes, values, logs, φ, bulge) };
}
