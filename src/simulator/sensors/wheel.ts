import { applyTransposed } from '../../math/mat3.js';
import { WHEEL_INPUTS, type WheelConfig, type WheelPacket } from '../../protocol/sensors/wheel.js';
import { nameOf, signOf } from '../../protocol/signed-names.js';
import type { Reading, SensorSimulator } from './simulator.js';

export const wheelSimulator: SensorSimulator<WheelConfig, WheelPacket> = {
  rate: 50,
  reader({ input, radii, scale, baseline, noise: sigma, readings, unsigned }, { noise, settings: { turnBias } }) {
    const factors = radii ?? scale ?? [1, 1];
    const fields = readings ?? WHEEL_INPUTS[input].readings;
    return ({ R, velocity, angularVelocity }) => {
      const [v, w] = [applyTransposed(R, velocity)[0], angularVelocity[2] + turnBias];
      const values = baseline ? [v - (w * baseline) / 2, v + (w * baseline) / 2] : [v, w];
      const packet: Record<string, number> = {};
      fields.forEach((field, i) => {
        const value = values[i] / factors[i] + noise(typeof sigma === 'number' ? sigma : sigma[i]);
        packet[nameOf(field)] = signOf(field) * (unsigned && i === 0 ? Math.abs(value) : value);
      });
      return packet as Reading<WheelPacket>;
    };
  },
};
