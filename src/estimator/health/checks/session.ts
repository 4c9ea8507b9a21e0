import { rounded } from '../../context/finding.js';
import { driftVariance } from '../../fusion/filter-parts.js';
import type { Check } from '../check.js';

/** Every start takes less than this many seconds. */
const LONGEST_START = 5;
/** One or two missed measurements may cause this many seconds of dead reckoning, which is not reported. */
const PASSING = 1;

export const checkSession: Check = ({ context, life, now, activities }) => {
  const { leader } = life;
  if (!leader) {
    const { waitingFor = '' } = life;
    const seconds = now - activities[context.imuName].fusedAt;
    if (seconds < LONGEST_START || life.awaitsGivenState) return [];
    const fix = `It needs this: ${waitingFor.replace(/^./, (first) => first.toLowerCase())}`;
    return [
      { code: 'no_start', message: `There has been no pose for ${rounded(seconds)} s.`, evidence: { seconds }, fix },
    ];
  }
  const seconds = leader.trajectory.now - leader.status.aidedUntil;
  if (seconds < PASSING) return [];
  const drift = Math.sqrt(Math.max(driftVariance(leader), 0));
  const message = `Nothing has corrected the IMU for ${rounded(seconds)} s, and the position may have drifted by ${rounded(drift)} m.`;
  const fix =
    context.aiding.length > 0 ? 'Bring back a sensor that is silent, rejected or off.' : 'Add a sensor beside the IMU.';
  return [{ code: 'no_aiding', message, evidence: { seconds, drift }, fix }];
};
