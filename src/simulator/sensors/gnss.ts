import { EnuFrame } from '../../math/geodesy.js';
import type { GnssConfig, GnssFixPacket } from '../../protocol/sensors/gnss.js';
import { noisy, perAxis, type SensorSimulator } from './simulator.js';

export const gnssSimulator: SensorSimulator<GnssConfig, GnssFixPacket> = {
  rate: 5,
  reader(config, { world, settings: { sigma }, noise }) {
    const frame = world.rig.origin && new EnuFrame(world.rig.origin);
    return ({ p }) => {
      const enu = noisy(p, config.noise, noise);
      return { ...(frame ? frame.toGeodetic(enu) : { enu }), ...(sigma && { sigma: [...perAxis(config.noise)] }) };
    };
  },
};
