// Replacing the published filter by a fork.
import { distance } from '../../../math/vec3.js';
import { count } from '../../context/packet-counts.js';
import { totalVariance } from '../../state/covariance.js';
import { partOf } from '../../state/state.js';
import type { Filter } from '../filter.js';
import type { Hypothesis } from './hypotheses.js';

/** Two estimates are alike if they differ by fewer sigmas than this. */
const ALIKE_SIGMAS = 2.5;
/** A smaller change of the position, in metres, is a correction like any other and is not announced. */
const LEAST_JUMP = 0.3;

/** Whether the position and the velocity of `filter` lie within the uncertainty of `reference`. */
export function isAlike(filter: Filter, reference: Filter): boolean {
  const { imu, covariance } = reference.state;
  const isNear = (key: 'p' | 'v', part: 'position' | 'velocity'): boolean =>
    distance(filter.state.imu[key], imu[key]) ** 2 <
    (ALIKE_SIGMAS ** 2 * totalVariance(covariance, partOf(imu, part))) / 3;
  return isNear('p', 'position') && isNear('v', 'velocity');
}

/** The packet counts stay those of the published filters, so that they add up and never fall. */
function carryCounts(from: Filter, to: Filter): void {
  for (const [sensor] of from.context.aiding) {
    const { counts } = to.records[sensor];
    counts.precounted = undefined;
    const surplus = to.waiting(sensor) - from.waiting(sensor);
    const { fused, dropped, rejections, kept, lastFused } = from.records[sensor].counts;
    Object.assign(counts, { fused, dropped: { ...dropped }, rejections, kept, lastFused });
    if (surplus > 0) counts.precounted = surplus;
    else count(counts, 'reset', -surplus);
  }
}

function explain(
  { exclude = [], screenImu, rescale, wrongLever, admit }: Hypothesis,
  imuName: string,
): { sensor?: string; cause: string } {
  if (screenImu) return { sensor: imuName, cause: `The other sensors agree without the faulty readings of ${imuName}` };
  if (rescale) return { sensor: rescale, cause: `The sensors agree once the scale of ${rescale} is estimated` };
  if (wrongLever)
    return { sensor: wrongLever, cause: `${wrongLever} agrees with ${imuName} once its lever is doubted` };
  if (exclude.length > 1)
    return { cause: `The estimate leaves out ${exclude.map(({ sensor }) => sensor).join(' and ')}` };
  if (exclude.length > 0)
    return { sensor: exclude[0].sensor, cause: `The other sensors agree without ${exclude[0].sensor}` };
  if (!admit) return { cause: 'The estimate from before the last jump fits the sensors better' };
  const [{ sensor }] = admit.sources;
  return { sensor, cause: `${sensor} has kept disagreeing with the estimate, and fits the robot's motion` };
}

/** Makes `to` the filter that the user sees, and announces the jump of the pose if there is one. */
export function handOver(from: Filter, to: Filter, hypothesis: Hypothesis): void {
  carryCounts(from, to);
  // The fork's own alignment is news only if the user has not seen one.
  const isNewFrame = to.status.frame !== from.status.frame || to.status.isAligned !== from.status.isAligned;
  if (isNewFrame) return;
  to.status.events.length = to.status.jumps = 0;
  const metres = distance(from.state.imu.p, to.state.imu.p);
  if (metres < LEAST_JUMP) return;
  const { sensor, cause } = explain(hypothesis, to.context.imuName);
  const t = to.status.epoch + to.trajectory.now;
  to.status.jumps++;
  to.status.events.push({
    t,
    code: 'recovered',
    reason: 'rejected',
    ...(sensor && { sensor }),
    message: `${cause}, so the pose jumps by about ${metres.toFixed(1)} m.`,
  });
}
