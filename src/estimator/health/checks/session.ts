import { driftVariance } from '../../fusion/port.js';
import { type Check, rounded } from '../finding.js';

/** Seconds. Every start takes less. */
const LONGEST_START = 5;
/** Seconds of dead reckoning that a missed measurement or two may cause. */
const PASSING = 1;

export const checkSession: Check = ({ session, life, now, watches }) => {
  const { leader, waitingFor = '' } = life;
  if (!leader) {
    const seconds = now - watches[session.imuName].fusedAt;
    if (seconds < LONGEST_START || life.awaitsGivenState) return [];
    const fix = `It needs this: ${waitingFor.replace(/^./, (first) => first.toLowerCase())}`;
    return [
      { code: 'no_start', message: `There has been no pose for ${rounded(seconds)} s.`, evidence: { seconds }, fix },
    ];
  }
  const seconds = leader.trajectory.now - leader.standing.aidedUntil;
  if (seconds < PASSING) return [];
  const drift = Math.sqrt(Math.max(driftVariance(leader), 0));
  const message = `Nothing has corrected the IMU for ${rounded(seconds)} s, and the position may have drifted by ${rounded(drift)} m.`;
  const fix =
    session.aiding.length > 0 ? 'Bring back a sensor that is silent, rejected or off.' : 'Add a sensor beside the IMU.';
  return [{ code: 'no_aiding', message, evidence: { seconds, drift }, fix }];
};
