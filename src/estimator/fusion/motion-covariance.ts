import { innovationCovariance } from '../../math/kalman.js';
import { cross, scale, sub, ZERO } from '../../math/vec3.js';
import { syncCovariance } from '../state/state.js';
import { AXES } from '../state/world.js';
import type { Row } from './measurement.js';
import type { Updater } from './updater.js';

/**
 * The 6x6 covariance of a sensor's motion between two times of the filter: δθ then δp, in the world's axes. Of a time
 * before the window, the window's own motion is scaled up as if its velocity's error had lasted.
 */
export function motionCovariance(updater: Updater, from: number, to: number): Float64Array {
  const { start, now, state } = updater.filter.trajectory;
  const kept = Math.min(Math.max(from, start), now);
  const poses = [updater.poseAt(kept), updater.poseAt(to)];
  const travel = sub(poses[1].p, poses[0].p);
  const rowOf = (byPose: Row['byPose']): Row => ({ residual: 0, variance: 0, byPose });
  const rows = [
    ...AXES.map((axis) => rowOf([-1, 1].map((sign) => ({ rotation: scale(axis, sign), position: ZERO })))),
    ...AXES.map((axis) =>
      rowOf([
        { rotation: cross(axis, travel), position: scale(axis, -1) },
        { rotation: ZERO, position: axis },
      ]),
    ),
  ];
  const { data, dimension } = syncCovariance(state);
  const factor = kept === to ? 1 : ((to - from) / (to - kept)) ** 2;
  return innovationCovariance(data, dimension, updater.linearize({ poses, rows })).map((value) => factor * value);
}
