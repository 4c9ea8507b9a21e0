// Whether the readings of a magnetometer or a barometer are those of such a sensor, in the right unit.
import { median, pairs, quantile, rollups } from 'd3-array';
import { altitudeAt } from '../../protocol/sensors/barometer.js';
import type { Packet } from '../../protocol/sensors/index.js';
import { isMeasured } from '../../protocol/sensors/unmeasured.js';
import { baseTopic, UNDER_WATER } from './names.js';
import type { Stream } from './survey.js';

/** In tesla: the Earth's field, with room for the robot's own. */
const FIELD = { weakest: 1.5e-5, strongest: 1.2e-4 };
const FIELD_UNITS = { gauss: 1e-4, µT: 1e-6, milligauss: 1e-7, nT: 1e-9 };
/** Of its strength. The Earth's is the same whichever way the robot faces. */
const WIDEST_SPREAD = 0.3;
/** m/s. A centimetre of water weighs as much as 8 m of air. */
const FASTEST_CLIMB = 40;

const isEarths = (tesla: number): boolean => tesla > FIELD.weakest && tesla < FIELD.strongest;

function fieldFlaw(packets: Packet[]): string | undefined {
  const strengths = packets.flatMap((each) =>
    'field' in each && isMeasured(each.field) ? Math.hypot(...each.field) : [],
  );
  const [low, typical, high] = [0.1, 0.5, 0.9].map((share) => quantile(strengths, share) ?? 0);
  if (typical === 0) return 'Its field is all zeros or missing: the driver reads no compass.';
  if (!isEarths(typical)) {
    const unit = Object.entries(FIELD_UNITS).find(([, tesla]) => isEarths(typical * tesla))?.[0];
    const reads = `It reads about ${typical.toPrecision(2)}, and the Earth's field is about 0.00005 tesla.`;
    return `${reads} ${unit ? `It seems to be in ${unit}: have` : 'Have'} its driver send tesla.`;
  }
  if (high - low < WIDEST_SPREAD * typical) return undefined;
  const percent = Math.round((100 * (high - low)) / typical);
  return `The strength of its field varies by ${percent}%. Calibrate it, or move it away from iron and motors.`;
}

function pressureFlaw(packets: Packet[], topic: string): string | undefined {
  const rows = packets.flatMap((each) =>
    'pressure' in each && each.pressure !== null ? [[each.t, each.pressure]] : [],
  );
  const heights = rollups(
    rows,
    (second) => altitudeAt(median(second, ([, pressure]) => pressure) ?? NaN),
    ([t]) => Math.floor(t),
  );
  const isWild = pairs(heights).some(([[from, a], [to, b]]) => Math.abs((b - a) / (to - from)) > FASTEST_CLIMB);
  if (!isWild && (rows.length === 0 || !UNDER_WATER.test(topic))) return undefined;
  return 'By its name or its changes, this pressure is not that of air. Under water, send the depth as a negative altitude.';
}

/** Why the stream cannot serve, if its first readings show that. */
export function readingsFlaw({ type, topic, readings = [] }: Stream): string | undefined {
  if (type === 'magnetometer') return fieldFlaw(readings);
  return type === 'barometer' ? pressureFlaw(readings, baseTopic(topic)) : undefined;
}
