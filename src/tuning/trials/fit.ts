// How well a run of the estimator explained a recording, and whether one run did so clearly better than another.
import { deviation, mean, sum } from 'd3-array';
import type { InnovationReport } from '../../estimator/index.js';
import type { CalibrationReport } from '../../protocol/calibration.js';

export interface SensorFit {
  /** The mean surprise of its values: a negative log-likelihood, which `surpriseOf` defines. */
  surprise: number;
  /** The share of its packets that were rejected or lost. */
  unused: number;
  /** The median chi-square for each value, against the noise that the rig states. */
  innovation: number;
  /** The median factor by which the filter raised that noise. */
  noiseScale: number;
}

export interface Fit {
  /** For each stretch of the recording: the sum of the sensors' surprises. */
  stretches: number[];
  sensors: Record<string, SensorFit>;
  resets: number;
  calibration: CalibrationReport;
}

/** The surprise of a value that is rejected, or that the filter never got to see. */
export const MOST_SURPRISE = 5;
/** The degrees of freedom of the Student's t that stands for a sensor's noise, so that outliers do not decide. */
const TAILS = 4;

/**
 * The negative log-likelihood of a measurement, for each of its values, less that of a perfect prediction under the
 * stated noise. It does not depend on units, and a filter gains nothing by being unsure.
 */
export const surpriseOf = ({ degrees, chiSquare, widening }: InnovationReport): number =>
  Math.min(((TAILS + degrees) * Math.log1p(chiSquare / TAILS) + widening) / (2 * degrees), MOST_SURPRISE);

export const totalOf = ({ stretches }: Fit): number => mean(stretches) ?? Infinity;

/** The sensors are in conflict if more of some sensor's packets are unused, or if there is a reset. */
const CONFLICT = 0.05;

export const hasConflict = ({ sensors, resets }: Fit): boolean =>
  resets > 0 || Object.values(sensors).some(({ unused }) => unused > CONFLICT);

/** The filter has given up on a sensor of which this share is unused. */
const REJECTED = 0.2;

export const isRejected = ({ unused }: SensorFit): boolean => unused > REJECTED;

/** A gain is clear if it is this many times its standard error over the stretches. */
const CLEAR_SIGMAS = 2.5;

/**
 * Whether `fit` has at least `least` less surprise than `rival`, and that is no chance.
 * @param handicap added to the surprise of `fit`
 */
export function isClearlyBetter(fit: Fit, rival: Fit, least: number, handicap = 0): boolean {
  const gains = rival.stretches.map((surprise, k) => surprise - fit.stretches[k] - handicap);
  // A square root keeps one stretch with a large gain from making the gains seem scattered.
  const roots = gains.map((gain) => Math.sign(gain) * Math.sqrt(Math.abs(gain)));
  const error = (deviation(roots) ?? 0) / Math.sqrt(roots.length);
  return sum(gains) / gains.length > least && sum(roots) / roots.length > CLEAR_SIGMAS * error;
}
