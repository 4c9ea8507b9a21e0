// A long gap in the IMU's samples is crossed in short steps, with clones, so that the other sensors can carry the
// filter through it. With a single step, all their measurements from the gap would be compared with one smooth guess.
import { lerp } from '../../math/vec3.js';
import type { ImuReading } from '../state/propagate.js';

export interface Gap {
  from: number;
  to: number;
}

/** The most seconds without samples that the filter bridges. After a longer gap it starts again. */
export const LONGEST_GAP = 3;
/** The seconds of one step across a gap. */
const STEP = 0.05;
const FEWEST_STEPS = 4;
/** No step of up to this many seconds is a gap. */
export const SHORTEST_GAP = (FEWEST_STEPS - 1) * STEP;

/** The samples on a straight line between the two, if they are far apart. */
export function stepsAcross(from: ImuReading, to: ImuReading, period: number): readonly ImuReading[] {
  const count = Math.round((to.t - from.t) / Math.max(STEP, period));
  if (period === 0 || count < FEWEST_STEPS) return [];
  return Array.from({ length: count - 1 }, (_, k) => {
    const share = (k + 1) / count;
    const [gyro, accel] = [lerp(from.gyro, to.gyro, share), lerp(from.accel, to.accel, share)];
    return { t: from.t + share * (to.t - from.t), gyro, accel };
  });
}
