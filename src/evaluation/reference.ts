import { countUntil } from '../math/time.js';
import { type Transform, transformBetween, transformOf } from '../math/se3.js';
import type { Pose, StampedPose } from '../protocol/messages.js';

export type PoseSample = StampedPose & Partial<Pick<Pose, 'covariance'>>;

/** The pose to compare with at a time, if it is known. */
export type Reference = (t: number) => Transform | undefined;

/** Seconds without a pose across which a trajectory is still interpolated. */
export const LONGEST_GAP = 0.25;

/** The poses on either side of `t`, or twice the one at `t`. There are none outside the list, or in a longer gap. */
export function neighbours<P extends PoseSample>(
  poses: readonly P[],
  t: number,
  longestGap: number,
): [P, P] | undefined {
  const next = countUntil(poses, t);
  if (next === 0) return undefined;
  const [before, after] = [poses[next - 1], poses.at(next)];
  if (before.t === t) return [before, before];
  return after && after.t - before.t <= longestGap ? [before, after] : undefined;
}

export function interpolate([before, after]: [PoseSample, PoseSample], t: number): Transform {
  if (before === after) return transformOf(before);
  return transformBetween(transformOf(before), transformOf(after), (t - before.t) / (after.t - before.t));
}

/** A reference through `poses`, which are in time order. It knows nothing outside them, or in longer gaps. */
export function interpolatePoses(poses: readonly PoseSample[], longestGap = LONGEST_GAP): Reference {
  return (t) => {
    const around = neighbours(poses, t, longestGap);
    return around && interpolate(around, t);
  };
}

/** A trajectory from GNSS alone has the identity in place of every orientation. */
export const hasOrientation = (poses: readonly PoseSample[]): boolean =>
  poses.some(({ orientation: [x, y, z] }) => x !== 0 || y !== 0 || z !== 0);
