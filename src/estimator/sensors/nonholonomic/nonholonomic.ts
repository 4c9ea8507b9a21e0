import type { NonholonomicConfig } from '../../../protocol/sensors/nonholonomic.js';
import type { WheelConfig } from '../../../protocol/sensors/wheel.js';
import type { Measurement } from '../../fusion/measurement.js';
import type { Port } from '../../fusion/port.js';
import type { SensorType } from '../sensor.js';
import { nonholonomicModel } from './model.js';

/** The constraint between the two newest clones. */
export function newestConstraint(port: Port<NonholonomicConfig | WheelConfig>): Measurement {
  const { trajectory } = port.filter;
  const [a, b] = trajectory.state.clones.slice(-2).map(({ t }) => port.poseAt(t));
  return nonholonomicModel(
    a,
    b,
    trajectory.sweep(a.imu, b.imu, port.mount.R),
    port.config.slip,
    trajectory.noise.gyroNoise,
  );
}

export const nonholonomicType: SensorType<NonholonomicConfig, never, null> = {
  sight: 'constraint',
  createMemory: () => null,
  create: (port) => ({
    waiting: 0,

    cloned() {
      port.count(port.fuse(() => newestConstraint(port)));
      port.filter.trajectory.wantClone();
    },
  }),
};
