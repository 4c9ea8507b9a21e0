// The gauge: any turn or shift of the whole graph that the priors leave free is fixed by holding the first pose.
import type { Transform } from '../../math/se3.js';
import { columnOf, diagonalBlock, diagonalize } from '../../math/small-matrix.js';
import { scale, type Vec3, vec3 } from '../../math/vec3.js';
import { AXES, type Factor, GaugeFactor, rigidInformation } from './factors.js';

/** A turn that the priors fix no better than this many radians is free, as is the heading under a parked robot's fixes. */
const FREE_TURN = 0.5;
/** Radians and metres. */
const [HELD_TURN, HELD_SHIFT] = [1e-5, 1e-3];
/** The gauge measures nothing: the first pose may really be off by this many times those sigmas. */
export const GAUGE_DOUBT = 1e5;

/** The priors must be linearized at `poses`. */
export function gaugeOf(priors: readonly Factor[], poses: readonly Transform[], held: Transform): GaugeFactor {
  const information = rigidInformation(priors, poses, poses[0].p);
  // Sigmas lie along the world's axes, so the shifts' block is diagonal. What no shift can undo is left for the turns.
  const ofTurns = diagonalBlock(information, 0, 3);
  const shifts = AXES.filter((_, axis) => information[7 * (3 + axis)] === 0);
  for (let k = 3; k < 6; k++) {
    if (information[7 * k] === 0) continue;
    for (let i = 0; i < 3; i++) {
      for (let j = 0; j < 3; j++) {
        ofTurns[3 * i + j] -= (information[6 * i + k] * information[6 * j + k]) / information[7 * k];
      }
    }
  }
  const directions = diagonalize(new Float64Array(9), ofTurns);
  const turns = [0, 1, 2].filter((i) => ofTurns[4 * i] < FREE_TURN ** -2).map((i) => vec3(columnOf(directions, i)));
  const weighted = (axes: Vec3[], sigma: number): Vec3[] => axes.map((axis) => scale(axis, 1 / sigma));
  return new GaugeFactor(held, weighted(turns, HELD_TURN), weighted(shifts, HELD_SHIFT));
}
