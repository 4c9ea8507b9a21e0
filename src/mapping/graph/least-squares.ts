// Gauss-Newton over factors that are all believed. It has a line search and no damping, which would hold back the
// slow bends of a long drive.
import { apply, mul, transposedMul } from '../../math/mat3.js';
import type { Transform } from '../../math/se3.js';
import { exp, leftJacobian } from '../../math/so3.js';
import { add, scale, vec3 } from '../../math/vec3.js';
import { chordalPoses } from './chordal.js';
import { BY_FROM, BY_TO, EdgeFactor, ERROR, type Factor, WIDTH } from './factors.js';
import { gaugeOf } from './gauge.js';
import { SparseCholesky } from './sparse-cholesky.js';

const MOST_HALVINGS = 12;
/** A step may raise the cost, as long as it stays under the highest of this many earlier ones. */
const REMEMBERED_COSTS = 3;
/** A guess that misses an edge's rotation by more than this many radians competes with the chordal start. */
const FAR_TURN = 0.3;
/** Of the chi-square. A step that promises less moves no pose by more than a thousandth of its sigma. */
const NEGLIGIBLE_GAIN = 1e-6;

export interface Effort {
  mostSteps: number;
  /** It stops when a step promises less than this share of the cost. */
  leastGain: number;
}

/** A step is taken as a screw motion, so that a part of the graph that turns as a whole keeps its shape. */
function moved(poses: readonly Transform[], step: Float64Array, share: number): Transform[] {
  return poses.map(({ R, p }, i) => {
    const turn = scale(vec3(step, 6 * i), share);
    return { R: mul(exp(turn), R), p: add(p, apply(leftJacobian(turn), scale(vec3(step, 6 * i + 3), share))) };
  });
}

/** Adds Aᵀ B to the 6x6 block at `at`, where A and B are the six columns of `rows` that start at `a` and at `b`. */
function addProduct(blocks: Float64Array, at: number, rows: Float64Array, a: number, b: number): void {
  for (let i = 0; i < 6; i++, at += 6) {
    // prettier-ignore
    let s0 = 0, s1 = 0, s2 = 0, s3 = 0, s4 = 0, s5 = 0;
    for (let left = a + i, right = b; left < rows.length; left += WIDTH, right += WIDTH) {
      const x = rows[left];
      s0 += x * rows[right];
      s1 += x * rows[right + 1];
      s2 += x * rows[right + 2];
      s3 += x * rows[right + 3];
      s4 += x * rows[right + 4];
      s5 += x * rows[right + 5];
    }
    blocks[at] += s0;
    blocks[at + 1] += s1;
    blocks[at + 2] += s2;
    blocks[at + 3] += s3;
    blocks[at + 4] += s4;
    blocks[at + 5] += s5;
  }
}

export class LeastSquares {
  /** After `minimize`, the factors are linearized at these poses, and `system` is factorized there. */
  poses: Transform[];
  readonly factors: readonly Factor[];
  readonly system: SparseCholesky;
  #cost: number;

  /** @param held what pose 0 keeps in the directions that no prior fixes */
  constructor(factors: readonly Factor[], guess: Transform[], held: Transform) {
    const priors = factors.filter(({ isPrior }) => isPrior);
    for (const prior of priors) prior.linearize(guess);
    this.factors = [...factors, gaugeOf(priors, guess, held)];
    const edges = factors.flatMap((factor) => (factor instanceof EdgeFactor ? [factor.edge] : []));
    this.system = new SparseCholesky(guess.length, edges, 6);

    const isFar = edges.some(({ from, to, T_from_to }) => {
      const miss = transposedMul(mul(guess[from].R, T_from_to.R), guess[to].R);
      return miss[0] + miss[4] + miss[8] < 1 + 2 * Math.cos(FAR_TURN);
    });
    const chordal = isFar ? chordalPoses(guess, edges) : undefined;
    this.poses = chordal && this.#linearize(chordal) < this.#linearize(guess) ? chordal : guess;
    this.#cost = this.#linearize(this.poses);
  }

  minimize({ mostSteps, leastGain }: Effort): void {
    const costs = [this.#cost];
    for (;;) {
      const descent = this.#sumNormalEquations();
      this.system.factorize();
      const step = this.system.solve(descent.slice());
      const gain = step.reduce((sum, value, i) => sum + value * descent[i], 0);
      if (costs.length > mostSteps || gain < NEGLIGIBLE_GAIN + leastGain * this.#cost) return;
      if (!this.#advance(step, Math.max(...costs.slice(-REMEMBERED_COSTS)))) return;
      costs.push(this.#cost);
    }
  }

  /** Takes as much of the step as leaves the cost under `bound`. False if no part of it does. */
  #advance(step: Float64Array, bound: number): boolean {
    for (let halvings = 0; halvings <= MOST_HALVINGS; halvings++) {
      const poses = moved(this.poses, step, 2 ** -halvings);
      const cost = this.#linearize(poses);
      if (!(cost < bound)) continue;
      [this.poses, this.#cost] = [poses, cost];
      return true;
    }
    this.#linearize(this.poses);
    return false;
  }

  /** Returns the cost. */
  #linearize(poses: readonly Transform[]): number {
    let cost = 0;
    for (const factor of this.factors) {
      factor.linearize(poses);
      cost += factor.chiSquare;
    }
    return cost;
  }

  /** Fills the system with Jᵀ J, and returns −Jᵀ e. */
  #sumNormalEquations(): Float64Array {
    const [diagonal, offDiagonal] = [this.system.diagonal.fill(0), this.system.offDiagonal.fill(0)];
    const descent = new Float64Array(6 * this.poses.length);
    let pair = 0;
    for (const { from, to, rows, isPrior } of this.factors) {
      addProduct(diagonal, 36 * to, rows, BY_TO, BY_TO);
      if (!isPrior) {
        addProduct(diagonal, 36 * from, rows, BY_FROM, BY_FROM);
        addProduct(offDiagonal, 36 * pair++, rows, BY_FROM, BY_TO);
      }
      for (let at = 0; at < rows.length; at += WIDTH) {
        for (let i = 0; i < 6; i++) {
          descent[6 * from + i] -= rows[at + BY_FROM + i] * rows[at + ERROR];
          descent[6 * to + i] -= rows[at + BY_TO + i] * rows[at + ERROR];
        }
      }
    }
    return descent;
  }
}
