// Loops between the same two passes that agree with each other are true or false together, and so are fixes in a row.
// Two measurements agree if the short cycle through them and the odometry closes.
import { type Mat3, mul, mulTransposed, skew } from '../../math/mat3.js';
import { compose, IDENTITY_TRANSFORM, invert, type Transform, transformPoint } from '../../math/se3.js';
import {
  invertDestructively,
  product,
  productWithTranspose,
  quadraticForm,
  traceOfProduct,
} from '../../math/small-matrix.js';
import { log } from '../../math/so3.js';
import { distance, sub, type Vec3 } from '../../math/vec3.js';
import type { EdgeFactor, Factor, PositionFactor } from './factors.js';
import type { Edge, PositionPrior } from './pose-graph.js';

/** Poses between the ends of two measurements that are compared. */
const REACH = 10;
/** Of the earlier measurements within reach, this many are looked at, and this many compared. */
const [MOST_LOOKED_AT, MOST_COMPARED] = [200, 6];
const AGREEING_CHI_SQUARE = 50;
/** A cycle whose sigma is this many times a measurement's says nothing of it, as across a reset. */
const LOOSEST_CYCLE = 100;
/** The sigmas of a direction that an edge leaves free, in radians and metres. */
const [FREE_TURN, FREE_SHIFT] = [0.3, 10];

const [A, B, C] = [0, 1, 2].map(() => new Float64Array(36));

/** The cycle through two measurements: a sum of the errors of edges, as turns about `centre` and shifts. */
class Cycle {
  readonly covariance = new Float64Array(36);

  constructor(readonly centre: Vec3) {}

  /** An edge's error, which is given in the axes R and turns about the point `end`. */
  add(covariance: Float64Array, R: Mat3, end: Vec3): void {
    const swing = mul(skew(sub(end, this.centre)), R);
    A.fill(0);
    for (let i = 0; i < 3; i++) {
      for (let j = 0; j < 3; j++) {
        A[6 * i + j] = A[6 * (i + 3) + j + 3] = R[3 * i + j];
        A[6 * (i + 3) + j] = swing[3 * i + j];
      }
    }
    productWithTranspose(C, product(B, A, covariance), A);
    for (let i = 0; i < 36; i++) this.covariance[i] += C[i];
  }
}

/** The odometry between successive poses, put end to end. */
class Chain {
  readonly poses: Transform[] = [IDENTITY_TRANSFORM];
  /** From each pose to the next. */
  readonly #steps: (Edge | undefined)[];
  readonly #covariances = new Map<Edge, Float64Array>();

  constructor(count: number, edges: readonly Edge[]) {
    this.#steps = new Array<Edge | undefined>(count).fill(undefined);
    for (const edge of edges) {
      if (!edge.isLoop && Math.abs(edge.to - edge.from) === 1) this.#steps[Math.min(edge.from, edge.to)] = edge;
    }
    for (let i = 0; i + 1 < count; i++) {
      const step = this.#steps[i];
      this.poses.push(step ? compose(this.poses[i], forward(step)) : this.poses[i]);
    }
  }

  /** Adds an edge whose earlier pose is at `early`. */
  addEdge(cycle: Cycle, edge: Edge, early: Transform): void {
    let covariance = this.#covariances.get(edge);
    if (!covariance) {
      A.set(edge.information);
      for (let i = 0; i < 6; i++) A[7 * i] += (i < 3 ? FREE_TURN : FREE_SHIFT) ** -2;
      this.#covariances.set(edge, (covariance = invertDestructively(new Float64Array(36), A)));
    }
    const from = edge.from < edge.to ? early : compose(early, forward(edge));
    cycle.add(covariance, from.R, transformPoint(from, edge.T_from_to.p));
  }

  /** Adds the steps between two poses, which are moved by `placement`. False if a step is missing. */
  addSteps(cycle: Cycle, a: number, b: number, placement: Transform): boolean {
    for (let i = Math.min(a, b); i < Math.max(a, b); i++) {
      const step = this.#steps[i];
      if (!step) return false;
      this.addEdge(cycle, step, compose(placement, this.poses[i]));
    }
    return true;
  }
}

/** From an edge's earlier pose to its later one. */
const forward = ({ from, to, T_from_to }: Edge): Transform => (from < to ? T_from_to : invert(T_from_to));
const earlier = ({ from, to }: Factor | Edge): number => Math.min(from, to);
const later = ({ from, to }: Factor | Edge): number => Math.max(from, to);

