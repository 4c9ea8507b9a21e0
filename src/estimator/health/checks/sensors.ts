// What follows from each sensor's state.
import type { SensorConfig } from '../../../protocol/sensors/index.js';
import { isWidening } from '../../fusion/recovery.js';
import { LONGEST_SLIP } from '../../fusion/slip.js';
import { endOfBurst, VIOLENT } from '../audit/bursts.js';
import { type Check, type Finding, rounded, type Scene } from '../finding.js';
import { mainRefusal } from '../watch.js';
import { noiseFinding } from './noise.js';

type Verdict = Omit<Finding, 'sensor'> | false;

/** Seconds and packets in which nothing was of use, beyond the window. */
const USELESS = { seconds: 3, packets: 5 };
/** Seconds. The IMU carries the robot through a shorter one. */
const SHORTEST_WEAKNESS = 1;
/** m/s, below which a camera sees no parallax. */
const CRAWL = 0.2;
/** Seconds after a sensor was last fused at which a burst that upset the filter counts as over. */
const BURST_ENDS = { after: 0.7, within: 0.7 };

function silence({ session, now, watches }: Scene, sensor: string): Verdict {
  const { heardAt } = watches[sensor];
  const isImu = sensor === session.imuName;
  const seconds = isImu ? Math.max(...Object.values(watches).map(({ progress }) => progress)) : now - (heardAt ?? 0);
  const message =
    heardAt === undefined ? `${sensor} has sent nothing yet.` : `${sensor} has sent nothing for ${rounded(seconds)} s.`;
  const fix = `Check its driver, its cable and the name in its packets${isImu ? '' : ', or give it enabled: false'}.`;
  return { code: 'silent', message, evidence: { seconds }, fix };
}

/** Whether the IMU had a burst just as a sensor was last fused, this many seconds ago. */
function followsBurst({ audit: { log } }: Scene, seconds: number): boolean {
  const fusedAt = (log.bins.at(-1)?.t ?? 0) - seconds;
  return Math.abs(endOfBurst(log, VIOLENT) - fusedAt - BURST_ENDS.after) < BURST_ENDS.within;
}

function rejection(scene: Scene, sensor: string, { type }: SensorConfig): Verdict {
  const { imu, session, life, now, watches } = scene;
  const watch = watches[sensor];
  const [reason, count] = mainRefusal(watch);
  const seconds = now - watch.fusedAt;
  const evidence = { seconds, count };
  const span = `for ${rounded(seconds)} s`;
  if (reason === 'noFix')
    return {
      code: 'no_fix',
      message: `${sensor} has had no fix ${span}.`,
      evidence,
      fix: 'Check its antenna and its view of the sky.',
    };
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
  if (reason !== 'gated') {
    const { now: age = 0, start = 0 } = life.leader?.trajectory ?? {};
    const isWindowGrowing = reason === 'late' && age - start < session.settings.window;
    if (watch.astray || isWindowGrowing) return false;
    const message = `Packets of ${sensor} have been dropped as ${reason} ${span}.`;
    return {
      code: 'rejected',
      message,
      evidence,
      fix: 'Give each packet the time of its own measurement, in seconds.',
    };
  }
  const ports = life.leader?.ports ?? {};
  const streak = life.leader?.ports[sensor].streak;
  // Without one, the filter has just given in or started again.
  if (!streak) return false;
  const hasClipped = imu.clip !== undefined && now - imu.clip.at < LONGEST_SLIP;
  if (!hasClipped && followsBurst(scene, seconds))
    return {
      code: 'rejected',
      message: `${sensor} has disagreed with the estimate ${span}, since a burst in the readings of ${session.imuName}.`,
      evidence: { ...evidence, innovation: life.tallyOf(sensor).innovation },
      fix: `None is needed after a knock: the filter recovers. If it recurs, damp the mount of ${session.imuName} and check its cable.`,
    };
  // When a sensor of another kind disagrees too, the estimate is at fault.
  const isAlone = Object.values(ports).every(
    (port) => port.sight === ports[sensor].sight || (port.streak?.count ?? 0) < 2,
  );
  const isSudden = (watch.lastFused !== null || watch.kept !== undefined) && streak.count > 1 && isAlone;
  if (isSudden && streak.misses && !isWidening(ports, sensor)) {
    const { offset, radians } = streak.misses.last;
    const metres = Math.hypot(...offset);
    const turn = type === 'pose' ? ` and ${rounded(radians)} rad` : '';
    const message = `${sensor} has jumped ${rounded(metres)} m${turn} from the estimate, and has been rejected ${span}.`;
    const fix =
      'If this is not a passing reflection, check its origin and datum; a lasting jump is followed after recoverAfter.';
    return { code: 'position_jump', message, evidence: { ...evidence, metres, ...(turn && { radians }) }, fix };
  }
  if (isSudden && type === 'wheel' && Math.max(seconds, ports[sensor].discord?.seconds ?? 0) < LONGEST_SLIP) {
    // An IMU that has just clipped is the likelier culprit, and has its own diagnosis.
    if (hasClipped) return false;
    const message = `${sensor} has disagreed with the robot's motion ${span}, as wheels that spin or skid do.`;
    return {
      code: 'wheel_slip',
      message,
      evidence,
      fix: 'None is needed if it passes; if it recurs, raise noise and slip for this ground.',
    };
  }
  return {
    code: 'rejected',
    message: `${sensor} has disagreed with the estimate ${span}.`,
    evidence: { ...evidence, innovation: life.tallyOf(sensor).innovation },
    fix: `Check T_imu_sensor, timeOffset, the units and the noise of ${sensor}.`,
  };
}

