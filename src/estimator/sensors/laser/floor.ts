// A level laser says nothing of the height, which an IMU alone loses within seconds. A robot that has no other sensor for
// it is taken to stay on its floor.
import { scale, UNIT_Z, ZERO } from '../../../math/vec3.js';
import type { Measurement, SensorPose } from '../../fusion/measurement.js';
import type { Updater } from '../../fusion/updater.js';

/** The standard deviation of the height that is gained in one second, in metres. */
const CLIMB = 0.02;

export const isHeightUnobserved = ({ config, filter: { context } }: Updater): boolean =>
  context.aiding.every(
    ([name, { enabled, type }]) =>
      !enabled || type === config.type || context.traitsOf(name).observes.every((state) => state === 'heading'),
  );

/**
 * The laser gains no height from a to b.
 * @param lasers how many sensors say so
 */
export function floorModel(a: SensorPose, b: SensorPose, lasers: number): Measurement {
  const byPose = [scale(UNIT_Z, -1), UNIT_Z].map((position) => ({ rotation: ZERO, position }));
  return { poses: [a, b], rows: [{ residual: a.p[2] - b.p[2], variance: lasers * CLIMB ** 2 * (b.t - a.t), byPose }] };
}
