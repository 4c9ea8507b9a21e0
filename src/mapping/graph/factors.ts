// The measurements of a pose graph, as rows of unit noise. A pose's error is δθ and then δp, both in the world's axes.
import { apply, applyTransposed, mulTransposed, row, transposedMul } from '../../math/mat3.js';
import type { Transform } from '../../math/se3.js';
import { diagonalize } from '../../math/small-matrix.js';
import { leftJacobianInverse, log } from '../../math/so3.js';
import { cross, dot, normalize, scale, sub, UNIT_X, UNIT_Y, UNIT_Z, type Vec3, vec3, ZERO } from '../../math/vec3.js';
import type { Edge, GravityPrior, PositionPrior } from './pose-graph.js';

/** A row holds its gradient by the pose `from`, its gradient by the pose `to`, and its error. */
export const [BY_FROM, BY_TO, ERROR, WIDTH] = [0, 6, 12, 13];

export const AXES = [UNIT_X, UNIT_Y, UNIT_Z];

/** Information below this share of an edge's largest is rounding error. */
const ROUNDING = 1e-14;

export abstract class Factor {
  /** As of the last `linearize`. */
  readonly rows: Float64Array;

  /** A prior has the same node for `from` and `to`, and no gradient by `from`. */
  constructor(
    readonly from: number,
    readonly to: number,
    readonly rowCount: number,
  ) {
    this.rows = new Float64Array(rowCount * WIDTH);
  }

  abstract linearize(poses: readonly Transform[]): void;

  get isPrior(): boolean {
    return this.from === this.to;
  }

  get chiSquare(): number {
    let sum = 0;
    for (let at = ERROR; at < this.rows.length; at += WIDTH) sum += this.rows[at] * this.rows[at];
    return sum;
  }

  protected setPriorRow(index: number, byRotation: Vec3, byPosition: Vec3, error: number): void {
    for (let i = 0; i < 3; i++) {
      this.rows[index * WIDTH + BY_TO + i] = byRotation[i];
      this.rows[index * WIDTH + BY_TO + 3 + i] = byPosition[i];
    }
    this.rows[index * WIDTH + ERROR] = error;
  }
}

const [eigenvalues, eigenvectors] = [new Float64Array(36), new Float64Array(36)];

/** The rows of a U with Uᵀ U = information, one for each direction that it fixes. */
function squareRootOf(information: Float64Array): number[] {
  eigenvalues.set(information);
  diagonalize(eigenvectors, eigenvalues);
  let largest = 0;
  for (let i = 0; i < 6; i++) largest = Math.max(largest, eigenvalues[7 * i]);
  const rows: number[] = [];
  for (let i = 0; i < 6; i++) {
    if (!(eigenvalues[7 * i] > ROUNDING * largest)) continue;
    for (let j = 0; j < 6; j++) rows.push(Math.sqrt(eigenvalues[7 * i]) * eigenvectors[6 * j + i]);
  }
  return rows;
}

export class EdgeFactor extends Factor {
  readonly #root: number[];

  constructor(readonly edge: Edge) {
    const root = squareRootOf(edge.information);
    super(edge.from, edge.to, root.length / 6);
    this.#root = root;
  }

  linearize(poses: readonly Transform[]): void {
    const { R, p } = poses[this.from];
    const to = poses[this.to];
    const measured = this.edge.T_from_to;
    const way = sub(to.p, p);
    const turn = log(mulTransposed(transposedMul(R, to.R), measured.R));
    const shift = sub(applyTransposed(R, way), measured.p);
    const turnByRotation = mulTransposed(leftJacobianInverse(turn), R);
    const { rows } = this;
    const U = this.#root;
    for (let at = 0, u = 0; at < rows.length; at += WIDTH, u += 6) {
      const ofTurn: Vec3 = [U[u], U[u + 1], U[u + 2]];
      const ofShift: Vec3 = [U[u + 3], U[u + 4], U[u + 5]];
      const byRotation = applyTransposed(turnByRotation, ofTurn);
      const byPosition = apply(R, ofShift);
      const bySwing = cross(byPosition, way);
      for (let i = 0; i < 3; i++) {
        rows[at + BY_FROM + i] = bySwing[i] - byRotation[i];
        rows[at + BY_FROM + 3 + i] = -byPosition[i];
        rows[at + BY_TO + i] = byRotation[i];
        rows[at + BY_TO + 3 + i] = byPosition[i];
      }
      rows[at + ERROR] = dot(ofTurn, turn) + dot(ofShift, shift);
    }
  }
}

