// Tells packets that come late from stamps that are wrong, and gives the patch for either.
import type { AidingConfig } from '../../../protocol/sensors/index.js';
import type { Finding } from '../../context/finding.js';
import type { CheckInput } from '../check.js';
import { testOf } from '../consistency/history.js';
import { timeOffsetKeys } from '../patches.js';
import type { SteadyDelay } from '../sensor-activity.js';

/** A delay is judged once it has been steady for this long. */
const STEADY = { seconds: 3, packets: 3 };
/** Seconds. No link is slower than the longest window, so a longer delay is a clock's. */
const LONGEST_LINK = 10;
const TEST = { seconds: 8, every: 1 };
/** Seconds. Beside a smaller offset, the unknown time that packets take is too large a part of the delay. */
const LEAST_OFFSET = 2;
/** That time, as a mean and a sigma in seconds. The filter estimates it after the patch. */
const LATENCY = { mean: 0.05, sigma: 0.1 };
/** Delays that differ by fewer seconds than this come from one clock. */
const SAME_CLOCK = 1;

/** Whether the sensor's motion fits the IMU's at its stamps or at its arrivals. Only changing motion can tell. */
function compareMotion({ context, consistency }: CheckInput, sensor: string, delay: number): SteadyDelay['blames'] {
  const history = consistency.histories[sensor];
  const increments = history.increments.map((each) => ({ ...each, from: each.from + delay, to: each.to + delay }));
  const shifted = { ...consistency, histories: { [sensor]: { ...history, increments } } };
  const [stamped, arrived] = [consistency, shifted].map((each) => testOf(each, context, sensor, TEST.seconds));
  if (!stamped || !arrived) return undefined;
  const misfits = [stamped.misfit(), arrived.misfit()];
  if (stamped.beats(misfits[0], misfits[1])) return 'link';
  return arrived.beats(misfits[1], misfits[0]) ? 'clock' : undefined;
}

/** What causes the sensor's delay, once that is known. */
export function causeOfDelay(input: CheckInput, sensor: string): SteadyDelay['blames'] {
  const { now, activities } = input;
  const steady = activities[sensor].mismatch?.steady;
  if (!steady || steady.packets < STEADY.packets || now - steady.since < STEADY.seconds) return undefined;
  if (Math.abs(steady.least) > LONGEST_LINK) return 'clock';
  if (!steady.blames && now - (steady.testedAt ?? -Infinity) >= TEST.every)
    Object.assign(steady, { testedAt: now, blames: compareMotion(input, sensor, steady.least) });
  return steady.blames;
}

/** Sets the offset of every sensor that shares this one's clock, since it may be the IMU's that differs. */
export function offsetPatch({ context, life, activities }: CheckInput, delay: number): Finding['patch'] {
  if (Math.abs(delay) < LEAST_OFFSET) return undefined;
  const keysOf = (name: string, config: AidingConfig, least: number): object => {
    const timeOffset = life.calibrationOf(name).timeOffset.values[0] + least - LATENCY.mean;
    return timeOffsetKeys(config, Number(timeOffset.toFixed(2)), Math.max(config.priorSigma.timeOffset, LATENCY.sigma));
  };
  const entries = context.aiding.flatMap(([name, config]) => {
    const least = activities[name].mismatch?.steady?.least ?? NaN;
    return config.enabled && Math.abs(least - delay) < SAME_CLOCK ? [[name, keysOf(name, config, least)] as const] : [];
  });
  return { sensors: Object.fromEntries(entries) };
}
