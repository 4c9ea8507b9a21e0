// Finds the breaks of a track, from the estimator's events and from the poses themselves.
import { mulTransposed } from '../../math/mat3.js';
import { fromQuaternion, log } from '../../math/so3.js';
import { add, addScaled, distance, norm } from '../../math/vec3.js';
import { type EstimatorEvent, isMilestone } from '../../protocol/messages.js';
import { isSameWorld, type Mark, type TrackEntry, type TrackPose, worldOf } from './track.js';

/** A step without an event is a jump beyond this many sigmas of the pose after it, kept within these metres. */
const JUMP = { sigmas: 3, least: 1, most: 5 };

function stepBetween(before: TrackPose, after: TrackPose, isContinued: boolean): number {
  if (!isContinued || !before.velocity || !after.velocity) return distance(before.position, after.position);
  const expected = addScaled(before.position, add(before.velocity, after.velocity), (after.t - before.t) / 2);
  return distance(expected, after.position);
}

function isJump(before: TrackPose, after: TrackPose): boolean {
  if (!before.velocity || !after.velocity) return false;
  const P = after.positionCovariance;
  const usual = P ? JUMP.sigmas * Math.sqrt(Math.max(P[0], P[4], P[8])) : 0;
  return stepBetween(before, after, true) > Math.min(Math.max(usual, JUMP.least), JUMP.most);
}

function causeOf(
  before: TrackPose,
  after: TrackPose,
  events: EstimatorEvent[],
): [Mark['mark'], EstimatorEvent | undefined] | undefined {
  const first = (wanted: EstimatorEvent['code']): EstimatorEvent | undefined =>
    events.find(({ code }) => code === wanted);
  const restart = first('reset') ?? first('started');
  if (restart) return ['reset', restart];
  const alignment = events.find(({ T_new_old }) => T_new_old);
  if (alignment || !isSameWorld(before, after)) return ['frame', alignment ?? events.at(0)];
  if (first('recovered') ?? isJump(before, after)) return ['jump', first('recovered') ?? events.at(0)];
  return undefined;
}

function markBetween(before: TrackPose, after: TrackPose, events: EstimatorEvent[]): Mark | undefined {
  const cause = causeOf(before, after, events);
  if (!cause) return undefined;
  const [mark, event] = cause;
  const unannounced = mark === 'jump' ? 'A measurement corrected the pose.' : 'The frame changed.';
  return {
    mark,
    t: after.t,
    before: before.t,
    reason: event?.reason ?? (mark === 'jump' ? 'correction' : 'replaced'),
    message: event?.message ?? unannounced,
    from: worldOf(before),
    to: worldOf(after),
    // After a reset the clock may stand anywhere, and in another frame the velocity has other axes.
    metres: stepBetween(before, after, mark === 'jump'),
    radians: norm(log(mulTransposed(fromQuaternion(after.orientation), fromQuaternion(before.orientation)))),
  };
}

/**
 * The poses, with a mark in place of the events between any two that do not join.
 * An `aligned` without `T_new_old` is one whose earlier poses have been moved, and is marked only if a jump remains.
 */
export function* withMarks(items: Iterable<TrackPose | EstimatorEvent>): Generator<TrackEntry> {
  let before: TrackPose | undefined;
  const events: EstimatorEvent[] = [];
  for (const item of items) {
    if ('code' in item) {
      if (isMilestone(item)) events.push(item);
      continue;
    }
    const mark = before && markBetween(before, item, events);
    if (mark) yield mark;
    yield (before = item);
    events.length = 0;
  }
}
