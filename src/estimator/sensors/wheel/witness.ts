import type { WheelConfig, WheelPacket } from '../../../protocol/sensors/wheel.js';
import { STRIDE_SECONDS, type Witness } from '../witness.js';
import { geometryOf, KINEMATICS, readingNoise, readingsOf } from './kinematics.js';
import { MISREADINGS } from './misreadings.js';

/** The readings' integrals from `from` to the newest, which is `values` at `t`. */
interface Run {
  from: number;
  t: number;
  values: [number, number];
  first: number;
  second: number;
  count: number;
  hasReadNegative: boolean;
}

export const wheelWitness: Witness<WheelConfig, WheelPacket, Run> = {
  isUpright: true,
  observe(notes, packet, config) {
    const { t } = packet;
    const { input, baseline, priorSigma } = config;
    const values = readingsOf(packet, input);
    const run = (notes.held ??= { from: t, t, values, first: 0, second: 0, count: 0, hasReadNegative: false });
    run.first += ((run.values[0] + values[0]) / 2) * (t - run.t);
    run.second += ((run.values[1] + values[1]) / 2) * (t - run.t);
    run.count++;
    run.t = t;
    run.values = values;
    run.hasReadNegative ||= values[0] < 0;
    const { from, first, second, count } = run;
    if (t - from < STRIDE_SECONDS) return undefined;
    run.from = t;
    run.first = run.second = run.count = 0;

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
        isUnsigned: input === 'speed' && !run.hasReadNegative,
      },
    };
  },
  misreadings: ({ input }) => MISREADINGS[input],
};
