import type { Pose } from '../../protocol/messages.js';
import { Outlet } from './outlet.js';
import type { LinkListener } from './robot-link.js';
import { type Frames, odometryOf } from './ros-messages.js';
import type { TfPublisher } from './tf-publisher.js';

/** A server that has restarted repeats the poses since its checkpoint, which is never older than this. */
const REPEAT_SECONDS = 10;

export interface OdometryTopic {
  topic: string;
  frames: (pose: Pose) => Frames;
}

/** Publishes poses on the robot: as they are, and optionally their continuous `odom` and their transforms. */
export class PosePublisher {
  readonly outlets: Outlet[] = [];
  readonly listeners: LinkListener[];
  readonly #outputs: ((pose: Pose) => void)[] = [];
  #newest: Pose | undefined;

  constructor({ poses, odom, tf }: { poses: OdometryTopic; odom?: OdometryTopic; tf?: TfPublisher }) {
    this.#addOdometry(poses, 'poses', false);
    if (odom) this.#addOdometry(odom, 'continuous poses', true);
    if (tf) {
      this.outlets.push(tf.outlet);
      this.#outputs.push((pose) => tf.publish(pose));
    }
    this.listeners = [...this.outlets, ...(tf?.inlets ?? [])];
  }

  publish(pose: Pose): void {
    // ROS nodes take a stamp that steps back for a new run, and forget what they know.
    const age = this.#newest?.resets === pose.resets ? this.#newest.t - pose.t : -1;
    if (age >= 0 && age < REPEAT_SECONDS) return;
    this.#newest = pose;
    for (const output of this.#outputs) output(pose);
  }

  #addOdometry({ topic, frames }: OdometryTopic, noun: string, isContinuous: boolean): void {
    const outlet = new Outlet(topic, 'nav_msgs/Odometry', noun);
    this.outlets.push(outlet);
    this.#outputs.push((pose) => outlet.send(odometryOf(pose, frames(pose), isContinuous ? pose.odom : undefined)));
  }
}
