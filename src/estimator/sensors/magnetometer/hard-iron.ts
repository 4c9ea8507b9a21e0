// The filter estimates the hard iron as a calibration, but only near its stated value. This starts that estimate anew when
// the value was far off.
import type { Mat3 } from '../../../math/mat3.js';
import { distance, type Vec3, vec3 } from '../../../math/vec3.js';
import type { MagnetometerConfig } from '../../../protocol/sensors/magnetometer.js';
import { restartGroup } from '../../fusion/calibration.js';
import { isOriented, knowsNorth } from '../../fusion/published-frame.js';
import type { Updater } from '../../fusion/updater.js';
import { inflateState } from '../../state/world.js';
import { betterHardIron, createHardIronFit, extendFit, type HardIronFit } from './hard-iron-fit.js';

export interface HardIronMemory {
  fit: HardIronFit;
  /** Whether the filter was oriented when the fit began. A turn of its frame voids the fit. */
  wasOriented: boolean;
  /** Whether a fit has been adopted. */
  isFitted: boolean;
  /** The value that the estimate last started from. */
  origin?: Vec3;
}

/**
 * In prior sigmas: a fit that is this far from the estimate replaces it, and an estimate that has been dragged this far
 * is too sure of itself.
 */
const RESTART_SIGMAS = { fit: 2, dragged: 4 };
/** A usual horizontal field in tesla. An error of the hard iron turns the heading by about its share of that. */
const USUAL_FIELD = 20e-6;

export const createHardIronMemory = (): HardIronMemory => ({
  fit: createHardIronFit(),
  wasOriented: false,
  isFitted: false,
});

export const hardIronOf = ({ calibration }: Updater): Vec3 => vec3(calibration.intrinsics.values);

/**
 * Takes a reading, and starts the estimate anew if it is far off. True if a fit has replaced it.
 * @param R the sensor's orientation
 */
export function followHardIron(
  updater: Updater<MagnetometerConfig>,
  memory: HardIronMemory,
  R: Mat3,
  field: Vec3,
): boolean {
  const { filter, calibration, config } = updater;
  if (!calibration.intrinsics.block) return false;
  if (memory.wasOriented !== isOriented(filter))
    Object.assign(memory, { fit: createHardIronFit(), wasOriented: isOriented(filter) });
  const present = hardIronOf(updater);
  const sigmasFrom = (other: Vec3): number => distance(other, present) / config.priorSigma.hardIron;
  const better = extendFit(memory.fit, R, field) ? betterHardIron(memory.fit, present) : undefined;
  const fitted = better && sigmasFrom(better) > RESTART_SIGMAS.fit ? better : undefined;
  const origin = (memory.origin ??= present);
  if (!fitted && sigmasFrom(origin) < RESTART_SIGMAS.dragged) return false;

  const { state } = filter.trajectory;
  memory.origin = fitted ?? present;
  restartGroup(state, calibration.intrinsics, [...memory.origin]);
  // The heading has followed the wrong hard iron.
  if (knowsNorth(filter) && updater.parameterNames.length > 0)
    inflateState(state, { yaw: Math.min(distance(fitted ?? origin, present) / USUAL_FIELD, 1) });
  for (const name of updater.parameterNames) updater.dropParameter(name);
  if (fitted) Object.assign(memory, { fit: createHardIronFit(), isFitted: true });
  return fitted !== undefined;
}
