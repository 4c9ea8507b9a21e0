import type { FilterParts } from '../fusion/filter-parts.js';
import { variances } from '../state/covariance.js';

/**
 * Tells the user what the alignment is waiting for. Fixes show which way a rolling frame points, so the IMU's heading
 * is no better known than the yaw of that frame's mount.
 * @param needed the advice of the sensor that gives the global frame
 */
export function missingForHeading({ context, records, trajectory }: FilterParts, needed: string): string {
  const { headingSigma } = context.settings;
  const unsure = context.aiding.find(([name, config]) => {
    const { block } = records[name].calibration.rotation;
    if (!block || !config.enabled || !context.traitsOf(name).isRollingFrame) return false;
    const [, , yawVariance] = variances(trajectory.state.covariance, block);
    return yawVariance > headingSigma ** 2;
  });
  if (!unsure) return needed;
  return `${needed} Also firm changes of speed, since the yaw of ${unsure[0]} is less sure than headingSigma; or lower its priorSigma.rotation.`;
}
