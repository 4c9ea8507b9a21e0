import { fromQuaternion } from '../../../math/so3.js';
import { type Reading, sigmaOf } from './common.js';
import { orientationOf, type Pose, poseCovarianceIn, poseIn, type Quaternion } from './motion.js';

interface Oriented extends Pose {
  quaternion?: Quaternion;
  orientation_covariance?: ArrayLike<number>;
}

/** The horizontal part of a unit x axis below which it points nowhere. */
const UPRIGHT = 0.1;

export function readHeading(message: Oriented): Reading {
  const { quaternion, orientation_covariance: ofImu } = message;
  const orientation = orientationOf(quaternion ?? poseIn(message).orientation);
  const sigma = sigmaOf(ofImu ? ofImu[8] : poseCovarianceIn(message)[35]);
  // An Imu marks its whole orientation as absent in the first variance.
  if (!orientation || sigma === null || ofImu?.[0] === -1) return { yaw: null };
  const [east, , , north] = fromQuaternion(orientation);
  if (Math.hypot(east, north) < UPRIGHT) return { yaw: null };
  return { yaw: Math.atan2(north, east), ...(sigma > 0 && { sigma }) };
}
