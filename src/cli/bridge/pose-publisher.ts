import type { WebSocket } from 'ws';
import type { Pose } from '../../protocol/messages.js';
import { advertiseFrame, dataFrame, type ServerMessage } from './foxglove-protocol.js';
import { complain, say } from './log.js';
import { type Frames, type OdometryFormat, odometryFormat } from './odometry.js';
import type { LinkListener } from './robot-link.js';

const CHANNEL_ID = 1;
/** Unsent bytes from which poses are skipped: about 90 of them. */
const MOST_UNSENT = 64 * 1024;
/** A server that has restarted repeats the poses since its checkpoint, which is never older than this. */
const REPEAT_SECONDS = 10;

/** Publishes poses on the robot, while it is there and allows it. */
export class PosePublisher implements LinkListener {
  published = 0;
  readonly #topic: string;
  readonly #frames: () => Frames;
  #outlet: { socket: WebSocket; format: OdometryFormat } | undefined;
  #newest: Pose | undefined;

  constructor(topic: string, frames: () => Frames) {
    this.#topic = topic;
    this.#frames = frames;
  }

  receive(message: ServerMessage, socket: WebSocket): void {
    if (message.op !== 'serverInfo' || this.#outlet) return;
    const { capabilities, supportedEncodings } = message;
    const without = 'Going on without publishing the pose.';
    if (!capabilities.includes('clientPublish'))
      return say(`the robot lets no client publish: add clientPublish to foxglove_bridge's capabilities. ${without}`);
    const format = odometryFormat(supportedEncodings);
    const taken = supportedEncodings.join(', ') || 'no encoding';
    if (!format) return say(`the robot takes ${taken} from clients, and not cdr, ros1 or json. ${without}`);
    socket.send(advertiseFrame({ id: CHANNEL_ID, topic: this.#topic, ...format.channel }));
    this.#outlet = { socket, format };
    say(`poses go to ${this.#topic} (${format.channel.type}, ${format.channel.encoding})`);
  }

  lose(): void {
    this.#outlet = undefined;
  }

  publish(pose: Pose): void {
    // ROS nodes take a stamp that steps back for a new run, and forget what they know.
    const age = this.#newest?.resets === pose.resets ? this.#newest.t - pose.t : -1;
    if (age >= 0 && age < REPEAT_SECONDS) return;
    this.#newest = pose;
    if (!this.#outlet) return;
    const { socket, format } = this.#outlet;
    if (socket.bufferedAmount > MOST_UNSENT) return complain('pose', 'skipped a pose: the robot reads too slowly.');
    socket.send(dataFrame(CHANNEL_ID, format.write(pose, this.#frames())));
    this.published++;
  }
}
