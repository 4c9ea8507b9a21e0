import { compose, invert } from '../../math/se3.js';
import { ZERO } from '../../math/vec3.js';
import type { PosePacket } from '../../protocol/sensors/pose.js';
import { mountOf } from '../fusion/calibration.js';
import { transformOf } from '../sensors/pose/pose.js';
import { coveredPackets, type Evidence, seedSigma, type Start } from './seed.js';

/** The second pose is waited for, because it gives the velocity. */
const FEWEST_POSES = 2;
const GUESS_SIGMA = { tilt: 0.2, yaw: 0.2, position: 10, velocity: 10 };

export function poseStart(evidence: Evidence, name: string): Start | undefined {
  const { session, calibrations } = evidence;
  const poses = coveredPackets<PosePacket>(evidence, name);
  if (poses.length < FEWEST_POSES) return undefined;
  const { t, packet } = poses[poses.length - FEWEST_POSES];
  const T_world_imu = compose(transformOf(packet), invert(mountOf(calibrations[name])));
  const seed = { ...T_world_imu, v: ZERO, gyroBias: ZERO, accelBias: ZERO, sigma: seedSigma(session, GUESS_SIGMA) };
  return { t, seeds: [seed], how: `from ${name}`, frame: session.externalFrame, anchored: true };
}
