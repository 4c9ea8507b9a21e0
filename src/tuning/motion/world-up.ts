// Which axis of a pose sensor's world points up. Its increments are alike in every world, but gravity is not.
import { apply, applyTransposed } from '../../math/mat3.js';
import { fromQuaternion } from '../../math/so3.js';
import { countUntil } from '../../math/time.js';
import { mean, norm, normalize } from '../../math/vec3.js';
import type { PosePacket } from '../../protocol/sensors/pose.js';
import { axisAlong, WORLDS_BY_UP } from '../../protocol/signed-names.js';
import type { Repair } from '../repair.js';
import type { Comparison } from './comparison.js';
import type { Hypothesis } from './hypothesis.js';
import type { ImuMotion } from './imu-motion.js';

/** Gravity must lie within this many radians of an axis. */
const NEAR = 0.35;
/** The length of the mean of unit vectors that all point one way, but for the robot's own acceleration. */
const STEADY = 0.85;

export function repairWorldUp(comparison: Comparison, imu: ImuMotion, hypothesis: Hypothesis): Repair[] {
  const { sensor, config, data } = comparison;
  if (config.type !== 'pose') return [];
  const { mount = comparison.mount, timeOffset = config.timeOffset } = hypothesis;
  const poses = data.readings[0].packets as PosePacket[];
  const ups = imu.forces().flatMap(({ t, force }) => {
    const pose = poses.at(countUntil(poses, t - timeOffset));
    if (!pose || pose.t + timeOffset - t > 0.2) return [];
    return [apply(fromQuaternion(pose.orientation), applyTransposed(mount.R, normalize(force)))];
  });
  const up = norm(mean(ups)) > STEADY ? axisAlong(normalize(mean(ups)), NEAR) : undefined;
  if (!up || up === (config.worldAxes?.[2] ?? 'z')) return [];
  const evidence = `The accelerometer, turned by these poses, finds up along their world's ${up} axis.`;
  return [{ sensor, keys: { worldAxes: up === 'z' ? null : WORLDS_BY_UP[up] }, evidence }];
}
