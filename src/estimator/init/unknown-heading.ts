// A start from the IMU and a motion in the global frame. That motion gives the velocity but not the heading, which shows
// only when the acceleration changes; so one filter starts for each of several headings, and their likelihoods decide.
import { apply, column, mul, transposedMul } from '../../math/mat3.js';
import { levelRotation, yawRotation } from '../../math/so3.js';
import { countUntil } from '../../math/time.js';
import { dot, norm, sub, type Vec3, ZERO } from '../../math/vec3.js';
import { mountOf } from '../fusion/calibration.js';
import { pathAt } from '../trajectory/inertial-path.js';
import {
  HYPOTHESIS_SIGMA,
  type InitialEstimate,
  initialSigma,
  integrateReadings,
  type StartData,
  YAW_HYPOTHESES,
} from './start.js';

/** A sensor's motion from `t` to `end` on the IMU's clock: p + v τ + a τ² / 2, for τ seconds after `t`. */
export interface GlobalMotion extends Record<'p' | 'v' | 'a', Vec3> {
  sensor: string;
  t: number;
  end: number;
  isMoving: boolean;
}

const TILT_SIGMA = 0.2;
/** The log prior of reversing, for each m/s: the faster a vehicle moves, the less likely it is to be reversing. */
const REVERSING_LOG_PRIOR = -8;

/** One estimate for each yaw hypothesis. The first has the robot face the way that it moves. */
export function estimatesAlong(
  data: StartData,
  path: GlobalMotion,
  sigmas: { velocity: number; position?: number; height?: number },
): InitialEstimate[] {
  const { context, calibrations } = data;
  const { t, end } = path;
  const readings = data.readings.slice(countUntil(data.readings, t) - 1, countUntil(data.readings, end) + 1);
  // The orientation must turn the mean specific force in the first IMU frame onto the mean specific force in the world.
  const R_level_imu = levelRotation(pathAt(integrateReadings(readings, ZERO), Infinity).v);
  const R_level_world = levelRotation(sub(path.a, context.gravity));
  const rolling = context.aiding.find(([name, { enabled }]) => enabled && context.traitsOf(name).isRollingFrame);
  const forward = rolling && column(mountOf(calibrations[rolling[0]]).R, 0);
  const facing = forward ? apply(R_level_imu, forward) : [1, 0];
  const course = Math.atan2(path.v[1], path.v[0]) - Math.atan2(facing[1], facing[0]);

  const sigma = initialSigma(context, { tilt: TILT_SIGMA, yaw: HYPOTHESIS_SIGMA, ...sigmas });
  return YAW_HYPOTHESES.map((yaw): InitialEstimate => {
    const R = transposedMul(R_level_world, mul(yawRotation(course + yaw), R_level_imu));
    const isReversing = forward && path.isMoving && dot(apply(R, forward), path.v) < 0;
    const p = sub(path.p, apply(R, mountOf(calibrations[path.sensor]).p));
    return {
      R,
      p,
      v: path.v,
      gyroBias: ZERO,
      accelBias: ZERO,
      sigma,
      logPrior: isReversing ? REVERSING_LOG_PRIOR * norm(path.v) : 0,
    };
  });
}
