import { addScaled, scale } from '#src/math/vec3.js';
import { builtInTrajectory } from '#src/simulator/trajectory/built-in.js';

/**
 * A path driven at a changing pace: `pace` at first, then each of `changes`, which are [time, new pace] and take
 * `ramp` seconds. A pace of 0 is a stop.
 */
export function paced(path, pace, changes, ramp = 3) {
  const trajectory = typeof path === 'string' ? builtInTrajectory(path) : path;
  function clockAt(t) {
    let [time, rate, change, before] = [pace * t, pace, 0, pace];
    for (const [from, next] of changes) {
      const [u, step] = [Math.min(Math.max((t - from) / ramp, 0), 1), next - before];
      time += step * (ramp * u ** 3 * (1 - u / 2) + Math.max(t - from - ramp, 0));
      rate += step * u * u * (3 - 2 * u);
      change += (step * 6 * u * (1 - u)) / ramp;
      before = next;
    }
    return [time, rate, change];
  }
  return {
    duration: Infinity,
    ground: trajectory.ground,
    speed: Math.hypot(...trajectory.at(0).velocity),
    at(t) {
      const [time, rate, change] = clockAt(t);
      const { R, p, velocity, acceleration, angularVelocity, angularAcceleration } = trajectory.at(time);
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
