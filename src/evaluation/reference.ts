import { mul, transposedMul } from '../math/mat3.js';
import type { Transform } from '../math/se3.js';
import { fromQuaternion, log, partialTurn } from '../math/so3.js';
import { lerp } from '../math/vec3.js';
import type { Pose } from '../protocol/messages.js';

export type PoseSample = Pick<Pose, 't' | 'position' | 'orientation'> & Partial<Pick<Pose, 'covariance'>>;

/** The pose to compare with at a time, if it is known. */
export type Reference = (t: number) => Transform | undefined;

export const transformOf = ({ position, orientation }: PoseSample): Transform => ({
  R: fromQuaternion(orientation),
  p: position,
});

/** Poses in time order: an array, or a store that builds them on demand. */
interface PoseList {
  length: number;
  at(index: number): PoseSample | undefined;
}

/** A reference through `poses`. It knows nothing outside them, or in gaps over `longestGap` seconds. */
export function interpolatePoses(poses: PoseList, longestGap = 0.25): Reference {
  return (t) => {
    let [low, high] = [0, poses.length - 1];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if ((poses.at(middle)?.t ?? Infinity) <= t) low = middle;
      else high = middle;
    }
    const [before, after] = [poses.at(low), poses.at(high)];
    if (!before || !after || t < before.t || t > after.t) return undefined;
    const [a, b] = [transformOf(before), transformOf(after)];
    if (t === before.t) return a;
    if (t === after.t) return b;
    if (after.t - before.t > longestGap) return undefined;
    const share = (t - before.t) / (after.t - before.t);
    return { R: mul(a.R, partialTurn(log(transposedMul(a.R, b.R)), share)), p: lerp(a.p, b.p, share) };
  };
}
