// The way of every packet but the IMU's, from its arrival to the filter.
import { sensorsOfType } from '../protocol/rig.js';
import type { PicturePacket } from '../protocol/sensors/camera.js';
import type { AidingConfig, Packet } from '../protocol/sensors/index.js';
import { decodePicture, type GreyImage } from '../vision/index.js';
import { noteDelay, noteStamp, periodOf } from './health/arrivals.js';
import type { Monitor } from './health/monitor.js';
import type { Outcome } from './health/tally.js';
import type { ImageFront } from './image-front.js';
import type { LifeCycle } from './life-cycle.js';
import { typeOf } from './sensors/index.js';
import type { Room } from './sensors/sensor.js';
import type { Session } from './session.js';

/** By sensor: a packet that leapt ahead of its stream and of the IMU. The next one shows whether it is a stray. */
export type Leaps = Map<string, { packet: Packet; image?: GreyImage }>;

export interface IntakeParts {
  session: Session;
  life: LifeCycle;
  images: ImageFront;
  monitor: Monitor;
  /** The stamp of the IMU's newest sample. */
  newest(): number | undefined;
}

/** Packets further ahead of the IMU, in seconds, or beyond this many for a sensor or its type, are not held. */
const FURTHEST_AHEAD = 60;
const MOST_WAITING: Room = { each: 10_000, all: 20_000 };
const LEAP = { periods: 2.5, seconds: 0.25 };
/** Seconds for which what a packet showed stands, beyond the time to the next. */
const REPORT_SECONDS = 0.5;

export class Intake {
  readonly #parts: IntakeParts;
  readonly #leaps: Leaps;
  /** Sensors by type. */
  readonly #teamSizes: Map<string, number>;

  constructor(parts: IntakeParts, leaps: Leaps) {
    this.#parts = parts;
    this.#leaps = leaps;
    const { rig, aiding } = parts.session;
    this.#teamSizes = new Map(aiding.map(([, { type }]) => [type, sensorsOfType(rig, type).length]));
  }

  waiting(sensor: string): number {
    return Number(this.#leaps.has(sensor)) + this.#parts.images.waiting(sensor);
  }

  /** The packet's image, if it has one. Throws an InputError, and then changes nothing. */
  decode(packet: Packet): GreyImage | undefined {
    const config = this.#parts.session.rig.sensors[packet.sensor];
    return config.type === 'camera' && !('ids' in packet) ? decodePicture(packet as PicturePacket, config) : undefined;
  }

  push(packet: Packet, image?: GreyImage): void {
    const { sensor, t } = packet;
    const { session, life, monitor } = this.#parts;
    const arrivals = session.memory.arrivals[sensor];
    const delay = this.#delayOf(packet);
    if (delay !== undefined) monitor.noteDelay(sensor, t, delay);
    const leap = Math.max(LEAP.periods * (periodOf(arrivals) ?? Infinity), LEAP.seconds) + arrivals.disorder;
    const earlier = this.#leaps.get(sensor);
    if (earlier) this.#leaps.delete(sensor);
    if (earlier && earlier.packet.t - t > leap / 2) life.count(sensor, 'early');
    else if (earlier) this.#admit(earlier.packet, earlier.image);
    const isLeap = !earlier && (delay ?? 0) < -LEAP.seconds && t - (arrivals.recent.at(-1)?.t ?? t) > leap;
    if (isLeap) this.#leaps.set(sensor, structuredClone({ packet, image }));
    else this.#admit(packet, image);
  }

  /** A leap that the IMU has caught up with was none. */
  advance(): void {
    if (this.#leaps.size === 0) return;
    for (const [sensor, { packet, image }] of this.#leaps) {
      if ((this.#delayOf(packet) ?? 0) < 0) continue;
      this.#leaps.delete(sensor);
      this.#admit(packet, image);
    }
  }

  /** Forgets the clock. */
  restart(): void {
    for (const sensor of this.#leaps.keys()) this.#parts.life.count(sensor, 'reset');
    this.#leaps.clear();
    this.#parts.images.restart();
  }

  #delayOf({ sensor, t }: Packet): number | undefined {
    const newest = this.#parts.newest();
    return newest === undefined ? undefined : newest - t - this.#parts.life.calibrationOf(sensor).timeOffset.values[0];
  }

  #admit(packet: Packet, image?: GreyImage): void {
    const { session, life, images, monitor } = this.#parts;
    const { sensor, t } = packet;
    const config = session.rig.sensors[sensor] as AidingConfig;
    const refusal = this.#refusalOf(packet, config);
    if (refusal) return life.count(sensor, refusal);
    if (image) return images.push(sensor, t, image);
    const period = periodOf(session.memory.arrivals[sensor]);
    const vetted = typeOf(config).prepare?.(packet, config, period);
    if (vetted?.finding) monitor.report(vetted.finding, (period ?? 0) + REPORT_SECONDS);
    life.accept(vetted?.packet ?? packet);
    monitor.witness(vetted?.packet ?? packet);
  }

  /** Notes the packet's stamp and delay. Returns why it is not taken, if it is not. */
  #refusalOf(packet: Packet, config: AidingConfig): Outcome | undefined {
    const { session } = this.#parts;
    const arrivals = session.memory.arrivals[packet.sensor];
    if (!noteStamp(arrivals, packet.t, session.settings.window)) return 'duplicate';
    const delay = this.#delayOf(packet);
    if (delay !== undefined) noteDelay(arrivals, delay);
    if (!config.enabled) return 'disabled';
    return (delay ?? 0) < -FURTHEST_AHEAD || this.#isFull(packet, config) ? 'early' : undefined;
  }

  #isFull(packet: Packet, config: AidingConfig): boolean {
    const waiting = this.#parts.life.waiting(packet.sensor);
    const { each, all } = typeOf(config).mostWaiting?.(packet, config) ?? MOST_WAITING;
    // Each has its share, so that one sensor cannot crowd out the others.
    return waiting >= each || waiting * (this.#teamSizes.get(config.type) ?? 1) >= all;
  }
}
