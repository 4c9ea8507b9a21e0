// Finds a sensor that sends the same values again and again, with fresh stamps.
import type { Packet } from '../../protocol/sensors/index.js';
import { setChannel } from './channels.js';

export interface Repeats {
  checksum: number;
  /** The stamps of the first and of the newest packet with these values. */
  since: number;
  until: number;
  /** Seconds from the first packet with the previous values to the first with these. Some drivers send each value several times. */
  previousSeconds: number;
  /** Each channel's checksum, for a sensor that has channels. It repeats only while all of them do. */
  channels?: Map<string, number>;
}

/** Values repeat once they have lasted this many times as long as the previous values, and these seconds more. */
const LASTING = { factor: 2, seconds: 0.1 };
/** Of a long list, only this many numbers are read. */
const MOST_NUMBERS = 16;
/** False for the fields that may go on changing beside a frozen position, or that repeat in a healthy sensor. */
const isMeasured = (key: string): boolean =>
  key !== 't' && key !== 'seq' && key !== 'sigma' && key !== 'covariance' && key !== 'orientation' && key !== 'ids';

export const createRepeats = (): Repeats => ({ checksum: NaN, since: NaN, until: NaN, previousSeconds: NaN });

function checksumOf(packet: Packet): number {
  let sum = 0;
  for (const key in packet) {
    const value = (packet as Record<string, unknown>)[key];
    if (!isMeasured(key)) continue;
    if (typeof value === 'number') sum = 1.5 * sum + (value || 0);
    else if (typeof value === 'object' && value !== null) {
      const list = value as ArrayLike<number>;
      for (let k = Math.min(list.length, MOST_NUMBERS) - 1; k >= 0; k--) sum = 1.5 * sum + (list[k] || 0);
    }
  }
  return sum;
}

export function noteValues(repeats: Repeats, packet: Packet, channel?: string): void {
  const checksum = checksumOf(packet);
  const previous = channel === undefined ? repeats.checksum : repeats.channels?.get(channel);
  if (channel !== undefined) setChannel((repeats.channels ??= new Map<string, number>()), channel, checksum);
  if (checksum !== previous || packet.t < repeats.since) {
    repeats.previousSeconds = Math.abs(packet.t - repeats.since);
    repeats.checksum = checksum;
    repeats.since = packet.t;
  }
  repeats.until = packet.t;
}

/** False for a sensor whose values have never changed: it may be noiseless, on a robot that has never moved. */
export const isRepeating = ({ since, until, previousSeconds }: Repeats): boolean =>
  until - since > LASTING.factor * Math.min(previousSeconds, 1) + LASTING.seconds;
