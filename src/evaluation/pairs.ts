import type { Stamped } from '../math/time.js';
import { transformOf } from '../math/se3.js';
import { median } from '../math/statistics.js';
import type { Pair } from './pose-error.js';
import { interpolate, LONGEST_GAP, neighbours, type PoseSample } from './reference.js';
import type { RunPose } from './run.js';

export const isLost = ({ status }: RunPose): boolean => status === 'lost';

/** The usual seconds between poses. */
export const stepOf = (poses: readonly Stamped[]): number =>
  poses.length < 2 ? Infinity : median(poses.slice(1).map(({ t }, i) => t - poses[i].t));

/** A slow trajectory has a gap only where it misses a pose. */
export const longestGapOf = (step: number): number => Math.max(LONGEST_GAP, Number.isFinite(step) ? 1.5 * step : 0);

/** The estimates on either side of `t`, unless one is lost. */
export function usableAround(poses: readonly RunPose[], t: number, longestGap: number): [RunPose, RunPose] | undefined {
  const around = neighbours(poses, t, longestGap);
  return around?.some(isLost) ? undefined : around;
}

/** Interpolates the denser side, so that interpolation adds the least error of its own. */
export function pairUp(
  poses: readonly RunPose[],
  truth: readonly PoseSample[],
  steps: { run: number; truth: number },
): Pair[] {
  if (steps.truth < steps.run) {
    return poses.flatMap((pose) => {
      const { t, covariance } = pose;
      const around = !isLost(pose) && neighbours(truth, t, longestGapOf(steps.truth));
      return around ? [{ t, estimate: transformOf(pose), truth: interpolate(around, t), covariance }] : [];
    });
  }
  return truth.flatMap((pose) => {
    const { t } = pose;
    const around = usableAround(poses, t, longestGapOf(steps.run));
    if (!around) return [];
    const { covariance } = around[t - around[0].t < around[1].t - t ? 0 : 1];
    return [{ t, estimate: interpolate(around, t), truth: transformOf(pose), covariance }];
  });
}
