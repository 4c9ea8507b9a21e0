// Names the sensors that fault isolation has found to be wrong, and says so when it cannot tell.
import { distance, norm, ZERO } from '../../../math/vec3.js';
import type { AidingConfig } from '../../../protocol/sensors/index.js';
import { periodOf } from '../../context/arrivals.js';
import { type Finding, rounded, sensorPatch } from '../../context/finding.js';
import type { Filter } from '../../filter/filter.js';
import { scaleErrorOf } from '../../filter/isolation/forks.js';
import { LONGEST_SLIP } from '../../filter/isolation/hypotheses.js';
import { complainantsOf } from '../../filter/isolation/isolator.js';
import { agreementOf, isBacked, isFrozen, type Source, sourcesOf } from '../../fusion/faults/sources.js';
import type { Explanation } from '../../sensors/advice.js';
import { adviceOf } from '../../sensors/index.js';
import type { Check } from '../check.js';

/** A disagreement that no hypothesis has explained is reported after this many seconds, and this many periods. */
const UNDECIDED = { seconds: 2, periods: 7 };
/** A burst is reported for this many seconds. */
const BURST_SHOWN = 3;
/** A driver that stalls for fewer seconds than this is not reported. */
const SHORTEST_FREEZE = 0.3;
/** A smaller relative error of a scale is not worth a diagnosis. */
const LEAST_SCALE_ERROR = 0.05;
/** An offset is steady while it has changed by less than this share. */
const STEADY_SHARE = 0.25;

/** Of two heights that differ, either may be right. A height is blamed once this many others have outvoted it this long. */
const OUTVOTED = { sensors: 2, seconds: 10 };

/** The number of other sensors whose heights, over no datum of their own, agree with the filter. */
function heightBackers(filter: Filter, sensor: string): number {
  const { context, trajectory } = filter;
  return sourcesOf(filter).filter((source) => {
    const config = context.rig.sensors[source.sensor] as AidingConfig;
    if (source.state !== 'height' || source.sensor === sensor || context.traitsOf(source.sensor).hasDatum) return false;
    const isIgnored = Object.entries(adviceOf(config).withoutHeight ?? {}).some(
      ([key, value]) => Reflect.get(config, key) === value,
    );
    const { disagreement, agreedAt } = agreementOf(filter, source);
    return !isIgnored && !disagreement && trajectory.now - agreedAt < OUTVOTED.seconds;
  }).length;
}

function imuFinding({ context, status }: Filter, hasClipped: boolean): Finding[] {
  const { marked, t = 0, gyro, accel } = context.memory.imuScreen;
  const sensor = context.imuName;
  if (!status.screensImu || !marked || t - marked.t > BURST_SHOWN) return [];
  const channel = marked.channel === 'gyro' ? 'gyro' : 'accelerometer';
  const part = gyro.fault && accel.fault ? sensor : `The ${channel} of ${sensor}`;
  if (marked.fault === 'burst') {
    if (hasClipped) return [];
    const message = `${part} had a burst of readings that the other sensors contradict, so those readings were left out.`;
    const fix = `None is needed after a knock. If it recurs, damp the mount of ${sensor} and check its cable.`;
    return [{ code: 'imu_burst', sensor, message, evidence: { secondsAgo: t - marked.t }, fix }];
  }
  const { seconds } = context.memory.imuScreen[marked.channel];
  if (seconds < SHORTEST_FREEZE) return [];
  const message = `${part} has sent the same values for ${rounded(seconds)} s, so the other sensors steer alone.`;
  return [
    {
      code: 'frozen',
      sensor,
      message,
      evidence: { seconds },
      fix: 'Restart its driver, and check its cable and its power.',
    },
  ];
}

function scaleFinding(filter: Filter, sensor: string): Finding[] {
  const factor = scaleErrorOf(filter, sensor);
  if (Math.abs(factor - 1) < LEAST_SCALE_ERROR) return [];
  const message = `${sensor} reads about ${rounded(factor)} times what fits the other sensors, so its scale is being estimated.`;
  const fix = `Check the units, geometry and timeOffset of ${sensor}; if only its scale is off, the calibration report has the values.`;
  return [{ code: 'wrong_scale', sensor, message, evidence: { factor }, fix }];
}

function leverFinding({ context, status: { wrongLever: sensor } }: Filter): Finding[] {
  if (!sensor) return [];
  const message = `${sensor} has disagreed with ${context.imuName} in turns, as it would if its place were off by a metre or so. The estimate now follows it more closely there.`;
  const fix = `Measure the translation of its T_imu_sensor from the IMU itself, or calibrate its extrinsics with a priorSigma.translation of 2.`;
  return [{ code: 'wrong_lever', sensor, message, evidence: {}, fix }];
}

