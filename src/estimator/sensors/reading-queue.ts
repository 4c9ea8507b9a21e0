// The queue of a sensor whose packets are a few numbers each.
import { insertByTime, type Stamped } from '../../math/time.js';
import type { Packet } from '../../protocol/sensors/index.js';
import { periodOf } from '../context/arrivals.js';
import type { Outcome } from '../context/packet-counts.js';
import type { Updater } from '../fusion/updater.js';
import type { Sensor } from './sensor.js';

/** What one packet measured. A value that was not measured is NaN. */
export interface Values {
  values: number[];
  variances: number[];
  channel?: string;
}

/** The mean of `packets` packets, stamped on the sensor's clock and counted from the filter's start. */
export interface Reading extends Values, Stamped {
  packets: number;
}

export interface ReadingQueue {
  /** Sorted. */
  readonly readings: Reading[];
  /** The mean that is being gathered, the stamp of its first packet, and the filter's time when that came. */
  open?: { reading: Reading; from: number; openedAt: number };
  packets: number;
}

export interface QueueUser<SensorPacket> {
  /** Undefined if the packet holds nothing to fuse. */
  read(packet: SensorPacket): Values | undefined;
  /** @param t the reading's time on the IMU's clock */
  use(reading: Reading, t: number): Outcome | undefined;
  /** Packets that come quickly are fused as means over AVERAGING_SECONDS. */
  readonly isAveraged?: boolean;
}

/** An update for each packet of a fast sensor would cost much and add nothing. Motion is nearly linear for this long. */
const AVERAGING_SECONDS = 0.095;

export const createReadingQueue = (): ReadingQueue => ({ readings: [], packets: 0 });

const measuresAlike = (a: Values, b: Values): boolean =>
  a.values.every((value, i) => Number.isNaN(value) === Number.isNaN(b.values[i]));

function absorb(mean: Reading, { t, values, variances }: Reading): void {
  const share = 1 / ++mean.packets;
  mean.t += share * (t - mean.t);
  values.forEach((value, i) => {
    mean.values[i] += share * (value - mean.values[i]);
    mean.variances[i] = (1 - share) ** 2 * mean.variances[i] + share ** 2 * variances[i];
  });
}

/** The part of a sensor that queues its packets, and hands each reading to `use` once the IMU has reached its time. */
export function queueing<SensorPacket extends Packet>(
  updater: Updater,
  queue: ReadingQueue,
  user: QueueUser<SensorPacket>,
): Sensor<SensorPacket> {
  const { trajectory } = updater.filter;
  const close = (): void => {
    if (queue.open) insertByTime(queue.readings, queue.open.reading);
    queue.open = undefined;
  };
  return {
    get waiting() {
      return queue.packets;
    },

    forget() {
      queue.readings.length = queue.packets = 0;
      queue.open = undefined;
    },

    accept(packet) {
      const values = user.read(packet);
      if (!values) return updater.count('unused');
      const reading = { ...values, t: updater.stampOf(packet), packets: 1 };
      const { open } = queue;
      queue.packets++;
      if (open && Math.abs(reading.t - open.from) < AVERAGING_SECONDS && measuresAlike(open.reading, reading))
        return absorb(open.reading, reading);
      const isFast = user.isAveraged && (periodOf(updater.arrivals) ?? Infinity) < AVERAGING_SECONDS / 1.5;
      const mayWait = updater.missed(reading.t + updater.timeOffset - 2 * AVERAGING_SECONDS) === undefined;
      if (!isFast || !mayWait || (open && reading.t < open.from)) return insertByTime(queue.readings, reading);
      close();
      queue.open = { reading, from: reading.t, openedAt: trajectory.now };
    },

    fuse() {
      if (queue.open && trajectory.now - queue.open.openedAt > 1.5 * AVERAGING_SECONDS) close();
      if (queue.readings.length > 0)
        queue.packets -= updater.drain(queue.readings, (reading, t) => user.use(reading, t));
    },
  };
}
