import type { ResetReason } from '../../protocol/messages.js';
import type { AidingConfig } from '../../protocol/sensors/index.js';
import { isBacked, isExcluded } from '../fusion/faults/sources.js';
import { typeOf } from '../sensors/index.js';
import type { Filter } from './filter.js';
import { isUnbelievable } from './isolation/hypotheses.js';

/**
 * The sensors that the next filter must not start from, after this one has ended.
 * @param sensor the sensor whose data ended the filter, if any
 */
export function suspectsAfter(leader: Filter, reason: ResetReason, sensor?: string): string[] {
  const { context } = leader;
  // Positions that fit no heading may be right, and the motion that they were compared with wrong.
  const doubtsMotion = reason === 'heading' && sensor !== undefined && !isUnbelievable(leader, sensor);
  const isConvicted = (name: string): boolean =>
    isExcluded(leader, name) &&
    isBacked(leader, { sensor: name, state: 'velocity' }, context.settings.recoverAfter / 2);
  // Positions that ended the filter may be right, and the sensor of heading that it was aligned by wrong.
  const doubtsHeading =
    sensor !== undefined && sensor !== context.imuName && context.mainStateOf(sensor) === 'horizontalPosition';
  const isDoubted = (name: string, config: AidingConfig): boolean =>
    (doubtsMotion && typeOf(config).isScalable === true) || (doubtsHeading && context.mainStateOf(name) === 'heading');
  return context.aiding
    .filter(([name, config]) => name !== sensor && (isConvicted(name) || isDoubted(name, config)))
    .map(([name]) => name);
}
