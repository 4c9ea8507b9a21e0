import { distance } from '../../math/vec3.js';
import type { RangeConfig, RangePacket } from '../../protocol/sensors/range.js';
import type { SensorSimulator } from './simulator.js';

export const rangeSimulator: SensorSimulator<RangeConfig, RangePacket> = {
  rate: 10,
  reader({ anchors, noise: sigma, biasSigma }, { settings, random, noise }) {
    const biased = Object.entries(anchors).map(([anchor, place]) => {
      const bias = random.fork(`bias of ${anchor}`).gaussian(biasSigma * settings.noiseScale);
      return { anchor, place, bias };
    });
    return ({ p }) =>
      biased.map(({ anchor, place, bias }) => ({ anchor, range: distance(p, place) + bias + noise(sigma) }));
  },
};
