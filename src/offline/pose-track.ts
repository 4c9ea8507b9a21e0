import { countUntil, type Stamped } from '../math/time.js';
import { compose, fromRows, transformOf } from '../math/se3.js';
import { toQuaternion } from '../math/so3.js';
import type { EstimatorEvent, Pose, StampedPose } from '../protocol/messages.js';

const WIDTH = 8;

/** The poses of a run: t, position and orientation. They are stored in a flat array, since a long run has millions. */
export class PoseTrack implements Iterable<StampedPose> {
  /** The stamp of the first pose that was given in the frame `map`. */
  firstInMap?: number;
  readonly #values: number[] = [];
  /** The index of the first pose since the filter last started. Earlier poses have a frame of their own. */
  #started = 0;

  get length(): number {
    return this.#values.length / WIDTH;
  }

  add({ t, position, orientation, frame }: StampedPose & Partial<Pick<Pose, 'frame'>>): void {
    if (frame === 'map') this.firstInMap ??= t;
    this.#values.push(t, ...position, ...orientation);
  }

  /** After an `aligned` event, moves the poses since the last start into the new frame. */
  applyEvent({ code, T_new_old: rows }: EstimatorEvent): void {
    if (code === 'started') this.#started = this.length;
    if (code !== 'aligned' || !rows) return;
    const T_new_old = fromRows(rows);
    for (let i = this.#started; i < this.length; i++) {
      const { R, p } = compose(T_new_old, transformOf(this.at(i)));
      [...p, ...toQuaternion(R)].forEach((value, j) => (this.#values[i * WIDTH + 1 + j] = value));
    }
  }

  at(index: number): StampedPose {
    const [t, x, y, z, qx, qy, qz, qw] = this.#values.slice(index * WIDTH, (index + 1) * WIDTH);
    return { t, position: [x, y, z], orientation: [qx, qy, qz, qw] };
  }

  /** Returns only the poses next to one of `stamps`, which are all that interpolating at those stamps needs. */
  around(stamps: readonly Stamped[]): StampedPose[] {
    const passed = (index: number, beyond: number): number => countUntil(stamps, this.#values[index * WIDTH] ?? beyond);
    const poses: StampedPose[] = [];
    for (let i = 0; i < this.length; i++) {
      if (passed(i + 1, Infinity) > passed(i - 1, -Infinity)) poses.push(this.at(i));
    }
    return poses;
  }

  *[Symbol.iterator](): Generator<StampedPose> {
    for (let i = 0; i < this.length; i++) yield this.at(i);
  }
}
