// A start in motion from the IMU and GNSS. Fixes give the velocity but not the heading, which shows only when the
// acceleration changes; so one filter starts for each of several headings, and their likelihoods decide.
import { Matrix, solve } from 'ml-matrix';
import { apply, column, mul, transposedMul } from '../../math/mat3.js';
import { levelRotation, yawRotation } from '../../math/so3.js';
import { dot, norm, sub, type Vec3, vec3, ZERO } from '../../math/vec3.js';
import { sensorsOfType } from '../../protocol/rig.js';
import type { GnssPacket } from '../../protocol/sensors/gnss.js';
import { mountOf } from '../fusion/calibration.js';
import { type Fix, fixOf } from '../sensors/gnss/fix.js';
import { countUntil, last, type Stamped } from '../time.js';
import {
  coveredPackets,
  type Evidence,
  GUESS_SIGMA,
  GUESSED_YAWS,
  integrateReadings,
  type Seed,
  seedSigma,
  type Start,
} from './seed.js';

const SHORTEST_SECONDS = 0.9;
/** m/s², before the fixes say more. */
const ACCELERATION_SIGMA = 2;
const MOVING_SIGMAS = 4;
/** For each m/s: the faster a vehicle is met, the less likely it is reversing. */
const REVERSING_LOG_PRIOR = -8;

/** p + v τ + a τ² / 2, for τ seconds after t. */
export interface Track {
  sensor: string;
  t: number;
  p: Vec3;
  v: Vec3;
  a: Vec3;
  /** Of the last fix. */
  end: number;
  sigma: number;
  isMoving: boolean;
}

function fitTrack(sensor: string, fixes: (Fix & Stamped)[]): Track {
  const [{ t, enu: first }] = fixes;
  const horizontalSigma = ({ sigma }: Fix): number => Math.max(sigma[0], sigma[1]);
  const [p, v, a] = [0, 1, 2]
    .map((axis) => {
      const design = fixes.map((fix) => [1, fix.t - t, (fix.t - t) ** 2 / 2].map((value) => value / fix.sigma[axis]));
      const targets = fixes.map(({ enu, sigma }) => (enu[axis] - first[axis]) / sigma[axis]);
      return solve(
        new Matrix([...design, [0, 0, 1 / ACCELERATION_SIGMA]]),
        Matrix.columnVector([...targets, 0]),
      ).to1DArray();
    })
    .reduce<number[][]>(
      (orders, fit, axis) => orders.map((values, order) => [...values, fit[order] + (order === 0 ? first[axis] : 0)]),
      [[], [], []],
    );
  const moved = sub(last(fixes).enu, first);
  const sigma = Math.hypot(horizontalSigma(fixes[0]), horizontalSigma(last(fixes)));
  const isMoving = Math.hypot(moved[0], moved[1]) > MOVING_SIGMAS * sigma;
  return { sensor, t, p: vec3(p), v: vec3(v), a: vec3(a), end: last(fixes).t, sigma, isMoving };
}

/** The recent motion of the most precise receiver that has seen enough of it. */
export function gnssTrack(evidence: Evidence): Track | undefined {
  const { session } = evidence;
  const tracks = sensorsOfType(session.rig, 'gnss').flatMap(([name, config]) => {
    const fixes = coveredPackets<GnssPacket>(evidence, name).flatMap(({ t, packet }) => {
      const fix = fixOf(packet, config, session);
      return fix ? [{ t, ...fix }] : [];
    });
    return fixes.length > 1 && last(fixes).t - fixes[0].t >= SHORTEST_SECONDS ? [fitTrack(name, fixes)] : [];
  });
  return tracks.sort((a, b) => a.sigma - b.sigma).at(0);
}

export function gnssStart(evidence: Evidence, track: Track): Start {
  const { session, calibrations } = evidence;
  const readings = evidence.readings.slice(
    countUntil(evidence.readings, track.t) - 1,
    countUntil(evidence.readings, track.end) + 1,
  );
  // The mean specific force, in the first IMU frame and in the world, must be turned onto each other.
  const R_level_imu = levelRotation(last(integrateReadings(readings, ZERO)).v);
  const R_level_world = levelRotation(sub(track.a, session.gravity));
  const rolling = session.aiding.find(
    ([, { type, enabled }]) => enabled && (type === 'nonholonomic' || type === 'wheel'),
  );
  const forward = rolling && column(mountOf(calibrations[rolling[0]]).R, 0);
  const facing = forward ? apply(R_level_imu, forward) : [1, 0];
  const course = Math.atan2(track.v[1], track.v[0]) - Math.atan2(facing[1], facing[0]);

  const seconds = track.end - track.t;
  const sigma = seedSigma(session, {
    tilt: 0.2,
    yaw: GUESS_SIGMA,
    position: 10 + 3 * track.sigma,
    velocity: 3 + (3 * track.sigma) / seconds,
  });
  const seeds = GUESSED_YAWS.map((yaw): Seed => {
    const R = transposedMul(R_level_world, mul(yawRotation(course + yaw), R_level_imu));
    const isReversing = forward && track.isMoving && dot(apply(R, forward), track.v) < 0;
    const p = sub(track.p, apply(R, mountOf(calibrations[track.sensor]).p));
    return {
      R,
      p,
      v: track.v,
      gyroBias: ZERO,
      accelBias: ZERO,
      sigma,
      logPrior: isReversing ? REVERSING_LOG_PRIOR * norm(track.v) : 0,
    };
  });
  return { t: track.t, seeds, how: `from the IMU and ${track.sensor}`, frame: 'local', anchored: true };
}
