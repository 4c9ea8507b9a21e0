import type { BarometerConfig, BarometerPacket } from '../../protocol/sensors/barometer.js';
import type { SensorSimulator } from './simulator.js';

/** Metres. The weather moves a pressure altitude by about this much. */
const LARGEST_DATUM = 200;

export const barometerSimulator: SensorSimulator<BarometerConfig, BarometerPacket> = {
  rate: 20,
  reader({ noise: sigma, drift }, { settings: { rate }, random, noise }) {
    let datum = random.fork('datum').between(-LARGEST_DATUM, LARGEST_DATUM);
    return ({ p }) => {
      datum += noise(drift / Math.sqrt(rate));
      return { altitude: p[2] - datum + noise(sigma) };
    };
  },
};
