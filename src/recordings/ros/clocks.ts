// Receive times are all on one clock, so they show which sensors' stamps are not.
import { median } from 'd3-array';

/** Seconds. A driver's delay stays below this. */
const LARGEST_DELAY = 1;
const SAMPLES = 201;

export interface Clocked {
  topic: string;
  isImu: boolean;
  /** As the rig has it. */
  timeOffset: number;
}

export class Clocks {
  readonly #topics = new Map<string, { leads: number[]; unstamped: number }>();

  note(topic: string, stamp: number | undefined, receivedAt: number): void {
    const own = this.#topics.get(topic) ?? { leads: [], unstamped: 0 };
    this.#topics.set(topic, own);
    if (stamp === undefined) own.unstamped++;
    if (own.leads.length < SAMPLES) own.leads.push((stamp ?? receivedAt) - receivedAt);
  }

  warnings(sensors: Clocked[]): string[] {
    const leadOf = (topic: string): number => median(this.#topics.get(topic)?.leads ?? []) ?? NaN;
    const imu = sensors.find(({ topic, isImu }) => isImu && this.#topics.has(topic));
    const lines = sensors.flatMap(({ topic, timeOffset }) => {
      const unstamped = this.#topics.get(topic)?.unstamped;
      const own = unstamped
        ? [`${topic} has no stamp in ${unstamped} of its messages, which get their receive times.`]
        : [];
      const offset = imu ? leadOf(imu.topic) - leadOf(topic) : NaN;
      if (!imu || !(Math.abs(offset - timeOffset) > LARGEST_DELAY)) return own;
      const gap = `${Math.abs(offset).toFixed(1)} s ${offset < 0 ? 'ahead of' : 'behind'} those of ${imu.topic}`;
      const fix = `Put both on one clock, or give its sensor a timeOffset of about ${offset.toFixed(2)} and calibrate that.`;
      const cause = timeOffset === 0 ? 'is on another clock' : `does not fit its timeOffset of ${timeOffset}`;
      return [...own, `${topic} ${cause}: by the receive times, its stamps are ${gap}. ${fix}`];
    });
    return [...new Set(lines)];
  }
}
