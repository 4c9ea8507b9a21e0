import { altitudeAt, type BarometerConfig, type BarometerPacket } from '../../../protocol/sensors/barometer.js';
import { isBacked } from '../../fusion/faults/sources.js';
import type { Updater } from '../../fusion/updater.js';
import { inflateState } from '../../state/world.js';
import { datumOf, lastingDisagreementOf } from '../datum.js';
import { createReadingQueue, queueing, type ReadingQueue } from '../reading-queue.js';
import type { SensorDefinition } from '../sensor.js';
import { altitudeModel } from './model.js';

interface BarometerMemory extends ReadingQueue {
  /** The residuals of the first and of the newest reading of the present disagreement. */
  misses?: { first: number; newest: number };
}

/** A prior sigma of the datum in metres, wide enough to have no effect. */
const UNKNOWN_DATUM = 100;

function altitudeOf(packet: BarometerPacket): number | null {
  if ('altitude' in packet && packet.altitude !== undefined) return packet.altitude;
  return 'pressure' in packet && packet.pressure !== null ? altitudeAt(packet.pressure) : null;
}

/** A disagreement that keeps growing is no step of the datum. With no other sensor of height, the filter's climb is wrong. */
function doubtClimb(updater: Updater, { misses }: BarometerMemory): void {
  const seconds = lastingDisagreementOf(updater);
  if (!misses || seconds === undefined || isBacked(updater.filter, { sensor: updater.name, state: 'height' })) return;
  inflateState(updater.filter.trajectory.state, { climb: Math.abs(misses.newest - misses.first) / seconds });
}

export const barometerType: SensorDefinition<BarometerConfig, BarometerPacket, BarometerMemory> = {
  traits: () => ({ observes: ['height'], hasDatum: true }),
  advice: { unusable: 'Check that it sends an altitude or a pressure.' },
  mountPart: () => 'translation',
  createMemory: createReadingQueue,
  create: (updater, memory) =>
    queueing<BarometerPacket>(updater, memory, {
      isAveraged: true,

      read(packet) {
        const altitude = altitudeOf(packet);
        return altitude === null ? undefined : { values: [altitude], variances: [updater.config.noise ** 2] };
      },

      use({ values: [altitude], variances: [ofMean], packets }, t) {
        // Most of a barometer's error comes from the airflow, which a tenth of a second does not average out.
        const variance = ofMean * packets;
        const pose = updater.poseAt(t);
        doubtClimb(updater, memory);
        const walk = { densities: [updater.config.drift] };
        const datum = datumOf(updater, () => ({
          values: [pose.p[2] - altitude],
          sigmas: [UNKNOWN_DATUM],
          walk,
          isHeight: true,
        }));
        datum.walk = walk;
        const measurement = altitudeModel(pose, altitude, variance, datum);
        const outcome = updater.fuse(() => measurement);
        const [{ residual }] = measurement.rows;
        memory.misses = updater.agreement.disagreement && { first: memory.misses?.first ?? residual, newest: residual };
        return outcome;
      },
    }),
};
