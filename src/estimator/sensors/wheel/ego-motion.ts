import type { WheelConfig, WheelPacket } from '../../../protocol/sensors/wheel.js';
import { type EgoMotionSource, INCREMENT_SECONDS } from '../ego-motion.js';
import { geometryOf, KINEMATICS, mayBeUnsigned, readingNoise, readingsOf } from './kinematics.js';
import { MISREADINGS } from './misreadings.js';

/** The integrals of the readings from `from` to the newest reading, which is `values` at `t`. */
interface ReadingIntegrals {
  from: number;
  t: number;
  values: [number, number];
  first: number;
  second: number;
  count: number;
  hasReadNegative: boolean;
}

export const wheelEgoMotion: EgoMotionSource<WheelConfig, WheelPacket, ReadingIntegrals> = {
  isUpright: true,
  rigKeys: ['radii', 'scale', 'baseline', 'input', 'readings', 'unsigned'],
  observe(history, packet, config) {
    const { t } = packet;
    const { input, baseline, priorSigma } = config;
    const values = readingsOf(packet, config);
    const integrals = (history.previous ??= {
      from: t,
      t,
      values,
      first: 0,
      second: 0,
      count: 0,
      hasReadNegative: false,
    });
    integrals.first += ((integrals.values[0] + values[0]) / 2) * (t - integrals.t);
    integrals.second += ((integrals.values[1] + values[1]) / 2) * (t - integrals.t);
    integrals.count++;
    integrals.t = t;
    integrals.values = values;
    integrals.hasReadNegative ||= values[0] < 0;
    const { from, first, second, count } = integrals;
    if (t - from < INCREMENT_SECONDS) return undefined;
    integrals.from = t;
    integrals.first = integrals.second = integrals.count = 0;

    const kinematics = KINEMATICS[input];
    const geometry = geometryOf(config);
    const { forward, turn } = kinematics.advance(geometry, first / (t - from), second / (t - from));
    const noise = readingNoise(config, geometry);
    // Wheels of unequal size read a turn on a straight road.
    const veer = (Math.SQRT2 * priorSigma.scale) / (baseline ?? Infinity);
    return {
      from,
      to: t,
      turn: kinematics.measuresTurn ? { rate: [0, 0, turn], sigma: Math.sqrt(noise.turn / count), veer } : undefined,
      travel: {
        kind: 'velocity',
        vector: [forward, 0, 0],
        sigma: Math.sqrt(noise.forward / count),
        isUnsigned: mayBeUnsigned(config) && !integrals.hasReadNegative,
      },
    };
  },
  misreadings: ({ input }) => MISREADINGS[input],
};
