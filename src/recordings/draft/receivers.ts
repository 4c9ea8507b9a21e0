// Topics of fixes that are no receiver of their own: a copy of one, or a filter's output from it.
import { bisector } from 'd3-array';
import { quote } from '../../protocol/input-error.js';
import { type GnssFixPacket, type GnssPacket, hasFix } from '../../protocol/sensors/gnss.js';
import { AUTOPILOT_POSITION } from './names.js';
import type { Stream } from './survey.js';

/** Of distinct values. Fewer may agree by chance. */
const FEWEST_VALUES = 5;
const MOST = 0.9;
/** Of the receiver's rate: a filter also publishes between two fixes. */
const FASTER = 1.5;

const byTime = bisector(({ t }: GnssFixPacket) => t);

const fixesOf = ({ readings = [], lag = 0 }: Stream): GnssFixPacket[] =>
  (readings as GnssPacket[]).filter(hasFix).map((fix) => ({ ...fix, t: fix.t + lag }));

const rateOf = (fixes: GnssFixPacket[]): number => (fixes.length - 1) / (fixes[fixes.length - 1].t - fixes[0].t);

const placeOf = (fix: GnssFixPacket): string => String('enu' in fix ? fix.enu : [fix.lat, fix.lon]);
const sigmaOf = ({ sigma }: GnssFixPacket): string => String(sigma);

/** Whether a value keeps changing, and is that of the source at about the same time. */
function follows(fixes: GnssFixPacket[], source: GnssFixPacket[], valueOf: (fix: GnssFixPacket) => string): boolean {
  const isRepeated = (fix: GnssFixPacket): boolean => {
    const at = byTime.center(source, fix.t);
    return source.slice(Math.max(0, at - 2), at + 2).some((other) => valueOf(other) === valueOf(fix));
  };
  return new Set(fixes.map(valueOf)).size >= FEWEST_VALUES && fixes.filter(isRepeated).length > MOST * fixes.length;
}

/** Why `stream` would count one of the other receivers twice. Of two copies, the first stays. */
export function whyNoReceiver(stream: Stream, receivers: Stream[]): string | undefined {
  const fixes = fixesOf(stream);
  for (const other of receivers.filter((each) => each !== stream && !AUTOPILOT_POSITION.test(each.topic))) {
    const [source, twice] = [fixesOf(other), `${quote(other.topic)} would count twice`];
    if (source.length === 0) continue;
    if (follows(fixes, source, placeOf)) {
      const isSecond = receivers.indexOf(other) < receivers.indexOf(stream);
      if (isSecond || !follows(source, fixes, placeOf)) return `It repeats the places of another topic, so ${twice}.`;
    } else if (follows(fixes, source, sigmaOf) && rateOf(fixes) > FASTER * rateOf(source))
      return `It repeats a receiver's sigmas at a higher rate, so it is a filter's output, and ${twice}.`;
    if (AUTOPILOT_POSITION.test(stream.topic)) return `By its name it is an autopilot's fused position, so ${twice}.`;
  }
  return undefined;
}

/** For a fused position that stands in for a receiver which was not recorded. */
export const fixDoubt = ({ type, topic }: Stream): string | undefined =>
  type === 'gnss' && AUTOPILOT_POSITION.test(topic)
    ? "By its name it is an autopilot's fused position, which already holds the IMU. Prefer global_position/raw/fix."
    : undefined;
