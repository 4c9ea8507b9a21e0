// The state of a sensor, such as `fusing` or `silent`, as it follows from the outcomes of its packets.
import type { DropReason, SensorState } from '../../protocol/health.js';
import type { PacketCounts } from '../context/packet-counts.js';
import { LONGEST_GAP } from '../trajectory/gap.js';

/** The reasons for dropping a packet that say something about the sensor. */
const TELLING_REASONS = [
  'gated',
  'late',
  'early',
  'duplicate',
  'noFix',
  'disturbed',
  'numeric',
  'unused',
] as const satisfies DropReason[];
export type TellingDropReason = (typeof TELLING_REASONS)[number];

/** A run of packets whose stamps all lie far ahead of the IMU's, or all far behind. */
export interface ClockMismatch {
  packets: number;
  /** The first packet's stamp, and its time of arrival on the monitor's clock. */
  stamp: number;
  since: number;
  /** The newest packet's stamp, and the seconds by which that stamp lags the IMU. */
  newest: number;
  delay: number;
  steady?: SteadyDelay;
}

/** The newest packets of a mismatch, as far back as their delays are alike. */
export interface SteadyDelay {
  packets: number;
  since: number;
  least: number;
  most: number;
  /** Whether the packets take that long or the stamps are off, and when that was last tested. */
  blames?: 'link' | 'clock';
  testedAt?: number;
}

export interface SensorActivity {
  state: SensorState;
  since: number;
  /** When a packet last came, if ever; and since when one has been expected. */
  heardAt?: number;
  expectedFrom: number;
  /** Seconds by which the sensor's stamps have advanced beyond the IMU's last packet, and the sensor's newest stamp. */
  progress: number;
  stamp?: number;
  /** The last step of the sensor's stamps that the IMU's clock bore out. */
  step?: number;
  mismatch?: ClockMismatch;
  /** When a measurement of the sensor was last fused, on the monitor's clock. */
  fusedAt: number;
  lastFused: number | null;
  kept?: number;
  /** Whether its packets bring their own noise, which then counts in place of the rig's. */
  statesNoise?: boolean;
  /** The counts of dropped packets at the last check, and how far each has risen since a measurement was fused. */
  seen: Partial<Record<TellingDropReason, number>>;
  refused: Partial<Record<TellingDropReason, number>>;
}

/**
 * Seconds without a packet that make a sensor silent: `unheard` before its rate is known, and then its period and a
 * margin.
 */
const SILENCE = { unheard: 1.8, least: 1.5, periods: 1.3, margin: 0.4 };
const REJECTION = { seconds: 0.5, measurements: 2 };
/** A sensor is `waiting` again after this many seconds, beyond the window, with nothing fused or rejected. */
const IDLE = 2;

/** Every key is there from the start, so that all activities have one shape. */
export const createActivity = (): SensorActivity => ({
  state: 'waiting',
  since: 0,
  heardAt: undefined,
  expectedFrom: 0,
  progress: 0,
  stamp: undefined,
  step: undefined,
  mismatch: undefined,
  fusedAt: 0,
  lastFused: null,
  kept: undefined,
  statesNoise: undefined,
  seen: {},
  refused: {},
});

/** Seconds without a packet after which a sensor is silent. `allowance` is added while the sensor's rate is unknown. */
export const silenceLimit = (period: number | undefined, disorder: number, allowance: number): number =>
  period === undefined
    ? SILENCE.unheard + allowance
    : Math.max(SILENCE.least, SILENCE.periods * period + SILENCE.margin) + disorder;

/**
 * Takes a step of an aiding sensor's stamps, during which the IMU's clock advanced by `elapsed`. Only the rest of the
 * step is silence of the IMU, and a step far longer than the sensor's usual one is a jump of its clock.
 */
export function noteStep(activity: SensorActivity, step: number, elapsed: number): void {
  if (Math.abs(step) < LONGEST_GAP + (activity.step ?? 0)) activity.progress += step - elapsed;
  if (Math.abs(step - elapsed) < SILENCE.margin) activity.step = step;
}

