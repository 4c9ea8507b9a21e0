import { addScaled, scale } from '../../math/vec3.js';
import { checkRange } from '../../protocol/check-range.js';
import type { Derivatives, Trajectory } from './motion.js';

export interface Timing {
  /** A factor on the speed. */
  pace?: number;
  /** Seconds to stand still before pulling away. Without it, the path starts at full speed. */
  rest?: number;
  /** Seconds from the end of the rest to full speed. */
  pullAway?: number;
}

const PULL_AWAY = 5;

/** A clock that stands until 0, then speeds up along a quintic smoothstep to run normally from `ramp` on. */
function startingClock(t: number, ramp: number): Derivatives {
  if (t >= ramp) return [t - ramp / 2, 1, 0];
  const u = Math.max(t / ramp, 0);
  return [ramp * u ** 4 * (2.5 + u * (u - 3)), u ** 3 * (10 + u * (6 * u - 15)), (30 * (u * (1 - u)) ** 2) / ramp];
}

/** The same path at another pace, or from a standing start. */
export function retime(trajectory: Trajectory, { pace = 1, rest = 0, pullAway = PULL_AWAY }: Timing): Trajectory {
  checkRange('pace', pace, 1e-6, 1e6);
  checkRange('rest', rest, 0);
  checkRange('pullAway', pullAway, 1e-6, 1e6);
  return {
    duration: trajectory.duration / pace + (rest > 0 ? rest + pullAway / 2 : 0),
    lap: trajectory.lap && rest === 0 ? trajectory.lap / pace : undefined,
    ground: trajectory.ground,
    at(t) {
      const clock = rest > 0 ? startingClock(t - rest, pullAway) : [t, 1, 0];
      const [rate, change] = [pace * clock[1], pace * clock[2]];
      const { R, p, velocity, acceleration, angularVelocity, angularAcceleration } = trajectory.at(pace * clock[0]);
      return {
        R,
        p,
        velocity: scale(velocity, rate),
        acceleration: addScaled(scale(acceleration, rate * rate), velocity, change),
        angularVelocity: scale(angularVelocity, rate),
        angularAcceleration: addScaled(scale(angularAcceleration, rate * rate), angularVelocity, change),
      };
    },
  };
}
