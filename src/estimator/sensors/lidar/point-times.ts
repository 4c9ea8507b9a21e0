// Drivers give the points' times in any unit, or from any epoch. A sweep takes about the time between two scans.
import { norm } from '../../../math/vec3.js';
import { type LidarConfig, LONGEST_SWEEP, type Scan } from '../../../protocol/sensors/lidar.js';
import { sweepOf } from '../../../scans/deskew.js';
import { periodOf } from '../../context/arrivals.js';
import { type Finding, rounded } from '../../context/finding.js';
import type { Updater } from '../../fusion/updater.js';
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

/** How far the robot moved within the last sweep that had no point times and needed them. */
export interface Skew {
  at: number;
  radians: number;
  metres: number;
}

/** Less motion within a sweep costs little. More is reported for `seconds`, which spans the straight between two turns. */
const SKEW = { radians: 0.05, metres: 0.5, seconds: 20 };

/** For a scan without point times: the present motion, if it is fast enough to bend that scan. */
export function skewOf({ name, config, filter }: Updater<LidarConfig>): Skew | undefined {
  const { trajectory, context } = filter;
  // A slower stream of scans is most likely a thinned one.
  const sweep = Math.min(periodOf(context.memory.arrivals[name]) ?? 0, USUAL_PERIOD);
  const [radians, metres] = [sweep * norm(trajectory.angularVelocity), sweep * norm(trajectory.state.imu.v)];
  const matters = !config.deskewed && (radians > SKEW.radians || metres > SKEW.metres);
  return matters ? { at: trajectory.now, radians, metres } : undefined;
}

export function skewFindings({ name, config, filter }: Updater<LidarConfig>, skew?: Skew): Omit<Finding, 'sensor'>[] {
  if (!skew || config.deskewed || filter.trajectory.now - skew.at > SKEW.seconds) return [];
  const { radians, metres } = skew;
  const message = `The scans of ${name} have no point times, and the robot has moved ${rounded(metres)} m and turned ${rounded(radians)} rad within one sweep.`;
  const fix = `Have its driver send each point's time, or give ${name} deskewed: true if it straightens the scans itself.`;
  return [{ code: 'point_times', message, evidence: { metres, radians }, fix }];
}
