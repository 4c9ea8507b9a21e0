// What the flags ask the bridge to publish.
import type { Rig } from '../../protocol/rig.js';
import { frameName } from '../../recordings/ros/messages/common.js';
import { flagError, toNumber } from '../flags/values.js';
import type { Feed } from './feed.js';
import { type BridgeFlags, outputTopic } from './flags.js';
import { PosePublisher } from './pose-publisher.js';
import { TfPublisher } from './tf-publisher.js';

function tfPublisher(flags: BridgeFlags, rig: Rig, child: () => string): TfPublisher {
  const frames = { map: frameName(flags.frame), odom: frameName(flags.odomFrame) };
  if (new Set(['', frames.map, frames.odom, frameName(child())]).size < 4)
    throw flagError('--frame, --odom-frame and --child-frame', 'name fewer than three frames', 'Give each its own.');
  const ownsOdom = flags.tf === 'both';
  if (ownsOdom && !rig.T_imu_body && flags.childFrame === undefined) {
    const fix = 'Give the rig the pose of base_link as T_imu_body, or add --child-frame if the IMU lies right there.';
    throw flagError('--tf', 'is "both", but the poses are the IMU\'s', fix);
  }
  return new TfPublisher({
    frames: () => ({ ...frames, base: frameName(child()) }),
    ownsOdom,
    tolerance: toNumber('--transform-tolerance', flags.transformTolerance, 0, 60),
    planar: flags.planar ?? false,
    hasMap: rig.map !== undefined,
  });
}

export function publisherFor(flags: BridgeFlags, rig: Rig, feeds: Feed[]): PosePublisher {
  const { tf = rig.map === undefined ? 'none' : 'map', frame, odomFrame } = flags;
  const { odomTopic = tf === 'none' ? undefined : '/mins/odom' } = flags;
  const inputs = feeds.map(({ topic }) => topic);
  const imu = feeds.find(({ config }) => config.type === 'imu');
  const child = (): string => flags.childFrame ?? (rig.T_imu_body ? 'base_link' : imu?.frame || 'imu');
  const topic = outputTopic(flags.topic, inputs);
  const continuous = odomTopic === undefined ? undefined : outputTopic(odomTopic, inputs, '--odom-topic');
  if (continuous === topic) throw flagError('--odom-topic', 'is the same as --topic', 'Give each its own.');
  // A pose in one of the session's own frames must not pass for one in the robot's map or odom.
  const parentOf = (own: string): string => (rig.map === undefined || own === 'map' ? frame : `mins_${own}`);
  const odomParent = tf === 'both' ? odomFrame : 'mins_odom';
  return new PosePublisher({
    poses: { topic, frames: (pose) => ({ parent: parentOf(pose.frame), child: child() }) },
    odom: continuous ? { topic: continuous, frames: () => ({ parent: odomParent, child: child() }) } : undefined,
    tf: tf === 'none' ? undefined : tfPublisher(flags, rig, child),
  });
}
