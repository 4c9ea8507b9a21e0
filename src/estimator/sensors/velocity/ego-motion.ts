import { add, distance, scale, type Vec3, vec3, ZERO } from '../../../math/vec3.js';
import type { VelocityConfig, VelocityPacket } from '../../../protocol/sensors/velocity.js';
import { type EgoMotionSource, INCREMENT_SECONDS } from '../ego-motion.js';
import { readingOf, worstSigmaOf } from './reading.js';

/** The newest reading, and the integral of the readings since the stamp `from`. */
interface Integral {
  from: number;
  t: number;
  velocity: Vec3;
  sum: Vec3;
  steps: number;
}

export const velocityEgoMotion: EgoMotionSource<VelocityConfig, VelocityPacket, Integral> = {
  rigKeys: ['frame', 'axes', 'scale', 'worldAxes'],
  observe(history, packet, config) {
    const reading = readingOf(packet, config);
    // With an axis missing, the direction of travel is unknown, and a false mount might fit.
    if (!reading || reading.values.some(Number.isNaN)) return (history.previous = undefined);
    const [{ t }, { previous }] = [packet, history];
    const velocity = scale(vec3(reading.values), config.scale[0]);
    history.previous = { from: t, t, velocity, sum: ZERO, steps: 0 };
    if (!previous) return undefined;
    const { from } = previous;
    const [sum, steps] = [
      add(previous.sum, scale(add(previous.velocity, velocity), (t - previous.t) / 2)),
      previous.steps + 1,
    ];
    if (t - from < INCREMENT_SECONDS) return void Object.assign(history.previous, { from, sum, steps });
    // Between the readings of a slow sensor, the velocity need not follow a straight line.
    const sigma = Math.hypot(worstSigmaOf(reading) / Math.sqrt(steps), distance(previous.velocity, velocity) / 4);
    return {
      from,
      to: t,
      travel: { kind: config.frame === 'world' ? 'world' : 'velocity', vector: scale(sum, 1 / (t - from)), sigma },
    };
  },
};
