// The transforms of REP-105: map to odom, and odom to the base where the robot has none of its own.
import { compose, invert, type Transform, transformOf } from '../../math/se3.js';
import { yawOf, yawRotation } from '../../math/so3.js';
import type { Pose } from '../../protocol/messages.js';
import { Inlet } from './inlet.js';
import { complain, say } from './log.js';
import { Outlet } from './outlet.js';
import { tfOf } from './ros-messages.js';
import { TfBuffer } from './tf-buffer.js';

export interface TfSettings {
  frames: () => { map: string; odom: string; base: string };
  /** Whether odom to base is the session's to publish. If not, it is the robot's, and is read from /tf. */
  ownsOdom: boolean;
  /** Seconds by which map to odom is post-dated, so that a look-up of the present need not wait for it. */
  tolerance: number;
  planar: boolean;
  hasMap: boolean;
}

const TF_TYPE = 'tf2_msgs/TFMessage';
/** Seconds that a pose waits for the robot's transform of its time. */
const LONGEST_WAIT = 2;

const flattened = ({ R, p }: Transform): Transform => ({ R: yawRotation(yawOf(R)), p: [p[0], p[1], 0] });

export class TfPublisher {
  readonly outlet = new Outlet('/tf', TF_TYPE, 'transforms');
  readonly inlets: Inlet[];
  readonly #settings: TfSettings;
  readonly #buffer = new TfBuffer();
  #waiting: Pose[] = [];
  #obstacle: string | undefined;

  constructor(settings: TfSettings) {
    this.#settings = settings;
    const read = (topic: string): Inlet =>
      new Inlet(topic, TF_TYPE, (message) => {
        this.#buffer.add(message, topic === '/tf_static');
        this.#publishWaiting();
      });
    this.inlets = settings.ownsOdom ? [] : ['/tf', '/tf_static'].map(read);
  }

  publish(pose: Pose): void {
    const { ownsOdom, frames } = this.#settings;
    const { odom, base } = frames();
    const T_odom_base = transformOf(pose.odom);
    if (ownsOdom) this.outlet.send(tfOf(pose.t, { parent: odom, child: base }, this.#shaped(T_odom_base)));
    const isPlaced = this.#checkPlaced(pose);
    if (!isPlaced || pose.resets !== this.#waiting.at(-1)?.resets) this.#waiting = [];
    if (!isPlaced) return;
    if (ownsOdom) return this.#publishCorrection(pose, T_odom_base);
    this.#waiting.push(pose);
    this.#publishWaiting();
    if (this.#waiting.length === 0 || Math.abs(pose.t - this.#waiting[0].t) < LONGEST_WAIT) return;
    this.#waiting = this.#waiting.filter(({ t }) => Math.abs(pose.t - t) < LONGEST_WAIT / 2);
    const fix =
      "Publish it on the IMU's clock, name its frames with --odom-frame and --child-frame, or give --tf both.";
    complain('tf', `/tf has no transform from ${odom} to ${base} for the pose's time, so none goes to ${odom}. ${fix}`);
  }

  /** Whether the pose is one to navigate by. Says when that changes. */
  #checkPlaced({ status, frame }: Pose): boolean {
    const { hasMap, frames } = this.#settings;
    const unplaced = hasMap && frame !== 'map' ? "the robot's place in the map is not known" : undefined;
    const obstacle = status === 'lost' ? 'the pose is lost' : unplaced;
    if (obstacle !== this.#obstacle)
      say(`${frames().map} to ${frames().odom} is ${obstacle ? `withheld: ${obstacle}` : 'no longer withheld'}.`);
    this.#obstacle = obstacle;
    return obstacle === undefined;
  }

  /** Publishes for the newest pose that the robot's transforms have reached. */
  #publishWaiting(): void {
    const { odom, base } = this.#settings.frames();
    for (let k = this.#waiting.length - 1; k >= 0; k--) {
      const pose = this.#waiting[k];
      const T_odom_base = this.#buffer.lookUp(odom, base, pose.t);
      if (!T_odom_base) continue;
      this.#waiting.splice(0, k + 1);
      return this.#publishCorrection(pose, T_odom_base);
    }
  }

  #publishCorrection(pose: Pose, T_odom_base: Transform): void {
    const { frames, tolerance } = this.#settings;
    const T_map_odom = compose(this.#shaped(transformOf(pose)), invert(this.#shaped(T_odom_base)));
    this.outlet.send(tfOf(pose.t + tolerance, { parent: frames().map, child: frames().odom }, T_map_odom));
  }

  #shaped(T: Transform): Transform {
    return this.#settings.planar ? flattened(T) : T;
  }
}
