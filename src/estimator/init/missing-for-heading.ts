import type { FilterParts } from '../fusion/port.js';
import { typeOf } from '../sensors/index.js';
import { variances } from '../state/covariance.js';

const TRAVEL = 'GNSS fixes from some metres of travel, to find the heading.';

/** Fixes show which way the wheels point. Which way the IMU does is no better known than the yaw between the two. */
export function missingForHeading({ session, ports, trajectory }: FilterParts): string {
  const { headingSigma } = session.settings;
  const unsure = session.aiding.find(([name, config]) => {
    const { block } = ports[name].calibration.rotation;
    if (!block || !config.enabled || !typeOf(config).isWheelFrame) return false;
    const [, , yawVariance] = variances(trajectory.state.covariance, block);
    return yawVariance > headingSigma ** 2;
  });
  if (!unsure) return TRAVEL;
  return `${TRAVEL} Also firm changes of speed, since the yaw of ${unsure[0]} is less sure than headingSigma; or lower its priorSigma.rotation.`;
}