function doLoopsAgree(chain: Chain, a: Edge, b: Edge): boolean {
  // Each loop says where the chain of the later pass lies beside that of the earlier one.
  const [byA, byB] = [a, b].map((loop) =>
    compose(compose(chain.poses[earlier(loop)], forward(loop)), invert(chain.poses[later(loop)])),
  );
  const end = chain.poses[later(b)].p;
  const centre = transformPoint(byB, end);
  const [cycle, ofA, ofB] = [0, 1, 2].map(() => new Cycle(centre));
  if (!chain.addSteps(cycle, earlier(a), earlier(b), IDENTITY_TRANSFORM)) return false;
  if (!chain.addSteps(cycle, later(a), later(b), byA)) return false;
  chain.addEdge(ofA, a, chain.poses[earlier(a)]);
  chain.addEdge(ofB, b, chain.poses[earlier(b)]);
  const covariance = cycle.covariance.map((value, i) => value + ofA.covariance[i] + ofB.covariance[i]);
  for (const own of [ofA, ofB]) {
    if (traceOfProduct(invertDestructively(A, own.covariance), covariance) > LOOSEST_CYCLE ** 2) return false;
  }
  const error = Float64Array.of(...log(mulTransposed(byA.R, byB.R)), ...sub(transformPoint(byA, end), centre));
  return quadraticForm(invertDestructively(A, covariance), error) < AGREEING_CHI_SQUARE;
}

/** Only their distance is compared, which does not depend on the heading. */
function doFixesAgree(chain: Chain, a: PositionPrior, b: PositionPrior): boolean {
  const [first, second] = [a, b].map(({ node, lever }) => transformPoint(chain.poses[node], lever));
  const cycle = new Cycle(second);
  if (!chain.addSteps(cycle, a.node, b.node, IDENTITY_TRANSFORM)) return false;
  const ofOdometry = cycle.covariance[21] + cycle.covariance[28] + cycle.covariance[35];
  const ofFixes = Math.max(a.sigma[0], a.sigma[1]) ** 2 + Math.max(b.sigma[0], b.sigma[1]) ** 2;
  if (ofOdometry > LOOSEST_CYCLE ** 2 * ofFixes) return false;
  const way = distance(first, second);
  const [east, north] = sub(a.position, b.position);
  return (Math.hypot(east, north) - way) ** 2 < AGREEING_CHI_SQUARE * (ofFixes + ofOdometry);
}

/** The sets that pairs which agree tie together. */
function connectedSets<F extends Factor>(factors: readonly F[], doAgree: (a: F, b: F) => boolean): F[][] {
  const sorted = factors.toSorted((a, b) => later(a) - later(b) || earlier(a) - earlier(b));
  const sets = sorted.map((factor) => [factor]);
  const setOf = new Map(sorted.map((factor, i) => [factor, sets[i]]));
  sorted.forEach((factor, index) => {
    const gapTo = (other: F): number => later(factor) - later(other) + Math.abs(earlier(factor) - earlier(other));
    const near = sorted
      .slice(Math.max(0, index - MOST_LOOKED_AT), index)
      .filter((other) => later(factor) - later(other) <= REACH && Math.abs(earlier(factor) - earlier(other)) <= REACH);
    for (const other of near.sort((a, b) => gapTo(a) - gapTo(b)).slice(0, MOST_COMPARED)) {
      const [own, its] = [setOf.get(factor), setOf.get(other)];
      if (!own || !its || own === its || !doAgree(other, factor)) continue;
      const [small, large] = own.length < its.length ? [own, its] : [its, own];
      for (const member of small.splice(0)) {
        large.push(member);
        setOf.set(member, large);
      }
    }
  });
  return sets.filter((set) => set.length > 0);
}

export function groupsOf(count: number, edges: readonly EdgeFactor[], fixes: readonly PositionFactor[]): Factor[][] {
  const chain = new Chain(
    count,
    edges.map(({ edge }) => edge),
  );
  const loops = edges.filter(({ edge }) => edge.isLoop);
  return [
    ...connectedSets(loops, (a, b) => doLoopsAgree(chain, a.edge, b.edge)),
    ...connectedSets(fixes, (a, b) => doFixesAgree(chain, a.prior, b.prior)),
  ];
}
