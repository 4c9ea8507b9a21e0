// The one record of how well a source agrees with a filter. A source is one state that a sensor observes, such as a
// receiver's horizontal position or its height. Times count from the filter's start.
import type { Vec3 } from '../../../math/vec3.js';
import type { Measurement } from '../measurement.js';

/** The measured minus the predicted position in metres, and the angle between the two orientations. */
export interface PoseOffset {
  t: number;
  offset: Vec3;
  radians: number;
}

export interface Disagreement {
  since: number;
  /** A cumulative sum: the seconds of measurements that did not fit, less those of measurements that did. */
  seconds: number;
  /** For a source of position or height: how far off its first rejected and its newest measurement were. */
  firstOffset?: PoseOffset;
  offset?: PoseOffset;
}

export interface Agreement {
  /** When a measurement was last judged, and its chi-square as a multiple of the gate. */
  judgedAt: number;
  ratio: number;
  /** A measurement was rejected, and none has been inside the gate since. */
  wasRejected?: boolean;
  /** When the source last fitted the filter and was fused. */
  agreedAt: number;
  /** The seconds of agreement that the filter's present estimate rests on. A lasting jump must outlast them to be believed. */
  support: number;
  /** All the seconds in which the source was fused and disagreed. Fault hypotheses are compared by this sum. */
  misfitSeconds: number;
  disagreement?: Disagreement;
  /** The source is judged but not fused. After the time `until`, it comes back once it has fitted for long enough. */
  exclusion?: { until: number; fitSeconds: number };
  /** How many times in a row the source has been excluded again soon after it came back. */
  relapses?: number;
  /** When the source was last judged while it was excluded. */
  excludedAt?: number;
  /** The stamp from which a position has repeated, once the robot was seen to move meanwhile. */
  frozenSince?: number;
  /** The covariance is to be inflated until the source's next measurement fits. */
  isBelieved?: boolean;
}

/** One measurement counts for at most this many seconds, so that a single outlier of a slow sensor proves nothing. */
const LONGEST_VOTE = 0.35;
/** A disagreement of this many seconds is no chance. The sum is capped, so that agreement soon ends it. */
const DISAGREEMENT = { lasting: 0.6, most: 1.2 };

/** A source that is excluded again within this many seconds has relapsed. */
const RELAPSE_SECONDS = 30;
const MOST_SUPPORT = 60;
/** A silence of more seconds than this is an outage. */
const OUTAGE = 4;

/** @param isGiven the filter's start is the user's word, which counts as long support */
export const createAgreement = (isGiven: boolean): Agreement => ({
  judgedAt: 0,
  ratio: 0,
  agreedAt: -Infinity,
  support: isGiven ? MOST_SUPPORT : 0,
  misfitSeconds: 0,
});

export const isDisagreeing = ({ disagreement }: Agreement): boolean =>
  (disagreement?.seconds ?? 0) >= DISAGREEMENT.lasting;

export interface Judgement {
  now: number;
  /** The measurement's chi-square as a multiple of the gate. */
  ratio: number;
  /** The ratio from which a measurement of a source that is being fused counts fully against it. */
  tolerance?: number;
  offset?: PoseOffset;
  /** Seconds for which an excluded source must fit to be readmitted. */
  readmission: number;
}

/** Records one measurement of a source, and readmits an excluded source that fits again. */
export function judge(agreement: Agreement, { now, ratio, tolerance = 1, offset, readmission }: Judgement): void {
  const { disagreement, exclusion } = agreement;
  const gap = now - agreement.judgedAt;
  const dt = Math.min(gap, LONGEST_VOTE);
  const vote = Math.min((2 * ratio) / (exclusion ? 1 : tolerance) - 1, 1);
  agreement.judgedAt = now;
  agreement.ratio = ratio;
  // After an outage the estimate is dead reckoning, which the source no longer supports.
  if (gap > OUTAGE) agreement.support = 0;
  if (exclusion) agreement.excludedAt = now;
  else if (ratio <= 1) {
    agreement.agreedAt = now;
    if (gap <= OUTAGE && !isDisagreeing(agreement)) agreement.support = Math.min(agreement.support + gap, MOST_SUPPORT);
  }
  if (disagreement || vote > 0) {
    const seconds = Math.min((disagreement?.seconds ?? 0) + vote * dt, DISAGREEMENT.most);
    // Measurements near the gate come by chance, and over a long trial would count against whoever fuses the most.
    const isMisfit = vote === 1 || (vote > 0 && seconds >= DISAGREEMENT.lasting / 2);
    if (disagreement && !exclusion && isMisfit) agreement.misfitSeconds += vote * dt;
    const newest = vote > 0 ? offset : disagreement?.offset;
    const firstOffset = disagreement?.firstOffset ?? (ratio > 1 ? offset : undefined);
    agreement.disagreement =
      seconds < 0 ? undefined : { since: disagreement?.since ?? now, seconds, firstOffset, offset: newest };
  }
  if (!exclusion) return;
  const fits = ratio <= 1 && now > exclusion.until;
  exclusion.fitSeconds = fits ? exclusion.fitSeconds + dt : 0;
  if (fits && exclusion.fitSeconds >= readmission) agreement.exclusion = agreement.disagreement = undefined;
}

/** Leaves a source out. It is not readmitted before the time `until`. */
export function excludeSource(agreement: Agreement, until: number): void {
  const { exclusion, excludedAt = -Infinity, relapses = 0 } = agreement;
  if (!exclusion && until - excludedAt < RELAPSE_SECONDS) agreement.relapses = relapses + 1;
  else if (!exclusion && relapses > 0) agreement.relapses = 0;
  agreement.exclusion = { until, fitSeconds: 0 };
}

/** The offset of a measurement whose first rows are a position, and whose rows after the third, if any, are an orientation. */
export function poseOffsetOf({ rows, poses }: Measurement): PoseOffset {
  const [x = 0, y = 0, z = 0, ...turn] = rows.map(({ residual }) => residual);
  return { t: poses[0].t, offset: [x, y, z], radians: Math.hypot(...turn) };
}
