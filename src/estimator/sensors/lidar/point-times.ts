// Drivers give the points' times in any unit, or from any epoch. A sweep takes about the time between two scans.
import { LONGEST_SWEEP, type Scan } from '../../../protocol/sensors/lidar.js';
import { sweepOf } from '../../../scans/deskew.js';
import { rounded } from '../../context/finding.js';
import type { PreparedPacket } from '../sensor.js';

/** The seconds between two scans that are assumed until the rate is known. */
const USUAL_PERIOD = 0.1;
/** The shortest and the longest plausible sweep, in periods. */
const PLAUSIBLE = { least: 0.01, most: 10 };
const UNITS = { milliseconds: 1e-3, microseconds: 1e-6, nanoseconds: 1e-9 };

/** The scan with its times in seconds, or without them if no unit fits. */
export function repairPointTimes(scan: Scan, period = USUAL_PERIOD): PreparedPacket<Scan> {
  const { first, last } = sweepOf(scan);
  const [span, reach] = [last - first, Math.max(-first, last)];
  const fits = (factor: number): boolean =>
    reach * factor <= LONGEST_SWEEP &&
    span * factor >= PLAUSIBLE.least * Math.min(period, USUAL_PERIOD) &&
    span * factor <= PLAUSIBLE.most * period;
  if (fits(1) || (span === 0 && reach <= LONGEST_SWEEP)) return { packet: scan };
  const [unit, factor] = Object.entries(UNITS).find(([, each]) => fits(each)) ?? [];
  const remedy = unit ? `they are taken as ${unit}` : 'they are left out';
  return {
    packet: { ...scan, times: factor ? scan.times?.map((time) => time * factor) : undefined },
    finding: {
      code: 'point_times',
      sensor: scan.sensor,
      message: `The point times of ${scan.sensor} run from ${rounded(first)} to ${rounded(last)}, with scans ${rounded(period)} s apart, so ${remedy}.`,
      evidence: { first, last, period },
      fix: "Send each point's time in seconds after the packet's t.",
    },
  };
}