/** Seconds by which the stamps of any sensor have advanced since the IMU's last packet. */
export function mostProgress(activities: readonly SensorActivity[]): number {
  let most = -Infinity;
  for (const { progress } of activities) most = Math.max(most, progress);
  return most;
}

/** Seconds by which the delays of a steady stream may differ. */
const JITTER = 0.5;

function followDelay(mismatch: ClockMismatch, now: number): void {
  const { delay, steady } = mismatch;
  const [least, most] = [Math.min(steady?.least ?? delay, delay), Math.max(steady?.most ?? delay, delay)];
  if (steady && most - least <= JITTER) Object.assign(steady, { packets: steady.packets + 1, least, most });
  else mismatch.steady = { packets: 1, since: now, least: delay, most: delay };
}

/** Takes a packet whose stamp `t` lags the IMU by too large a `delay`, or leads it by too much. */
export function noteMismatch(activity: SensorActivity, t: number, delay: number, now: number): void {
  const { mismatch } = activity;
  const isContinued = mismatch && mismatch.delay * delay > 0;
  activity.mismatch = isContinued
    ? Object.assign(mismatch, { packets: mismatch.packets + 1, newest: t, delay })
    : { packets: 1, stamp: t, since: now, newest: t, delay };
  followDelay(activity.mismatch, now);
}

export function endMismatch(activity: SensorActivity): void {
  Object.assign(activity.refused, { late: 0, early: 0 });
  activity.mismatch = undefined;
}

/** A sigma or covariance of 0 means that it is unknown. */
export function statesNoise({ sigma, covariance }: { sigma?: unknown; covariance?: unknown }): boolean {
  const stated = sigma ?? covariance;
  return Array.isArray(stated) ? stated.some(Boolean) : Boolean(stated);
}

export function followCounts(activity: SensorActivity, counts: PacketCounts, now: number): void {
  const hasFused = counts.lastFused !== activity.lastFused;
  const isTaken = hasFused || counts.kept !== activity.kept;
  // Rejections are counted, and not gated packets, since a packet may get its outcome seconds after its data was rejected.
  const seen = { ...counts.dropped, gated: counts.rejections };
  if (isTaken) activity.refused = {};
  else
    for (const reason of TELLING_REASONS) {
      const rise = (seen[reason] ?? 0) - (activity.seen[reason] ?? 0);
      if (rise > 0) activity.refused[reason] = (activity.refused[reason] ?? 0) + rise;
    }
  activity.seen = seen;
  activity.lastFused = counts.lastFused;
  activity.kept = counts.kept;
  if (isTaken) activity.fusedAt = now;
}

/** The commonest reason for dropping packets since a measurement was fused, and its count. */
export const mainDropReason = ({ refused }: SensorActivity): [TellingDropReason, number] =>
  TELLING_REASONS.reduce<[TellingDropReason, number]>(
    (most, reason) => (reason !== 'unused' && (refused[reason] ?? 0) > most[1] ? [reason, refused[reason] ?? 0] : most),
    ['gated', 0],
  );

export interface SensorConditions {
  now: number;
  isEnabled: boolean;
  isSilent: boolean;
  isRunning: boolean;
  /** The most seconds from one packet's outcome to the next. */
  pace: number;
  /** The mean seconds between the sensor's stamps, if they are known. */
  period?: number;
}

export function stateOf(
  activity: SensorActivity,
  { now, isEnabled, isSilent, isRunning, pace, period }: SensorConditions,
): SensorState {
  if (!isEnabled) return 'off';
  if (isSilent) return 'silent';
  const idle = now - activity.fusedAt;
  if (idle === 0 && isRunning && activity.lastFused !== null) return 'fusing';
  const [reason, count] = mainDropReason(activity);
  // A slow sensor that repeats each packet is sound for as long as its next stamp is not overdue.
  const least = reason === 'duplicate' ? silenceLimit(period, 0, 0) : REJECTION.seconds;
  if (idle >= least && count >= REJECTION.measurements) return 'rejecting';
  return activity.state === 'fusing' && isRunning && idle < pace + IDLE ? 'fusing' : 'waiting';
}
