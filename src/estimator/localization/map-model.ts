// A scan measures its pose in the map as that map was drawn. The map's own error there is a state, which stays while the
// robot stays, and is renewed as the robot moves on. So no number of scans makes the pose surer than the map.
import type { StoredMap } from '../../maps/stored-map.js';
import { innovationCovariance } from '../../math/kalman.js';
import { exp } from '../../math/so3.js';
import { add, vec3 } from '../../math/vec3.js';
import type { Constraint } from '../../scans/constraints.js';
import type { PosePrior } from '../../scans/register.js';
import type { Measurement, Row, SensorPose } from '../fusion/measurement.js';
import type { Updater } from '../fusion/updater.js';
import { addVariances, scaleBlock } from '../state/covariance.js';
import type { EstimatedParameter } from '../state/parameters.js';
import { type State, syncCovariance } from '../state/state.js';

export interface MapError {
  /** δθ and δp, each in units of its sigma. */
  parameter: EstimatedParameter;
  sigmas: number[];
}

export const MAP_ERROR = 'mapError';

/** The map's error is another after this many metres of travel. */
const CORRELATION_METRES = 10;
/** The map's sigma over this many metres turns it. */
const TURNING_METRES = 5;
/** The radians by which a map may lean against gravity. */
const TILT_SIGMA = 0.01;

export function mapErrorOf(owner: Updater, { sigma }: StoredMap): MapError {
  const sigmas = [TILT_SIGMA, TILT_SIGMA, sigma / TURNING_METRES, sigma, sigma, sigma];
  return { parameter: owner.parameter(MAP_ERROR, () => ({ sigmas: sigmas.map(() => 1) })), sigmas };
}

/** A first-order Gauss-Markov step, over distance and not over time. */
export function renewMapError(state: State, { parameter }: MapError, metres: number): void {
  const correlation = Math.exp(-metres / CORRELATION_METRES);
  parameter.values = parameter.values.map((value) => correlation * value);
  const P = syncCovariance(state);
  scaleBlock(P, parameter.block, correlation);
  addVariances(
    P,
    parameter.block,
    parameter.values.map(() => 1 - correlation ** 2),
  );
}

/** weights · (the error of the scan's pose in the map as drawn: δθ, δp) */
const rowOf = ({ parameter: { block }, sigmas }: MapError, weights: number[]): Row => ({
  residual: 0,
  variance: 0,
  byPose: [{ rotation: vec3(weights), position: vec3(weights, 3) }],
  byBlocks: [{ block, values: sigmas.map((sigma, k) => sigma * weights[k]) }],
});

export const mapModel = (sensor: SensorPose, error: MapError, constraints: Constraint[]): Measurement => ({
  poses: [sensor],
  rows: constraints.map(({ row, value, variance }) => ({ ...rowOf(error, row), residual: value, variance })),
});

/** The predicted pose of a scan whose points are in the world's axes. */
export function mapPrior(updater: Updater, sensor: SensorPose, error: MapError): PosePrior {
  const { data, dimension } = syncCovariance(updater.filter.trajectory.state);
  const rows = error.sigmas.map((_, i, all) =>
    rowOf(
      error,
      all.map((__, j) => Number(i === j)),
    ),
  );
  const offset = error.sigmas.map((sigma, k) => sigma * error.parameter.values[k]);
  return {
    T_map_scan: { R: exp(vec3(offset)), p: add(sensor.p, vec3(offset, 3)) },
    covariance: innovationCovariance(data, dimension, updater.linearize({ poses: [sensor], rows })).slice(),
  };
}