function disagreementFinding(filter: Filter, source: Source, hasClipped: boolean): Finding[] {
  const { context, trajectory, records } = filter;
  const { sensor, state } = source;
  const { disagreement, exclusion, wasRejected } = agreementOf(filter, source);
  const seconds = trajectory.now - (disagreement?.since ?? trajectory.now);
  const period = periodOf(context.memory.arrivals[sensor]) ?? 0;
  if (!exclusion && seconds < Math.max(UNDECIDED.seconds, UNDECIDED.periods * period)) return [];
  const duration = `for ${rounded(seconds)} s`;
  const evidence = { seconds, count: records[sensor].counts.rejections };
  const finding = ({ code, message, fix }: Explanation, more: Finding['evidence'] = {}): Finding[] => [
    { code, sensor, message, evidence: { ...evidence, ...more }, fix },
  ];
  const { slip, withoutHeight } = adviceOf(context.rig.sensors[sensor] as AidingConfig);
  const offset = disagreement?.offset;
  if (state === 'height' && offset) {
    const metres = offset.offset[2];
    const message = `The height of ${sensor} lies ${rounded(metres)} m from the estimate, and has been left out ${duration}. Its horizontal position is fused.`;
    const isOutvoted =
      withoutHeight && exclusion && seconds > OUTVOTED.seconds && heightBackers(filter, sensor) >= OUTVOTED.sensors;
    const fix = isOutvoted
      ? `The other heights agree with each other: put this one on their datum, or have the rig ignore it.`
      : 'If it lasts, check that all heights are over one datum: those of fixes above the WGS84 ellipsoid, not above sea level.';
    const patch = isOutvoted ? sensorPatch(sensor, withoutHeight) : undefined;
    return finding({ code: 'height_offset', message, fix }, { metres }).map((each) => ({ ...each, patch }));
  }
  const { since, until } = context.memory.repeats[sensor];
  const isWhole = state === context.mainStateOf(sensor);
  if (isWhole && exclusion && isFrozen(filter, sensor) && (!slip || seconds > LONGEST_SLIP)) {
    const message = `${sensor} has sent the same values for ${rounded(until - since)} s while the robot moves.`;
    return finding({
      code: 'frozen',
      message,
      fix: 'None is needed if the robot is being carried. Otherwise restart its driver, and check its cable.',
    });
  }
  // A sensor that has jumped keeps its offset. A filter that runs away, with no other sensor to back it, does not.
  const first = disagreement?.firstOffset?.offset ?? ZERO;
  const isBackedByMotion = isBacked(filter, { sensor, state: 'velocity' });
  const isSteady = offset && (isBackedByMotion || distance(first, offset.offset) < STEADY_SHARE * norm(first));
  if (isSteady && (exclusion || wasRejected || !filter.status.isAligned)) {
    const [metres, hasHeading] = [norm(offset.offset), context.traitsOf(sensor).observes.includes('heading')];
    const turn = hasHeading ? ` and ${rounded(offset.radians)} rad` : '';
    const message = `${sensor} has jumped ${rounded(metres)} m${turn} from the estimate, and has been rejected ${duration}.`;
    const fix =
      'If this is not a passing reflection, check its origin and datum; a lasting jump is followed after recoverAfter.';
    return finding({ code: 'position_jump', message, fix }, { metres, ...(hasHeading && { radians: offset.radians }) });
  }
  // An IMU that has just clipped is the likelier culprit, and has its own diagnosis.
  if (slip && exclusion && seconds < LONGEST_SLIP) return hasClipped ? [] : finding(slip(sensor, duration));
  const isConfirmed = exclusion && isBackedByMotion;
  const verdict = isConfirmed
    ? 'The other sensors agree without it.'
    : `No other sensor can tell whether it or ${context.imuName} is wrong.`;
  const message = `${sensor} has disagreed with the estimate ${duration}. ${verdict}`;
  const fix = `Check T_imu_sensor, timeOffset, the units and the noise of ${sensor}.`;
  return finding({ code: 'rejected', message, fix }, { innovation: records[sensor].counts.innovation });
}

export const checkFaults: Check = ({ context, life, imu, now }) => {
  const { leader } = life;
  if (!leader) return [];
  const hasClipped = imu.clip !== undefined && now - imu.clip.at < LONGEST_SLIP;
  const findings = imuFinding(leader, hasClipped).concat(leverFinding(leader));
  for (const sensor of context.aidingNames)
    if (leader.records[sensor].isRescaled) findings.push(...scaleFinding(leader, sensor));
  const complainants = complainantsOf(leader);
  if (complainants.length === 0 || life.isVerdictPending) return findings;
  return findings.concat(complainants.flatMap((source) => disagreementFinding(leader, source, hasClipped)));
};
