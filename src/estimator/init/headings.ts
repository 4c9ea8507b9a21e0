// Weighs filters that differ only in the heading that they started with: a Gaussian sum.
import { mulTransposed } from '../../math/mat3.js';
import type { Transform } from '../../math/se3.js';
import { yawOf } from '../../math/so3.js';
import { unboxedClone } from '../../math/unboxed.js';
import { Filter } from '../filter.js';
import { noteAid } from '../fusion/port.js';
import { inflate, totalVariance } from '../state/covariance.js';
import { settle, yawBlock } from '../state/state.js';
import { yawDirection } from '../state/world.js';
import { GUESSED_YAWS, GUESS_SIGMA } from './seed.js';

/** Linearised filters and real noise both overstate the evidence, so only this share of it counts. */
const EVIDENCE_SHARE = 0.5;
const LEAST_WEIGHT = 1e-5;
/** Filters whose headings are this share of a sigma apart have become one. */
const MERGING_SIGMAS = 0.25;

const yawVariance = ({ state }: Filter): number => totalVariance(state.covariance, yawBlock(state.imu));
const yawBetween = (a: Filter, b: Filter): number => yawOf(mulTransposed(a.state.imu.R, b.state.imu.R));
const weightBeside = (filter: Filter, leader: Filter): number =>
  Math.exp(EVIDENCE_SHARE * (filter.standing.logLikelihood - leader.standing.logLikelihood));

/** A filter in a frame of its own, moved into ENU under each guess at its heading. Also the likeliest one's T_enu_local. */
export function splitIntoGuesses({ session, memory }: Filter): { guesses: Filter[]; T_enu_local?: Transform } {
  const moved = GUESSED_YAWS.map((yaw) => {
    const guess = new Filter(session, unboxedClone(memory));
    const T_enu_local = guess.anchor.fuseKeyframes(yaw, GUESS_SIGMA);
    Object.assign(guess.standing, { anchored: true, isGuess: true });
    noteAid(guess, 1);
    return { guess, T_enu_local };
  });
  const guesses = rankGuesses(moved.map(({ guess }) => guess));
  return { guesses, T_enu_local: moved.find(({ guess }) => guess === guesses[0])?.T_enu_local };
}

/** The likeliest guess as the only filter, with the others' doubt in its covariance. */
export function mergeGuesses(filters: Filter[]): Filter {
  const [leader] = filters;
  const { state, standing } = leader;
  inflate(settle(state), yawDirection(state, state.imu.p), headingSpread(filters));
  standing.isGuess = false;
  standing.frame = 'enu';
  return leader;
}

/** The likeliest first, without those that are out of the race or the twins of likelier ones. */
export function rankGuesses(filters: Filter[]): Filter[] {
  const ranked = filters.toSorted((a, b) => b.standing.logLikelihood - a.standing.logLikelihood);
  return ranked.filter(
    (filter, k) =>
      k === 0 ||
      (weightBeside(filter, ranked[0]) > LEAST_WEIGHT &&
        ranked.slice(0, k).every((other) => yawBetween(filter, other) ** 2 > MERGING_SIGMAS ** 2 * yawVariance(other))),
  );
}

/** What the other guesses add to the variance of the first one's heading. */
export function headingSpread(filters: readonly Filter[]): number {
  if (filters.length === 1) return 0;
  const weights = filters.map((filter) => weightBeside(filter, filters[0]));
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  return filters.reduce((sum, filter, k) => sum + (weights[k] / total) * yawBetween(filter, filters[0]) ** 2, 0);
}

export const headingSigma = (filters: Filter[]): number => Math.sqrt(yawVariance(filters[0]) + headingSpread(filters));
