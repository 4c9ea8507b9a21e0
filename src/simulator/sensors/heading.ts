import { column } from '../../math/mat3.js';
import type { HeadingConfig, HeadingPacket } from '../../protocol/sensors/heading.js';
import type { SensorSimulator } from './simulator.js';

export const headingSimulator: SensorSimulator<HeadingConfig, HeadingPacket> = {
  rate: 5,
  reader({ noise: sigma }, { settings, noise }) {
    return ({ R }) => {
      const [east, north] = column(R, 0);
      const yaw = Math.atan2(north, east) + noise(sigma);
      return { yaw: Math.atan2(Math.sin(yaw), Math.cos(yaw)), ...(settings.sigma && { sigma }) };
    };
  },
};
