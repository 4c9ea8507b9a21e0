import { applyTransposed } from '../../math/mat3.js';
import { scale, type Vec3 } from '../../math/vec3.js';
import { VELOCITY_AXES, type VelocityConfig, type VelocityPacket } from '../../protocol/sensors/velocity.js';
import { inverseAxes, nameOf, reorder } from '../../protocol/signed-names.js';
import { noisy, perAxis, type SensorSimulator } from './simulator.js';

export const velocitySimulator: SensorSimulator<VelocityConfig, VelocityPacket> = {
  rate: 10,
  reader({ frame, axes, noise: sigma, scale: [factor], worldAxes }, { settings, noise }) {
    const sentAxes = inverseAxes(worldAxes);
    const measured = (values: Vec3, order = sentAxes): (number | null)[] =>
      reorder(
        VELOCITY_AXES.map((axis, i) => (axes.includes(axis) ? values[i] : null)),
        order,
      );
    return ({ R, velocity }) => {
      const inFrame = frame === 'world' ? velocity : applyTransposed(R, velocity);
      return {
        velocity: measured(noisy(scale(inFrame, 1 / factor), sigma, noise)),
        ...(settings.sigma && { sigma: measured(perAxis(sigma), sentAxes.map(nameOf)) }),
      };
    };
  },
};
