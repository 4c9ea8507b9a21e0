// Watches an estimator's run, and afterwards replaces the poses of its track by smoothed ones.
import type { FilterObserver, ObservedFilter } from '../../estimator/filter/observer.js';
import { isInEnu } from '../../estimator/fusion/published-frame.js';
import { observerOf } from '../../estimator/state/observer.js';
import { addMat, apply, diagonal, type Mat3, mul, mulTransposed } from '../../math/mat3.js';
import { compose, IDENTITY_TRANSFORM, type Transform } from '../../math/se3.js';
import { toQuaternion } from '../../math/so3.js';
import { countUntil, SAME_INSTANT } from '../../math/time.js';
import type { PoseTrack } from '../../offline/pose-track.js';
import type { EstimatorEvent } from '../../protocol/messages.js';
import type { TrackPose } from '../../recordings/exports/track.js';
import { smoothBackwards } from './backward-pass.js';
import { type Sample, samplesBetween } from './between-knots.js';
import { ForwardPass } from './forward-pass.js';
import type { SegmentStore } from './segment-store.js';

/** The poses from one start to the next reset, and the filter that gave the last of them. */
interface Part {
  first: number;
  last: number;
  /** The place of that filter's last segment. */
  end: number;
  epoch: number;
  /** Present if the part ended in ENU. */
  T_enu_level?: Transform;
  headingSpread: number;
}

const passOf = ({ trajectory }: ObservedFilter): ForwardPass | undefined =>
  observerOf(trajectory.state.covariance) as ForwardPass | undefined;

function published(sample: Sample, T: Transform, headingSpread: number): Partial<TrackPose> {
  const turned = (P: Mat3): Mat3 => mulTransposed(mul(T.R, P), T.R);
  const { R, p } = compose(T, sample);
  return {
    position: p,
    orientation: toQuaternion(R),
    velocity: apply(T.R, sample.v),
    positionCovariance: turned(sample.positionCovariance),
    rotationCovariance: turned(addMat(sample.rotationCovariance, diagonal([0, 0, headingSpread]))),
  };
}

const jumpAt = (t: number): EstimatorEvent => ({
  t,
  code: 'recovered',
  reason: 'rejected',
  message: 'The sensors put the robot in another place than its motion explains.',
});

export class Smoother implements FilterObserver {
  readonly #store: SegmentStore;
  readonly #parts: Part[] = [];
  #poses = 0;
  #leader?: ObservedFilter;
  #T_enu_level?: Transform;
  #headingSpread = 0;

  constructor(store: SegmentStore) {
    this.#store = store;
  }

  noteFilter(filter: ObservedFilter): void {
    (passOf(filter) ?? ForwardPass.start(this.#store, filter)).filter = filter;
  }

  notePose(leader: ObservedFilter, headingSpread: number): void {
    this.#poses++;
    this.#leader = leader;
    this.#T_enu_level = isInEnu(leader) ? leader.context.level.T_enu_level : undefined;
    this.#headingSpread = headingSpread;
  }

  noteReset(): void {
    const leader = this.#leader;
    if (!leader) return;
    this.#leader = undefined;
    this.#parts.push({
      first: (this.#parts.at(-1)?.last ?? -1) + 1,
      last: this.#poses - 1,
      end: (passOf(leader) as ForwardPass).close(),
      epoch: leader.status.epoch,
      T_enu_level: this.#T_enu_level,
      headingSpread: this.#headingSpread,
    });
  }

  /** Smooths the track of the run that was observed. After each segment it yields the share of the poses that are done. */
  *rewrite(track: PoseTrack): Generator<number> {
    this.noteReset();
    this.#store.check();
    for (const part of this.#parts.toReversed())
      for (const left of this.#rewritePart(track, part)) yield 1 - left / track.length;
  }

  /** Yields the number of poses before the earliest that is done. */
  *#rewritePart(track: PoseTrack, part: Part): Generator<number> {
    const { frame, anchor } = track.poseAt(part.last);
    const jumps = new Map<number, EstimatorEvent>();
    let { T_enu_level, last: index } = part;
    const timeOf = (i: number): number => track.at(i).t - part.epoch;
    for (const { knots, gravity, T_imu_body, endsInJump } of smoothBackwards(this.#store, part.end)) {
      if (endsInJump && index < part.last) jumps.set(index + 1, jumpAt(track.at(index + 1).t));
      for (let k = knots.length - 1; k > 0; k--) {
        // Knots from before the alignment take the level frame of the first knot after it.
        T_enu_level &&= knots[k].T_enu_level ?? T_enu_level;
        const samples = samplesBetween(knots[k - 1], knots[k], gravity, T_imu_body);
        for (; index >= part.first && timeOf(index) > samples[0].t - SAME_INSTANT; index--) {
          const t = timeOf(index);
          const sample = samples[Math.max(countUntil(samples, t + SAME_INSTANT / 2) - 1, 0)];
          // A pose whose segment was lost with its filter's numbers stays the filter's.
          if (t > sample.t + 2 * SAME_INSTANT) continue;
          const smoothed = published(sample, T_enu_level ?? IDENTITY_TRANSFORM, part.headingSpread);
          track.set(index, { ...track.poseAt(index), frame, anchor, ...smoothed });
        }
      }
      yield index + 1;
      if (index < part.first) break;
    }
    track.replaceEvents(index + 1, part.last, jumps);
  }
}
