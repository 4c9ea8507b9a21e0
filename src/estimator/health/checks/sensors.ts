// Findings about single sensors: silent, rejected, unusable, noisy or weakly constrained.
import type { SensorConfig } from '../../../protocol/sensors/index.js';
import { type Finding, rounded } from '../../context/finding.js';
import { type Advice, DEFAULT_ADVICE, type Explanation } from '../../sensors/advice.js';
import { adviceOf } from '../../sensors/index.js';
import { weakSecondsOf } from '../../sensors/scanners/weakness.js';
import type { Check, CheckInput } from '../check.js';
import { mainDropReason, mostProgress } from '../sensor-activity.js';
import { noiseFinding } from './noise.js';

type SensorFinding = Omit<Finding, 'sensor'> | false;

/** A sensor is unusable after this many packets, and seconds beyond the window, with nothing to fuse. */
const USELESS = { seconds: 3, packets: 5 };
/** Weak geometry is reported after this many seconds. The IMU carries the robot through a shorter stretch. */
const SHORTEST_WEAKNESS = 1;

const withEvidence = ({ code, message, fix }: Explanation, evidence: Finding['evidence']): SensorFinding => ({
  code,
  message,
  evidence,
  fix,
});

function silence({ context, now, activities }: CheckInput, sensor: string): SensorFinding {
  const { heardAt } = activities[sensor];
  const isImu = sensor === context.imuName;
  const seconds = isImu ? mostProgress(Object.values(activities)) : now - (heardAt ?? 0);
  const message =
    heardAt === undefined ? `${sensor} has sent nothing yet.` : `${sensor} has sent nothing for ${rounded(seconds)} s.`;
  const fix = `Check its driver, its cable and the name in its packets${isImu ? '' : ', or give it enabled: false'}.`;
  return { code: 'silent', message, evidence: { seconds }, fix };
}

function rejection(input: CheckInput, sensor: string, advice: Advice): SensorFinding {
  const { context, life, now, activities } = input;
  const activity = activities[sensor];
  const [reason, count] = mainDropReason(activity);
  const seconds = now - activity.fusedAt;
  const evidence = { seconds, count };
  const span = `for ${rounded(seconds)} s`;
  const explain = advice.dropped?.[reason];
  if (explain) return withEvidence(explain(sensor, span), evidence);
  if (reason === 'numeric') {
    const message = `The updates of ${sensor} could not be computed ${span}.`;
    return {
      code: 'numeric',
      message,
      evidence,
      fix: 'Look for a noise, sigma or prior that is absurdly small or large.',
    };
  }
  // Packets that piled up during a gap of the IMU are not this sensor's fault.
  if (reason === 'early' && !life.leader) return false;
  // Whether a gated sensor is at fault is for fault isolation to say, and a disturbed one has its own finding.
  if (reason === 'gated' || reason === 'disturbed') return false;
  const { now: age = 0, start = 0 } = life.leader?.trajectory ?? {};
  const isWindowGrowing = reason === 'late' && age - start < context.settings.window;
  if (activity.mismatch || isWindowGrowing) return false;
  const message = `Packets of ${sensor} have been dropped as ${reason} ${span}.`;
  return { code: 'rejected', message, evidence, fix: 'Give each packet the time of its own measurement, in seconds.' };
}

function unusable({ context, life, now, activities }: CheckInput, sensor: string, advice: Advice): SensorFinding {
  const {
    refused: { unused = 0 },
    fusedAt,
  } = activities[sensor];
  const seconds = now - fusedAt;
  const speed = Math.hypot(...(life.leader?.state.imu.v ?? []));
  if (unused < USELESS.packets || seconds < context.span + USELESS.seconds || speed < advice.leastUsefulSpeed)
    return false;
  return {
    code: 'unusable',
    message: `${sensor} has shown nothing to hold on to for ${rounded(seconds)} s.`,
    evidence: { seconds, packets: unused },
    fix: advice.unusable,
  };
}

function weakGeometry({ life }: CheckInput, sensor: string, advice: Advice): SensorFinding {
  const weakness = life.leader?.sensor(sensor)?.weakness;
  if (!weakness) return false;
  const [{ weak }, seconds] = [weakness, weakSecondsOf(weakness, life.leader?.trajectory.now ?? 0)];
  const direction = weak?.translation.at(0) ?? weak?.rotation.at(0);
  if (!weak || !direction || seconds < SHORTEST_WEAKNESS) return false;
  const [x, y, z] = direction;
  const motion = weak.translation.length > 0 ? 'the way along' : 'a turn about';
  return {
    code: 'weak_geometry',
    message: `What ${sensor} sees does not show ${motion} [${[x, y, z].map((value) => value.toFixed(2)).join(', ')}].`,
    evidence: { seconds, x, y, z, translations: weak.translation.length, rotations: weak.rotation.length },
    fix: advice.weakGeometry,
  };
}

function findingsOf(input: CheckInput, sensor: string, config: SensorConfig): SensorFinding[] {
  const { state } = input.activities[sensor];
  if (sensor === input.context.imuName && input.isImuStalled) return [];
  if (state === 'silent') return [silence(input, sensor)];
  const advice = config.type === 'imu' ? DEFAULT_ADVICE : adviceOf(config);
  const factor = sensor === input.context.imuName ? 1 : (input.life.leader?.records[sensor].noiseScale.factor ?? 1);
  const noiseKeys = input.activities[sensor].statesNoise ? [advice.sigmaKey ?? 'packets'] : advice.noiseKeys;
  const noise = factor > 1 && noiseFinding(input, sensor, Object.fromEntries(noiseKeys.map((key) => [key, factor])));
  const own = input.life.leader?.sensor(sensor)?.findings?.() ?? [];
  if (state === 'rejecting') return [noise || rejection(input, sensor, advice), ...own];
  return [...own, noise, state === 'fusing' ? weakGeometry(input, sensor, advice) : unusable(input, sensor, advice)];
}

export const checkSensors: Check = (input) => {
  const { sensors } = input.context.rig;
  const findings: Finding[] = [];
  for (const sensor in sensors)
    for (const finding of findingsOf(input, sensor, sensors[sensor]))
      if (finding) findings.push({ ...finding, sensor });
  return findings;
};
