// Checks the stamps of every packet but the IMU's, and passes the packets on to the image front end or the filter.
import type { AidingConfig, Packet } from '../../protocol/sensors/index.js';
import type { GreyImage } from '../../vision/index.js';
import { newestStamp, noteChannelStamp, noteDelay, noteStamp, periodOf } from '../context/arrivals.js';
import type { Outcome } from '../context/packet-counts.js';
import type { RigContext } from '../context/rig-context.js';
import type { LifeCycle } from '../filter/life-cycle.js';
import type { Monitor } from '../health/monitor.js';
import { typeOf } from '../sensors/index.js';
import type { QueueLimit, SensorDefinition } from '../sensors/sensor.js';
import type { ImageFrontEnd } from './image-front-end.js';

/**
 * By sensor: a packet whose stamp is far ahead of its own stream and of the IMU. The next packet shows whether that
 * stamp is a stray. A partial packet waits here too, for a whole one, until it lags the IMU by `partialUntil` seconds.
 */
export type StampOutliers = Map<string, { packet: Packet; image?: GreyImage; partialUntil?: number }>;

export interface InputParts {
  context: RigContext;
  life: LifeCycle;
  images: ImageFrontEnd;
  monitor: Monitor;
  /** The stamp of the IMU's newest sample. */
  newest(): number | undefined;
}

/** A packet is dropped if it is more than this many seconds ahead of the IMU, or if its sensor's queue is full. */
const FURTHEST_AHEAD = 60;
const MOST_WAITING: QueueLimit = { each: 10_000, all: 20_000 };
const OUTLIER = { periods: 2.5, seconds: 0.25 };
/** A partial packet waits this many seconds for a whole one, unless that takes it this near to the window's end. */
const PARTIAL_SECONDS = 0.1;
/** A finding about one packet lasts for this many seconds beyond the sensor's period. */
const REPORT_SECONDS = 0.5;

export class InputStage {
  readonly #parts: InputParts;
  readonly #outliers: StampOutliers;

  constructor(parts: InputParts, outliers: StampOutliers) {
    this.#parts = parts;
    this.#outliers = outliers;
  }

  waiting(sensor: string): number {
    return Number(this.#outliers.has(sensor)) + this.#parts.images.waiting(sensor);
  }

  /** Throws an InputError for an image that cannot be decoded, and then changes nothing. */
  push(packet: Packet): void {
    const { sensor, t } = packet;
    const { context, images, monitor } = this.#parts;
    const config = context.rig.sensors[sensor] as AidingConfig;
    const image = images.decode(packet);
    const delay = this.#delayOf(packet);
    monitor.noteArrival(sensor, t, delay);
    const mayWait = this.#outliers.size > 0 || (delay ?? 0) < -OUTLIER.seconds || 'isPartial' in typeOf(config);
    if (mayWait) this.#holdOrAdmit(packet, image, delay);
    else this.#admit(packet, image);
  }

  #holdOrAdmit(packet: Packet, image: GreyImage | undefined, delay: number | undefined): void {
    const { sensor, t } = packet;
    const { context, life } = this.#parts;
    const arrivals = context.memory.arrivals[sensor];
    const outlierDistance =
      Math.max(OUTLIER.periods * (periodOf(arrivals) ?? Infinity), OUTLIER.seconds) + arrivals.disorder;
    const earlier = this.#outliers.get(sensor);
    if (earlier) this.#outliers.delete(sensor);
    const wasPartial = earlier?.partialUntil !== undefined;
    if (wasPartial && earlier.packet.t === t) life.count(sensor, 'duplicate');
    else if (earlier && !wasPartial && earlier.packet.t - t > outlierDistance / 2) life.count(sensor, 'early');
    else if (earlier) this.#admit(earlier.packet, earlier.image);
    const isOutlier =
      (!earlier || wasPartial) && (delay ?? 0) < -OUTLIER.seconds && t - newestStamp(arrivals, t) > outlierDistance;
    if (isOutlier) this.#outliers.set(sensor, structuredClone({ packet, image }));
    else if (typeOf(context.rig.sensors[sensor] as AidingConfig).isPartial?.(packet)) {
      const partialUntil = Math.min((delay ?? 0) + PARTIAL_SECONDS, context.settings.window - PARTIAL_SECONDS);
      this.#outliers.set(sensor, { packet: structuredClone(packet), partialUntil });
    } else this.#admit(packet, image);
  }

  /** Admits each stamp outlier once the IMU has reached its time, which shows that its stamp was right. */
  advance(): void {
    if (this.#outliers.size > 0) this.#admitOutliers();
  }

  #admitOutliers(): void {
    for (const [sensor, { packet, image, partialUntil = 0 }] of this.#outliers) {
      if ((this.#delayOf(packet) ?? 0) < partialUntil) continue;
      this.#outliers.delete(sensor);
      this.#admit(packet, image);
    }
  }

  /** Drops the packets that wait here, because the clock may have moved. */
  restart(): void {
    for (const sensor of this.#outliers.keys()) this.#parts.life.count(sensor, 'reset');
    this.#outliers.clear();
    this.#parts.images.restart();
  }

  #delayOf({ sensor, t }: Packet): number | undefined {
    const newest = this.#parts.newest();
    return newest === undefined ? undefined : newest - t - this.#parts.life.calibrationOf(sensor).timeOffset.values[0];
  }

  #admit(packet: Packet, image?: GreyImage): void {
    const { context, life, images, monitor } = this.#parts;
    const { sensor, t } = packet;
    const config = context.rig.sensors[sensor] as AidingConfig;
    const type = typeOf(config);
    const dropReason = this.#dropReasonOf(packet, config, type);
    if (dropReason) return life.count(sensor, dropReason);
    if (image) return images.push(sensor, t, image);
    const prepared = type.prepare ? this.#prepare(packet, config) : packet;
    life.accept(prepared);
    monitor.noteAccepted(prepared);
  }

  #prepare(packet: Packet, config: AidingConfig): Packet {
    const period = periodOf(this.#parts.context.memory.arrivals[packet.sensor]);
    const prepared = typeOf(config).prepare?.(packet, config, period);
    if (prepared?.finding) this.#parts.monitor.report(prepared.finding, (period ?? 0) + REPORT_SECONDS);
    return prepared?.packet ?? packet;
  }

  /** Records the packet's stamp and delay. Returns the reason for dropping the packet, if there is one. */
  #dropReasonOf(packet: Packet, config: AidingConfig, type: SensorDefinition): Outcome | undefined {
    const { context } = this.#parts;
    const arrivals = context.memory.arrivals[packet.sensor];
    const { window } = context.settings;
    const channel = type.channelOf?.(packet, config);
    const isNew =
      channel === undefined
        ? noteStamp(arrivals, packet.t, window)
        : noteChannelStamp(arrivals, channel, packet.t, window);
    if (!isNew) return 'duplicate';
    const delay = this.#delayOf(packet);
    if (delay !== undefined) noteDelay(arrivals, delay);
    if (!config.enabled) return 'disabled';
    return (delay ?? 0) < -FURTHEST_AHEAD || this.#isFull(packet, config, type) ? 'early' : undefined;
  }

  #isFull(packet: Packet, config: AidingConfig, type: SensorDefinition): boolean {
    const waiting = this.#parts.life.waiting(packet.sensor);
    const { each, all } = type.queueLimit?.(packet, config) ?? MOST_WAITING;
    // Each sensor has an equal share of its type's limit, so that one cannot crowd out the others.
    return waiting >= each || waiting * this.#parts.context.countOf(config.type) >= all;
  }
}
