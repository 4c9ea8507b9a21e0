// What is known of each anchor: its bias, and whether its ranges fit. One anchor that misfits is blocked or misplaced.
// When most of them do, the filter or the tag is wrong, and that is for fault isolation to decide.
import { MOST_ANCHOR_BIASES, type RangeConfig } from '../../../protocol/sensors/range.js';
import { setChannel } from '../../context/channels.js';
import { type Finding, rounded } from '../../context/finding.js';
import type { Updater } from '../../fusion/updater.js';
import { type EstimatedParameter, gaussMarkov } from '../../state/parameters.js';

export interface AnchorRecord {
  /** The filter's time of the anchor's newest range, and the metres by which that range was too long. */
  heardAt: number;
  residual: number;
  /** Since when its ranges have missed the gate; undefined if the newest fitted. */
  missedSince?: number;
}

/** By name, the one that was heard last at the end. */
export type AnchorRecords = Map<string, AnchorRecord>;

/** An anchor counts as being in reach for this many seconds after a range. */
const IN_REACH = 2;
/** A bias changes with the path and the antennas' angle, over about this many seconds. */
const BIAS_SECONDS = 600;
/** A bias that is not estimated repeats in about this many ranges, and so counts this many times. */
const PERSISTENCE = 10;
/** An anchor is reported once it has missed for this many seconds. */
const WORTH_SAYING = 2;

/** The anchor's bias. Undefined while the state is full of those of other anchors that are in reach. */
export function biasOf(
  updater: Updater<RangeConfig>,
  records: AnchorRecords,
  anchor: string,
): EstimatedParameter | undefined {
  const keyOf = (name: string): string => `bias ${name}`;
  const keys = updater.parameterNames;
  if (keys.length >= MOST_ANCHOR_BIASES && !keys.includes(keyOf(anchor))) {
    const inReach = recentOf(records, updater.filter.trajectory.now).map(([name]) => keyOf(name));
    const spare = keys.find((key) => !inReach.includes(key));
    if (spare === undefined) return undefined;
    updater.dropParameter(spare);
  }
  return updater.parameter(keyOf(anchor), () => {
    const sigmas = [updater.config.biasSigma];
    return { sigmas, walk: gaussMarkov(sigmas, BIAS_SECONDS) };
  });
}

export const unestimatedBiasVariance = ({ biasSigma }: RangeConfig): number => PERSISTENCE * biasSigma ** 2;

const recentOf = (records: AnchorRecords, now: number): [string, AnchorRecord][] =>
  [...records].filter(([, { heardAt }]) => now - heardAt < IN_REACH);

/** Records a range, and counts the other anchors in reach that fit and that miss. */
export function noteRange(
  records: AnchorRecords,
  anchor: string,
  { now, residual, fits }: { now: number; residual: number; fits: boolean },
): { fitting: number; missing: number } {
  const missedSince = fits ? undefined : (records.get(anchor)?.missedSince ?? now);
  setChannel(records, anchor, { heardAt: now, residual, missedSince });
  const others = recentOf(records, now).filter(([name]) => name !== anchor);
  const fitting = others.filter(([, record]) => record.missedSince === undefined).length;
  return { fitting, missing: others.length - fitting };
}

/** Names the anchor that has missed for longest, while most others fit. */
export function anchorFindings(sensor: string, records: AnchorRecords, now: number): Omit<Finding, 'sensor'>[] {
  const recent = recentOf(records, now);
  const missing = recent
    .map(([name, { heardAt, residual, missedSince = heardAt }]) => ({
      name,
      metres: residual,
      seconds: heardAt - missedSince,
    }))
    .filter(({ seconds }) => seconds >= WORTH_SAYING)
    .sort((a, b) => b.seconds - a.seconds);
  if (missing.length === 0 || 2 * missing.length > recent.length) return [];
  const [{ name, metres, seconds }] = missing;
  const isLong = metres > 0;
  return [
    {
      code: 'blocked_anchor',
      message: `The ranges of ${sensor} to anchor ${name} are ${rounded(Math.abs(metres))} m too ${isLong ? 'long' : 'short'}, and have been left out for ${rounded(seconds)} s.`,
      evidence: { metres, seconds, anchors: missing.length },
      fix: `${isLong ? 'None is needed if something is in the way. Otherwise check' : 'Check'} that anchor's place in the rig.`,
    },
  ];
}
