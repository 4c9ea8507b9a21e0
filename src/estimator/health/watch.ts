// The one life cycle of all sensors, read off what becomes of their packets.
import type { DropReason, SensorState } from '../../protocol/health.js';
import type { Tally } from './tally.js';

/** Why packets may be turned away, as far as that says something of the sensor. */
const REFUSALS = ['gated', 'late', 'early', 'duplicate', 'noFix', 'numeric', 'unused'] as const satisfies DropReason[];
export type Refusal = (typeof REFUSALS)[number];

/** Packets in a row whose stamps lie far from the IMU's, on one side. */
export interface Astray {
  packets: number;
  /** The first one's stamp and time of arrival. */
  stamp: number;
  since: number;
  /** The newest one's stamp, and the seconds by which that lags the IMU. */
  newest: number;
  delay: number;
}

export interface Watch {
  state: SensorState;
  since: number;
  /** When a packet last came, if ever; and since when one has been expected. */
  heardAt?: number;
  expectedFrom: number;
  /** Seconds by which its stamps have gone on since the IMU's last packet, and the newest of them. */
  progress: number;
  stamp?: number;
  astray?: Astray;
  /** When something was last fused. */
  fusedAt: number;
  lastFused: number | null;
  kept?: number;
  /** The tally's counts at the last look, and how far each has risen since something was fused. */
  seen: Partial<Record<Refusal, number>>;
  refused: Partial<Record<Refusal, number>>;
}

/** Seconds. */
const SILENCE = { unheard: 1.8, least: 1.5, periods: 1.3, margin: 0.4 };
const REJECTION = { seconds: 0.5, measurements: 2 };
/** Seconds without anything fused or rejected after which a sensor is waiting again, beyond the window. */
const IDLE = 2;

export const createWatch = (): Watch => ({
  state: 'waiting',
  since: 0,
  expectedFrom: 0,
  progress: 0,
  fusedAt: 0,
  lastFused: null,
  seen: {},
  refused: {},
});

/** Seconds without a packet after which a sensor is silent. The allowance is for one whose rate is not known yet. */
export const patienceFor = (period: number | undefined, disorder: number, allowance: number): number =>
  period === undefined
    ? SILENCE.unheard + allowance
    : Math.max(SILENCE.least, SILENCE.periods * period + SILENCE.margin) + disorder;

export function followTally(watch: Watch, tally: Tally, now: number): void {
  const hasFused = tally.lastFused !== watch.lastFused;
  const isTaken = hasFused || tally.kept !== watch.kept;
  for (const reason of REFUSALS) {
    // A camera's frames get their outcome seconds after its tracks were rejected.
    const count = reason === 'gated' ? tally.rejections : (tally.dropped[reason] ?? 0);
    watch.refused[reason] = isTaken ? 0 : (watch.refused[reason] ?? 0) + Math.max(count - (watch.seen[reason] ?? 0), 0);
    watch.seen[reason] = count;
  }
  watch.lastFused = tally.lastFused;
  watch.kept = tally.kept;
  if (isTaken) watch.fusedAt = now;
}

/** The commonest reason since something was fused, and its count. */
export const mainRefusal = ({ refused }: Watch): [Refusal, number] =>
  REFUSALS.reduce<[Refusal, number]>(
    (most, reason) => (reason !== 'unused' && (refused[reason] ?? 0) > most[1] ? [reason, refused[reason] ?? 0] : most),
    ['gated', 0],
  );

export interface Circumstances {
  now: number;
  isEnabled: boolean;
  isSilent: boolean;
  isRunning: boolean;
  /** Seconds from one outcome to the next, at most. */
  pace: number;
}

export function stateOf(watch: Watch, { now, isEnabled, isSilent, isRunning, pace }: Circumstances): SensorState {
  if (!isEnabled) return 'off';
  if (isSilent) return 'silent';
  const idle = now - watch.fusedAt;
  if (idle === 0 && isRunning && watch.lastFused !== null) return 'fusing';
  if (idle >= REJECTION.seconds && mainRefusal(watch)[1] >= REJECTION.measurements) return 'rejecting';
  return watch.state === 'fusing' && isRunning && idle < pace + IDLE ? 'fusing' : 'waiting';
}
