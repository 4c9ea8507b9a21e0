// How much the covariance must grow for the filter to believe a sensor that it disagrees with.
import { last } from '../../../math/time.js';
import { distance, norm } from '../../../math/vec3.js';
import type { ObservedState } from '../../context/sensor-traits.js';
import type { State } from '../../state/state.js';
import type { Inflation } from '../../state/world.js';
import type { Measurement } from '../measurement.js';

/** The yaw's inflation in radians. More would break the linearisation, so a heading that is further off is aligned anew. */
const YAW = 0.2;

/** @param seconds how long the disagreement has lasted, in which a wrong velocity may have caused it */
export function inflationFor(state: ObservedState, { rows, poses }: Measurement, seconds: number): Inflation {
  const miss = Math.hypot(...rows.map(({ residual }) => residual));
  if (state === 'horizontalPosition') return { position: miss, yaw: YAW, velocity: miss / Math.max(seconds, 3) };
  if (state === 'height') return { height: miss };
  if (state === 'heading') return { yaw: miss };
  // A measurement of one pose is a velocity already. One of two poses is the distance between them.
  if (poses.length === 1) return { velocity: miss };
  const span = last(poses).t - poses[0].t;
  return { velocity: Math.max(miss, distance(last(poses).p, poses[0].p) * YAW) / span };
}

/** The inflation for a disagreement of unknown size: the whole velocity may be wrong. */
export const velocityInflation = ({ imu }: State): Inflation => ({ velocity: 1 + norm(imu.v) });
