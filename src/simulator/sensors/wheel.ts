import { applyTransposed } from '../../math/mat3.js';
import type { WheelConfig, WheelPacket } from '../../protocol/sensors/wheel.js';
import type { SensorSimulator } from './simulator.js';

export const wheelSimulator: SensorSimulator<WheelConfig, WheelPacket> = {
  rate: 50,
  reader({ input, radii, scale, baseline = 0, noise: sigma }, { noise, settings: { turnBias } }) {
    const factors = radii ?? scale ?? [1, 1];
    const read = (i: number, value: number): number =>
      value / factors[i] + noise(typeof sigma === 'number' ? sigma : sigma[i]);
    return ({ R, velocity, angularVelocity }) => {
      const [v, w] = [applyTransposed(R, velocity)[0], angularVelocity[2] + turnBias];
      if (input === 'speed') return { v: read(0, v) };
      if (input === 'twist') return { v: read(0, v), w: read(1, w) };
      return { left: read(0, v - (w * baseline) / 2), right: read(1, v + (w * baseline) / 2) };
    };
  },
};
