// A receiver's slowly wandering error. On each axis, fix = position + sigma (WANDERING b + white noise), where b is a
// Gauss-Markov state of unit variance. An axis uses b only while its fixes scatter far less than their sigma says.
import type { GnssConfig } from '../../../protocol/sensors/gnss.js';
import { createWhiteShare, sigmaRatio, updateWhiteShare } from '../../context/white-share.js';
import { sensorsWithDatum } from '../../fusion/faults/sources.js';
import type { Measurement } from '../../fusion/measurement.js';
import type { Updater } from '../../fusion/updater.js';
import { addVariances, inflate, part, scaleBlock, variances } from '../../state/covariance.js';
import { type EstimatedParameter, gaussMarkov } from '../../state/parameters.js';
import { partOf, type State, syncCovariance } from '../../state/state.js';
import { AXES, shiftDirection } from '../../state/world.js';

/**
 * The wandering error's share of the stated sigma. It does not follow the white share, whose every change would move the
 * predicted fix. It is under 1 since receivers state their sigma generously, and since the white noise adds to it.
 */
const WANDERING = Math.sqrt(3 / 4);
/**
 * A sigma changes when satellites or reflections do, and the error changes with them: its correlation falls to the
 * ratio of the two sigmas to this power. Otherwise every change of the sigma would seem to measure b.
 */
const RENEWAL_POWER = 3;

/**
 * The largest white share of a height that has been seen to wander, beside a sensor with a datum. A height that runs off
 * scatters too, and taken as white it would outweigh all that the datum has kept of the good heights.
 */
const MOST_WHITE = 1 / 2;

const wanderOf = (updater: Updater<GnssConfig>): EstimatedParameter =>
  updater.parameter('wander', () => {
    const sigmas = AXES.map(() => 1);
    return { sigmas, walk: gaussMarkov(sigmas, updater.config.wanderSeconds) };
  });

/** b ← correlation · b, on one axis. The caller adds the variance that this takes away. */
function decorrelate(state: State, wander: EstimatedParameter, axis: number, correlation: number): void {
  wander.values[axis] *= correlation;
  scaleBlock(state.covariance, part(wander.block, axis, 1), correlation);
}

/**
 * Starts one axis of b afresh. The position has followed the `whiteRun` fixes that were taken as white, as far as they
 * outweighed all else, and so it shares their wandering error.
 */
function beginWander(state: State, wander: EstimatedParameter, axis: number, sigma: number, whiteRun: number): void {
  const P = syncCovariance(state);
  const followed = Math.min((whiteRun * variances(P, partOf(state.imu, 'position'))[axis]) / sigma ** 2, 1);
  decorrelate(state, wander, axis, 0);
  const direction = shiftDirection(state, AXES[axis]).map((value) => -value * followed * WANDERING * sigma);
  direction[wander.block.offset + axis] = 1;
  inflate(P, direction, 1);
}

/** Weighs a fix's scatter, and brings b up to that fix. `measurement` is the model of the position alone. */
export function followWander(updater: Updater<GnssConfig>, { rows }: Measurement): void {
  const record = updater.filter.records[updater.name];
  const { state } = updater.filter.trajectory;
  if (updater.config.wanderSeconds === 0) return void delete record.whiteShares;
  const residuals = rows.map(({ residual, variance }) => ({ value: residual, sigma: Math.sqrt(variance) }));
  if (!record.whiteShares) {
    record.whiteShares = residuals.map((residual) => createWhiteShare(residual, record.counts.fused));
    return;
  }
  record.whiteShares.forEach((meter, axis) => {
    const { share, previous } = meter;
    const residual = residuals.at(axis);
    if (!residual) return;
    updateWhiteShare(meter, residual);
    if (axis === 2 && share < 1 && sensorsWithDatum(updater.filter).length > 0)
      meter.share = Math.min(meter.share, MOST_WHITE);
    if (meter.share === 1) return;
    const wander = wanderOf(updater);
    if (share === 1) return beginWander(state, wander, axis, residual.sigma, meter.whiteRun);
    const correlation = sigmaRatio(previous, residual) ** RENEWAL_POWER;
    if (correlation === 1) return;
    decorrelate(state, wander, axis, correlation);
    addVariances(state.covariance, part(wander.block, axis, 1), [1 - correlation ** 2]);
  });
}

/** The model of the position, with the wandering error on the axes that show one. */
export function withWander(updater: Updater<GnssConfig>, measurement: Measurement): Measurement {
  const { whiteShares } = updater.filter.records[updater.name];
  const rows = measurement.rows.map((row, axis) => {
    const whiteShare = whiteShares?.at(axis)?.share ?? 1;
    if (whiteShare === 1) return row;
    const { values, block } = wanderOf(updater);
    const metres = WANDERING * Math.sqrt(row.variance);
    const byBlocks = [{ block: part(block, axis, 1), values: [metres] }];
    return { ...row, residual: row.residual - metres * values[axis], whiteShare, byBlocks };
  });
  return { ...measurement, rows };
}
