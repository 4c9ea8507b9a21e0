// /initialpose, which RViz's "2D Pose Estimate" and Nav2's set_initial_pose publish, as a reset of the session.
import type { WebSocket } from 'ws';
import type { ResetRequest } from '../../client/index.js';
import { quote } from '../../protocol/input-error.js';
import { frameName, sigmaOf, stampOf, type Vector } from '../../recordings/ros/messages/common.js';
import type { ServerMessage } from './foxglove-protocol.js';
import { Inlet } from './inlet.js';
import { messageOf, say } from './log.js';
import type { LinkListener } from './robot-link.js';
import { placementOf, type RosQuaternion } from './ros-messages.js';

interface PoseWithCovarianceStamped {
  header: { frame_id: string };
  pose: { pose: { position: Vector; orientation: RosQuaternion }; covariance: ArrayLike<number> };
}

/** Metres and radians, as RViz states them. For a covariance that was left at zero. */
const DEFAULT_SIGMA = { position: 0.5, yaw: 0.26 };
/** Seconds after connecting in which a latched message arrives. */
const LATCH_SECONDS = 1;

function resetOf({ header, pose: { pose, covariance } }: PoseWithCovarianceStamped, mapFrame: string): ResetRequest {
  if (frameName(header.frame_id) !== frameName(mapFrame))
    throw new Error(`its frame_id is ${quote(header.frame_id)}. Give it in ${mapFrame}, as RViz's fixed frame.`);
  const sigma = {
    position: sigmaOf(Math.max(covariance[0], covariance[7])) || DEFAULT_SIGMA.position,
    yaw: sigmaOf(covariance[35]) || DEFAULT_SIGMA.yaw,
  };
  const { position, orientation } = placementOf(pose.position, pose.orientation);
  return { frame: 'map', of: 'body', position: [...position], orientation: [...orientation], sigma };
}

export class InitialPose implements LinkListener {
  readonly #topic: string;
  readonly #mapFrame: string;
  readonly #reset: (request: ResetRequest) => Promise<unknown>;
  readonly #inlet: Inlet;
  /** The first and the newest stamp of the IMU on this connection. */
  #clock: { since: number; now: number } | undefined;
  /** The last message, and whether it came on an earlier connection. */
  #last = { text: '', isEarlier: false };
  #next: ResetRequest | undefined;
  #isResetting = false;

  constructor(topic: string, mapFrame: string, reset: (request: ResetRequest) => Promise<unknown>) {
    this.#topic = topic;
    this.#mapFrame = mapFrame;
    this.#reset = reset;
    this.#inlet = new Inlet(topic, 'geometry_msgs/PoseWithCovarianceStamped', (message) => this.#take(message));
  }

  /** Takes the stamp of each IMU sample. */
  tick(t: number): void {
    this.#clock = { since: Math.min(this.#clock?.since ?? t, t), now: t };
  }

  receive(message: ServerMessage, socket: WebSocket): void {
    this.#inlet.receive(message, socket);
  }

  lose(): void {
    this.#inlet.lose();
    this.#clock = undefined;
    this.#last.isEarlier = true;
  }

  /** A latched message comes again with each connection. Its stamp cannot always tell, because many are zero. */
  #isOld(message: unknown): boolean {
    const [clock, last, text] = [this.#clock, this.#last, JSON.stringify(message)];
    this.#last = { text, isEarlier: false };
    if (!clock || clock.now - clock.since < LATCH_SECONDS) return true;
    return (stampOf(message) ?? Infinity) < clock.since || (last.isEarlier && last.text === text);
  }

  #take(message: unknown): void {
    if (this.#isOld(message))
      throw new Error("it may be from before this connection. Send it again, on the IMU's clock or with no stamp.");
    this.#next = resetOf(message as PoseWithCovarianceStamped, this.#mapFrame);
    if (!this.#isResetting) void this.#resetInTurn();
  }

  /** One at a time, so that the newest pose is the last to arrive. */
  async #resetInTurn(): Promise<void> {
    this.#isResetting = true;
    for (let request = this.#next; request; request = this.#next) {
      this.#next = undefined;
      const place = request.position?.slice(0, 2).map((value) => value.toFixed(2));
      await this.#reset(request).then(
        () => say(`${this.#topic}: the session starts again from near ${place?.join(', ')}.`),
        (error) => say(`${this.#topic}: the server did not take the pose: ${messageOf(error)}`),
      );
    }
    this.#isResetting = false;
  }
}
