import type { Transform } from '../../../math/se3.js';
import type { Stamped } from '../../../math/time.js';
import { distance, scale } from '../../../math/vec3.js';
import type { OdometryConfig, OdometryPacket } from '../../../protocol/sensors/odometry.js';
import { type EgoMotionSource, INCREMENT_SECONDS, incrementBetween, type MotionIncrement } from '../ego-motion.js';
import { poseOf, valuesOf } from './increment.js';

export type StampedPose = Transform & Stamped;

/** Takes the packets in order, and gives an increment whenever they span enough time. */
export function observeIncrement(
  history: { previous?: StampedPose },
  packet: OdometryPacket,
  { noise, jitter, scale: [factor] }: OdometryConfig,
): MotionIncrement | undefined {
  const [{ t }, { previous }, values] = [packet, history, valuesOf(packet)];
  if (!values || (previous && t - previous.t < INCREMENT_SECONDS)) return undefined;
  const { R, p } = poseOf(values);
  const pose = (history.previous = { t, R, p: scale(p, factor) });
  if (!previous) return undefined;
  const metres = distance(previous.p, pose.p);
  const sigmaOf = (part: keyof typeof noise): number => Math.sqrt(noise[part] ** 2 * metres + 2 * jitter[part] ** 2);
  return incrementBetween(previous, pose, { position: sigmaOf('position'), orientation: sigmaOf('orientation') });
}

export const odometryEgoMotion: EgoMotionSource<OdometryConfig, OdometryPacket, StampedPose> = {
  rigKeys: ['scale'],
  observe: observeIncrement,
};