function uselessness({ session, life, now, watches }: Scene, sensor: string, { type }: SensorConfig): Verdict {
  const {
    refused: { unused = 0 },
    fusedAt,
  } = watches[sensor];
  const seconds = now - fusedAt;
  const speed = Math.hypot(...(life.leader?.state.imu.v ?? []));
  if (unused < USELESS.packets || seconds < session.span + USELESS.seconds || (type === 'camera' && speed < CRAWL))
    return false;
  return {
    code: 'unusable',
    message: `${sensor} has shown nothing to hold on to for ${rounded(seconds)} s.`,
    evidence: { seconds, packets: unused },
    fix:
      type === 'camera'
        ? 'Check the light, the lens and the mask, and that a track keeps its id.'
        : 'Check that it sees flat surfaces, that its points are in metres, and its noise, minRange and maxRange.',
  };
}

function weakness({ life }: Scene, sensor: string): Verdict {
  const { weak, weakSeconds: seconds = 0 } = life.leader?.sensor(sensor) ?? {};
  if (!weak || seconds < SHORTEST_WEAKNESS) return false;
  const [x, y, z] = weak.translation.at(0) ?? weak.rotation.at(0) ?? [NaN, NaN, NaN];
  const motion = weak.translation.length > 0 ? 'the way along' : 'a turn about';
  return {
    code: 'weak_geometry',
    message: `What ${sensor} sees does not show ${motion} [${[x, y, z].map((value) => value.toFixed(2)).join(', ')}].`,
    evidence: { seconds, x, y, z, translations: weak.translation.length, rotations: weak.rotation.length },
    fix: 'Add wheels or a camera for such places, or something for it to see.',
  };
}

function verdicts(scene: Scene, sensor: string, config: SensorConfig): Verdict[] {
  const { state } = scene.watches[sensor];
  if (state === 'silent') return [silence(scene, sensor)];
  const factor = sensor === scene.session.imuName ? 1 : (scene.life.leader?.ports[sensor].weighing.factor ?? 1);
  const noise = noiseFinding(sensor, config.type === 'nonholonomic' ? 'slip' : 'noise', factor);
  if (state === 'rejecting') return [noise || rejection(scene, sensor, config)];
  return [noise, state === 'fusing' ? weakness(scene, sensor) : uselessness(scene, sensor, config)];
}

export const checkSensors: Check = (scene) =>
  Object.entries(scene.session.rig.sensors).flatMap(([sensor, config]) =>
    verdicts(scene, sensor, config).flatMap((verdict) => (verdict ? [{ ...verdict, sensor }] : [])),
  );
