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

/** A reference through poses in time order. It knows nothing outside them, or in gaps over `longestGap` seconds. */
export function interpolatePoses(poses: readonly PoseSample[], longestGap = 0.25): Reference {
  return (t) => {
    let [low, high] = [0, poses.length - 1];
    if (high < 0 || t < poses[low].t || t > poses[high].t) return undefined;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (poses[middle].t <= t) low = middle;
      else high = middle;
    }
    const [a, b] = [transformOf(poses[low]), transformOf(poses[high])];
    if (t === poses[low].t) return a;
    if (t === poses[high].t) return b;
    const gap = poses[high].t - poses[low].t;
    if (gap > longestGap) return undefined;
    const share = (t - poses[low].t) / gap;
    return { R: mul(a.R, partialTurn(log(transposedMul(a.R, b.R)), share)), p: lerp(a.p, b.p, share) };
  };
}
