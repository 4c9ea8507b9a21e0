import { createHash } from 'node:crypto';
import { drive } from '../support/scenario.js';

const IMU_RATE = 100;
const HEALTH_REPORTS_A_SECOND = 4;

/** Math.pow and its kin may round differently on another processor or release of Node. */
export const PLATFORM = `${process.arch}, Node ${parseInt(process.versions.node)}`;

export const fileOf = (name) => new URL(`runs/${name}.jsonl`, import.meta.url);

/**
 * The lines of a golden file. Every event, and a pose for each second, show a reader what has changed. The digest
 * covers the rest: every pose, the health reports, the calibration and the map. JSON has one text for each double.
 */
export function transcribe({ duration = 10, behaviour, ...scenario }) {
  const healths = [];
  const { poses, events, notices, estimator, health } = drive({
    trajectory: 'rover',
    start: 'cold',
    ...scenario,
    duration,
    behaviour: { ...behaviour, imu: { rate: IMU_RATE, ...behaviour?.imu } },
    everyPose: true,
    actions: Array.from({ length: duration * HEALTH_REPORTS_A_SECOND }, (_, k) => [
      k / HEALTH_REPORTS_A_SECOND,
      (running) => healths.push(running.health()),
    ]),
  });
  const output = [poses, events, notices, healths, health, estimator.calibration(), [...estimator.map()]];
  const digest = createHash('sha256').update(JSON.stringify(output)).digest('hex');
  const shownPoses = poses
    .filter((_, k) => k % IMU_RATE === 0 || k === poses.length - 1)
    .map(({ t, status, frame, position, orientation }) => ({ t, status, frame, position, orientation }));
  return [
    ...[...events, ...notices, ...shownPoses].sort((a, b) => a.t - b.t),
    { poses: poses.length, digest, platform: PLATFORM },
  ].map((line) => JSON.stringify(line));
}
