// The robot's recent transforms, as tf2's buffer keeps them.
import { compose, IDENTITY_TRANSFORM, type Transform, transformBetween, transformOf } from '../../math/se3.js';
import { frameName, stampOf, type Vector } from '../../recordings/ros/messages/common.js';
import { placementOf, type RosQuaternion } from './ros-messages.js';

interface TfMessage {
  transforms: {
    header: { frame_id: string };
    child_frame_id: string;
    transform: { translation: Vector; rotation: RosQuaternion };
  }[];
}

/** A frame's place in its parent, the oldest first. A static one holds at all times. */
interface History {
  parent: string;
  isStatic: boolean;
  samples: { t: number; T: Transform }[];
}

const MOST_FRAMES = 500;
/** Of one frame: 5 s at 200 Hz. */
const MOST_SAMPLES = 1000;
/** Seconds. Nothing is interpolated across a longer gap, and a longer step back is a new run. */
const LONGEST_GAP = 1;

function sampleAt({ isStatic, samples }: History, t: number): Transform | undefined {
  if (isStatic) return samples[0].T;
  const k = samples.findLastIndex((sample) => sample.t <= t);
  if (k < 0) return undefined;
  const [before, after] = [samples[k], samples.at(k + 1)];
  if (before.t === t) return before.T;
  if (!after || after.t - before.t > LONGEST_GAP) return undefined;
  return transformBetween(before.T, after.T, (t - before.t) / (after.t - before.t));
}

export class TfBuffer {
  readonly #frames = new Map<string, History>();

  /** Takes every sound transform of a tf2_msgs/TFMessage, and then throws if there was another. */
  add(message: unknown, isStatic: boolean): void {
    let failure: Error | undefined;
    for (const each of (message as TfMessage).transforms) {
      try {
        const T = transformOf(placementOf(each.transform.translation, each.transform.rotation));
        const history = { parent: frameName(each.header.frame_id), isStatic, samples: [{ t: stampOf(each) ?? 0, T }] };
        this.#extend(frameName(each.child_frame_id), history);
      } catch (error) {
        failure = error as Error;
      }
    }
    if (failure) throw failure;
  }

  /** T_ancestor_frame at `t`, if every transform between them is known for that time. Nothing is extrapolated. */
  lookUp(ancestor: string, frame: string, t: number): Transform | undefined {
    let T = IDENTITY_TRANSFORM;
    for (let [name, depth] = [frame, 0]; name !== ancestor; depth++) {
      const history = this.#frames.get(name);
      const step = history && sampleAt(history, t);
      if (!step || depth > this.#frames.size) return undefined;
      [T, name] = [compose(step, T), history.parent];
    }
    return T;
  }

  #extend(child: string, next: History): void {
    const known = this.#frames.get(child);
    if (!known && this.#frames.size >= MOST_FRAMES) throw new Error(`the robot has over ${MOST_FRAMES} frames`);
    const step = next.samples[0].t - (known?.samples.at(-1)?.t ?? 0);
    if (known?.parent !== next.parent || known.isStatic || next.isStatic || step < -LONGEST_GAP)
      this.#frames.set(child, next);
    else if (step > 0 && known.samples.push(next.samples[0]) > MOST_SAMPLES) known.samples.shift();
  }
}
