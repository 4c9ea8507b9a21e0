// The Rauch-Tung-Striebel recursion, from a filter's last segment to its first.
import { apply, type Mat3, mat3, mul, mulTransposed, skew, addMat, transpose } from '../../math/mat3.js';
import { compose, invert, type Transform } from '../../math/se3.js';
import { last } from '../../math/time.js';
import { add, norm, sub, vec3 } from '../../math/vec3.js';
import { addDrift, type Drift, reaches } from './drift.js';
import { addProduct, addTransposedProduct, looseFactor, pick, range, solveLower } from './matrix.js';
import { addExcess, corrected, difference } from './motion-error.js';
import type { SegmentStore } from './segment-store.js';
import { type Knot, KNOT_SIZE, type Motion, type Segment } from './segment.js';

/** A knot given all data, in the frame that the filter ended in. The covariances are those of the robot's body. */
export interface SmoothedKnot extends Motion, Pick<Knot, 't' | 'steps' | 'T_enu_level'> {
  positionCovariance: Mat3;
  rotationCovariance: Mat3;
}

export interface SmoothedSegment extends Pick<Segment, 'gravity' | 'T_imu_body'> {
  knots: SmoothedKnot[];
  /** Whether the pose jumps between its last knot and the next segment's first. */
  endsInJump: boolean;
}

/** What all later data does to the variables of a link. */
interface LinkUpdate {
  correction: Float64Array;
  change: Float64Array;
}

/** A smaller step, in metres and in radians, is spread over the poses before it. */
const LEAST_JUMP = { metres: 0.3, radians: 0.1 };

/** Applies the later data to the segment in place, and returns what both do to its own link. */
function absorb(segment: Segment, later?: LinkUpdate): LinkUpdate {
  const { correction, gain, knots, linkSize, linkChange } = segment;
  if (later) {
    const width = correction.length;
    const rows = range(0, later.correction.length);
    addProduct(correction, later.correction, gain, width);
    const weighted = addProduct(new Float64Array(gain.length), later.change, gain, width);
    const addChange = (covariance: Float64Array, variables: number[]): Float64Array =>
      addTransposedProduct(
        covariance,
        pick(gain, width, rows, variables),
        pick(weighted, width, rows, variables),
        variables.length,
      );
    addChange(linkChange, range(0, linkSize));
    knots.forEach(({ covariance }, k) => addChange(covariance, range(linkSize + KNOT_SIZE * k, KNOT_SIZE)));
  }
  return { correction: correction.slice(0, linkSize), change: linkChange };
}

/** The part of a knot's correction that the knot before it shares. */
function carriedBack({ filtered, withPrevious }: Knot, correction: Float64Array): Float64Array {
  const carried = new Float64Array(KNOT_SIZE);
  if (!withPrevious) return carried;
  const L = looseFactor(filtered, KNOT_SIZE);
  return addProduct(carried, solveLower(L, correction, 1), solveLower(L, withPrevious, KNOT_SIZE), KNOT_SIZE);
}

const moved = (T: Transform, motion: Motion): Motion => ({ ...compose(T, motion), v: apply(T.R, motion.v) });

function describe(knot: Knot, motion: Motion, T_final_world: Transform, T_imu_body: Transform): SmoothedKnot {
  const { t, steps, T_enu_level, covariance } = knot;
  const block = (row: number, column: number): Mat3 => mat3(covariance, row * KNOT_SIZE + column, KNOT_SIZE);
  // An error of the rotation swings the body about the position at which the filter linearised.
  const swing = transpose(skew(add(sub(motion.p, knot.p), apply(motion.R, T_imu_body.p))));
  const pθ = addMat(block(3, 0), mul(swing, block(0, 0)));
  const pp = addMat(addMat(block(3, 3), mul(swing, block(0, 3))), mulTransposed(pθ, swing));
  const turned = (P: Mat3): Mat3 => mulTransposed(mul(T_final_world.R, P), T_final_world.R);
  const covariances = { positionCovariance: turned(pp), rotationCovariance: turned(block(0, 0)) };
  return { t, steps, T_enu_level, ...moved(T_final_world, motion), ...covariances };
}

/**
 * Large corrections do not add up as vectors do, so the linear recursion leaves small steps between knots. Each is
 * handed back as one more correction, which fades as the knots' correlation does.
 * @param next the first knot of the next segment, in this one's frame, if the last knot must meet it
 */
function smoothKnots({ knots, correction, linkSize }: Segment, next?: Motion): Motion[] {
  const linear = (k: number): Float64Array =>
    correction.subarray(linkSize + KNOT_SIZE * k, linkSize + KNOT_SIZE * (k + 1));
  const end = knots.length - 1;
  let extra = next ? difference(next, corrected(knots[end], linear(end))) : new Float64Array(KNOT_SIZE);
  const motions: Motion[] = [];
  for (let k = end; k >= 0; k--) {
    const { sum, excess } = knots[k].corrections;
    motions.unshift(corrected(corrected(knots[k], linear(k)), extra));
    addExcess(extra, linear(k), sum);
    extra = carriedBack(
      knots[k],
      extra.map((value, i) => value + excess[i]),
    );
  }
  return motions;
}

const isJump = (step: Float64Array): boolean =>
  norm(vec3(step, 3)) > LEAST_JUMP.metres || norm(vec3(step, 0)) > LEAST_JUMP.radians;

const isFinite = ({ correction, change }: LinkUpdate): boolean =>
  correction.every(Number.isFinite) && change.every(Number.isFinite);

/** The smoothed segments that lead to the one at `place`, the latest first. Those of a single instant are left out. */
export function* smoothBackwards(store: SegmentStore, place: number | undefined): Generator<SmoothedSegment> {
  let T_final_start: Transform | undefined;
  let later: LinkUpdate | undefined;
  let next: Motion | undefined;
  let [isInflated, mayJump] = [false, false];
  let drifts: Drift[] = [];
  while (place !== undefined) {
    const segment = store.get(place);
    const { knots, gravity, T_imu_body, T_world_start } = segment;
    place = segment.previous;
    T_final_start ??= T_world_start;
    later = absorb(segment, later);
    // A filter whose numbers failed says nothing of the time before.
    if (!isFinite(later) || !knots.every(({ p }) => Number.isFinite(norm(p)))) later = next = undefined;
    else if (knots.length > 1) {
      const T_final_world = compose(T_final_start, invert(T_world_start));
      const motions = smoothKnots(segment, next && !isInflated ? moved(invert(T_final_world), next) : undefined);
      const smoothed = knots.map((knot, k) => describe(knot, motions[k], T_final_world, T_imu_body));
      const end = last(smoothed);
      const step = next && isInflated ? difference(next, end) : undefined;
      const endsInJump = step !== undefined && mayJump && isJump(step);
      drifts = drifts.filter((drift) => reaches(drift, end.t));
      if (step && !endsInJump) drifts.push({ t: end.t, step });
      next = { ...smoothed[0] };
      isInflated = mayJump = false;
      for (const drift of drifts) for (const knot of smoothed) addDrift(knot, drift);
      yield { knots: smoothed, gravity, T_imu_body, endsInJump };
    }
    isInflated ||= segment.isInflated;
    mayJump ||= segment.mayJump;
  }
}
