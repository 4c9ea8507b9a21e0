// A scan that clearly fits the map somewhere else than predicted shows that the prediction was wrong: a wheel slipped, a
// stamp was late, or the gyro is worse than stated. The filter then takes that miss as process noise.
import { apply } from '../../../math/mat3.js';
import { add, addScaled, cross, norm, scale, sub, type Vec3, ZERO } from '../../../math/vec3.js';
import { backedAt } from '../../fusion/faults/sources.js';
import type { SensorPose } from '../../fusion/measurement.js';
import type { Updater } from '../../fusion/updater.js';
import { inflate } from '../../state/covariance.js';
import { LAYOUT, type State, syncCovariance } from '../../state/state.js';
import type { MapFrame } from '../scanners/map-frame.js';

/** In the map's axes. */
export interface Miss {
  yaw: number;
  shift: Vec3;
  /** Since the last scan that fitted. Without it, the velocity is taken to be right. */
  seconds?: number;
}

/** A miss of the position that is put down to the velocity has built up over at least this many seconds. */
const SHORTEST_BUILD_UP = 0.3;

/**
 * Widens the covariance by the miss. The robot's whole window moves as one, so that what other sensors have measured
 * between its poses stays true.
 */
export function allowMiss(state: State, { pose }: MapFrame, sensor: SensorPose, { yaw, shift, seconds }: Miss): void {
  const covariance = syncCovariance(state);
  const { imu, clones } = state;
  const widen = (turn: Vec3, move: Vec3, speedUp: Vec3): void => {
    const direction = new Float64Array(covariance.dimension);
    for (const { block, p, t } of [imu, ...clones]) {
      const moved = add(move, scale(speedUp, t - sensor.t));
      direction.set([...turn, ...add(moved, cross(turn, sub(p, sensor.p)))], block.offset);
    }
    direction.set(add(speedUp, cross(turn, imu.v)), imu.block.offset + LAYOUT.velocity);
    inflate(covariance, direction, 1);
  };
  const move = apply(pose.R, shift);
  widen(apply(pose.R, [0, 0, yaw]), ZERO, ZERO);
  widen(ZERO, move, ZERO);
  widen(ZERO, move, seconds === undefined ? ZERO : scale(move, 1 / Math.max(seconds, SHORTEST_BUILD_UP)));
}

/** Misses are summed with this memory in seconds, and are sustained once they add up to this many metres. */
const SUSTAINED = { seconds: 2, metres: 0.5 };

/** The sum of the recent shifts, `seconds` later. */
export const fadedSum = (sum: Vec3, seconds: number, shift = ZERO): Vec3 =>
  addScaled(shift, sum, Math.exp(-Math.abs(seconds) / SUSTAINED.seconds));

/**
 * Whether a miss is the velocity's. If a sensor of another kind vouches for the velocity, that takes misses which keep
 * to one direction. Those of late stamps cancel, and would only set the filter against that sensor.
 */
export function blamesVelocity({ filter, config }: Updater, sum: Vec3): boolean {
  const lasers = filter.context.aiding.filter(([, { type }]) => type === config.type).map(([name]) => name);
  return (
    backedAt(filter, 'velocity', lasers) < filter.trajectory.now - SUSTAINED.seconds / 2 || norm(sum) > SUSTAINED.metres
  );
}
