// Poses in the order of time, and how such a path is bent through better poses.
import { compose, invert, type Transform, transformBetween } from '../../math/se3.js';
import { fromQuaternion, toQuaternion } from '../../math/so3.js';
import { vec3 } from '../../math/vec3.js';

export interface TimedPose {
  time: number;
  /** The number of resets before it. */
  part: number;
  pose: Transform;
}

/** The time, the stamp, the part, the position and the orientation. */
const WIDTH = 10;

const shareOf = (time: number, from: number, to: number): number =>
  to > from ? Math.min(Math.max((time - from) / (to - from), 0), 1) : 0;

export class PosePath {
  length = 0;
  #values = new Float64Array(1024 * WIDTH);

  /** @param t the robot's stamp, which unlike `time` may go back */
  add({ time, part, pose: { R, p } }: TimedPose, t: number): void {
    if (this.length * WIDTH === this.#values.length) {
      const longer = new Float64Array(2 * this.#values.length);
      longer.set(this.#values);
      this.#values = longer;
    }
    this.#values.set([time, t, part, ...p, ...toQuaternion(R)], WIDTH * this.length++);
  }

  timeAt(index: number): number {
    return this.#values[WIDTH * index];
  }

  at(index: number): TimedPose & { t: number } {
    const row = this.#values.subarray(WIDTH * index, WIDTH * (index + 1));
    return { time: row[0], t: row[1], part: row[2], pose: { R: fromQuaternion(row.subarray(6)), p: vec3(row, 3) } };
  }

  /** A function that gives the pose at times that do not fall. Beyond the path's ends it gives those ends. */
  walk(): (time: number) => Transform {
    let index = 0;
    return (time) => {
      while (index + 2 < this.length && this.timeAt(index + 1) <= time) index++;
      const [a, b] = [this.at(index), this.at(Math.min(index + 1, this.length - 1))];
      return transformBetween(a.pose, b.pose, shareOf(time, a.time, b.time));
    };
  }

  /** This path, bent so that it passes through `targets`, which are in the order of time. There must be one. */
  *through(targets: Iterable<TimedPose>): Generator<TimedPose & { t: number }> {
    const [poseAt, remaining] = [this.walk(), targets[Symbol.iterator]()];
    const nextCorrection = (): TimedPose | undefined => {
      const next = remaining.next();
      return next.done ? undefined : { ...next.value, pose: compose(next.value.pose, invert(poseAt(next.value.time))) };
    };
    let [from, to] = [nextCorrection() as TimedPose, nextCorrection()];
    for (let index = 0; index < this.length; index++) {
      const { time, t, part, pose } = this.at(index);
      while (to && to.time <= time) [from, to] = [to, nextCorrection()];
      // A reset may hide any move, so no correction is blended across one.
      const share = !to ? 0 : from.part === to.part ? shareOf(time, from.time, to.time) : Number(part >= to.part);
      yield {
        time,
        t,
        part,
        pose: transformBetween(compose(from.pose, pose), compose((to ?? from).pose, pose), share),
      };
    }
  }
}
