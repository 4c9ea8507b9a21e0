import { column } from '../../../math/mat3.js';
import type { HeadingConfig, HeadingPacket } from '../../../protocol/sensors/heading.js';
import { eastYawOf, fuseHeading } from '../north.js';
import { createReadingQueue, queueing, type ReadingQueue } from '../reading-queue.js';
import type { SensorDefinition } from '../sensor.js';
import { headingModel } from './model.js';

/** An axis whose upward part is more than this has no usable yaw. */
const STEEPEST = 0.95;
/** The floor on a reading's sigma, in radians. */
const SMALLEST_SIGMA = 1e-4;

export const headingType: SensorDefinition<HeadingConfig, HeadingPacket, ReadingQueue> = {
  traits: () => ({ observes: ['heading'] }),
  advice: { unusable: 'Check that it sends a yaw, and that the x axis of its T_imu_sensor does not point up or down.' },
  mountPart: () => 'rotation',
  createMemory: createReadingQueue,
  create: (updater, queue, { alignment }) =>
    queueing<HeadingPacket>(updater, queue, {
      read({ yaw, sigma }) {
        const variances = [Math.max((sigma ?? 0) || updater.config.noise, SMALLEST_SIGMA) ** 2];
        return yaw === null ? undefined : { values: [yaw], variances };
      },

      use({ values: [yaw], variances: [variance] }, t) {
        if (Math.abs(column(updater.poseAt(t).R, 0)[2]) > STEEPEST) return 'unused';
        const measured = yaw + eastYawOf(updater.filter);
        return fuseHeading(updater, alignment, () => headingModel(updater.poseAt(t), measured, variance));
      },
    }),
};
