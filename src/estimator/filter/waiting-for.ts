import { missingForHeading } from '../alignment/missing-for-heading.js';
import { describeDoubt } from '../localization/doubts.js';
import { adviceOf } from '../sensors/index.js';
import type { Filter } from './filter.js';

/** What a running filter lacks for its global frame, in the user's terms. */
export function missingForGlobalFrame(leader: Filter): string | undefined {
  const { context } = leader;
  if (leader.localizer && leader.status.frame !== 'map' && context.scans)
    return describeDoubt(leader.localizer.doubt).waitingFor;
  if (leader.status.isYawHypothesis) return 'A turn or a change of speed, to find the heading.';
  const giver = context.aiding.find(([name]) => context.traitsOf(name).globalFrame);
  if (!giver || leader.status.isAligned) return undefined;
  return missingForHeading(leader, adviceOf(giver[1]).forHeading);
}