/** The error is taken in the pose's own axes, where a turn about the vertical changes it by exactly nothing. */
export class GravityFactor extends Factor {
  readonly #up: Vec3;
  readonly #weight: number;

  constructor({ node, up, sigma }: GravityPrior) {
    super(node, node, 3);
    this.#up = normalize(up);
    this.#weight = 1 / sigma;
  }

  linearize(poses: readonly Transform[]): void {
    const { R } = poses[this.to];
    const error = sub(row(R, 2), this.#up);
    for (let i = 0; i < 3; i++) {
      this.setPriorRow(i, [this.#weight * R[3 + i], -this.#weight * R[i], 0], ZERO, this.#weight * error[i]);
    }
  }
}

/** A sigma from this many metres on says that the axis was not measured. */
const UNMEASURED = 1e5;

export class PositionFactor extends Factor {
  /** The measured axes, each divided by its sigma. */
  readonly #axes: Vec3[];

  constructor(readonly prior: PositionPrior) {
    const axes = AXES.flatMap((axis, i) => (prior.sigma[i] < UNMEASURED ? [scale(axis, 1 / prior.sigma[i])] : []));
    super(prior.node, prior.node, axes.length);
    this.#axes = axes;
  }

  linearize(poses: readonly Transform[]): void {
    const { R, p } = poses[this.to];
    const lever = apply(R, this.prior.lever);
    const error = sub(lever, sub(this.prior.position, p));
    this.#axes.forEach((axis, i) => this.setPriorRow(i, cross(lever, axis), axis, dot(axis, error)));
  }
}

/** Keeps pose 0 from turning about some of the world's directions, and from moving along others. */
export class GaugeFactor extends Factor {
  /** Each direction's length is the inverse of its sigma. */
  constructor(
    readonly held: Transform,
    readonly turns: readonly Vec3[],
    readonly shifts: readonly Vec3[],
  ) {
    super(0, 0, turns.length + shifts.length);
  }

  linearize([{ R, p }]: readonly Transform[]): void {
    const turn = log(mulTransposed(R, this.held.R));
    const shift = sub(p, this.held.p);
    const byRotation = leftJacobianInverse(turn);
    this.turns.forEach((axis, i) => this.setPriorRow(i, applyTransposed(byRotation, axis), ZERO, dot(axis, turn)));
    this.shifts.forEach((axis, i) => this.setPriorRow(this.turns.length + i, ZERO, axis, dot(axis, shift)));
  }
}

/** A row's gradient by a rigid motion of its later pose: a turn about `centre`, and then a shift. */
export function rigidGradient(factor: Factor, index: number, poses: readonly Transform[], centre: Vec3): number[] {
  const at = index * WIDTH + (factor.from > factor.to ? BY_FROM : BY_TO);
  const { rows } = factor;
  const byPosition = vec3(rows, at + 3);
  const bySwing = cross(sub(poses[Math.max(factor.from, factor.to)].p, centre), byPosition);
  return [rows[at] + bySwing[0], rows[at + 1] + bySwing[1], rows[at + 2] + bySwing[2], ...byPosition];
}

/** The 6x6 information that linearized factors hold on such a motion of all their later poses. */
export function rigidInformation(factors: readonly Factor[], poses: readonly Transform[], centre: Vec3): Float64Array {
  const information = new Float64Array(36);
  for (const factor of factors) {
    for (let index = 0; index < factor.rowCount; index++) {
      const gradient = rigidGradient(factor, index, poses, centre);
      for (let i = 0; i < 6; i++) for (let j = 0; j < 6; j++) information[6 * i + j] += gradient[i] * gradient[j];
    }
  }
  return information;
}
