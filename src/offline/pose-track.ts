import { addMat, apply, type Mat3, mul, mulTransposed } from '../math/mat3.js';
import { compose, fromRows, transformOf } from '../math/se3.js';
import { toQuaternion } from '../math/so3.js';
import { countUntil, type Stamped } from '../math/time.js';
import { cross, sub, UNIT_Z, type Vec3 } from '../math/vec3.js';
import type { MapAnchor } from '../protocol/maps.js';
import { type EstimatorEvent, isMilestone, type StampedPose } from '../protocol/messages.js';
import { withMarks } from '../recordings/exports/marks.js';
import {
  isMark,
  type Mark,
  type PartialPose,
  type TrackEntry,
  type TrackPose,
  trackPoseOf,
} from '../recordings/exports/track.js';
import { PoseStore } from './pose-store.js';

const turned = (P: Mat3, R: Mat3): Mat3 => mulTransposed(mul(R, P), R);

/** The covariance that an error of yaw gives a point at `lever` from the pivot. */
function swingOf(lever: Vec3, yawVariance: number): Mat3 {
  const [x, y] = cross(UNIT_Z, lever);
  return [yawVariance * x * x, yawVariance * x * y, 0, yawVariance * x * y, yawVariance * y * y, 0, 0, 0, 0];
}

/**
 * The poses of a run, and the events between them. To fill one, call `add` and `addEvent` in the order of the run.
 * Marks are worked out from both when they are read, so they always describe the poses as they stand.
 */
export class PoseTrack implements Iterable<StampedPose> {
  /** The stamp of the first pose that was given in the frame `map`. */
  firstInMap?: number;
  readonly #poses = new PoseStore();
  /** By the index of the pose that follows them. */
  readonly #events = new Map<number, EstimatorEvent[]>();
  /** The index of the first pose since the filter last started. Earlier poses have a frame of their own. */
  #started = 0;

  get length(): number {
    return this.#poses.length;
  }

  /** @param anchor where the pose's frame lies on the Earth: for `enu` the origin, with a yaw of 0 */
  add(pose: PartialPose, anchor?: MapAnchor): void {
    if (pose.frame === 'map') this.firstInMap ??= pose.t;
    if (pose.frame === 'enu' && anchor && !this.#events.has(this.length)) this.#poses.reviseOriginHeight(anchor);
    this.#poses.set(this.length, trackPoseOf(pose, anchor));
  }

  /** Replaces a pose, as in `set(i, { ...poseAt(i), position })`. */
  set(index: number, pose: TrackPose): void {
    this.#poses.set(index, pose);
  }

  /** Marks a reset, an alignment or a recovery before the next pose. Other events are ignored, and no pose moves. */
  addEvent(event: EstimatorEvent): void {
    if (!isMilestone(event)) return;
    if (event.code === 'started') this.#started = this.length;
    this.#events.set(this.length, [...(this.#events.get(this.length) ?? []), event]);
  }

  /** Replaces the events that lie between the poses `first` and `last`. The keys are the indices of the poses after them. */
  replaceEvents(first: number, last: number, events: ReadonlyMap<number, EstimatorEvent>): void {
    for (let i = first + 1; i <= last; i++) this.#events.delete(i);
    for (const [index, event] of events) if (index > first && index <= last) this.#events.set(index, [event]);
  }

  /**
   * As `addEvent`, but an alignment moves the poses since the last start into the new frame.
   * @param present the estimate just after the event. The moved poses take its frame, and share its error.
   */
  followEvent({ T_new_old: rows, ...event }: EstimatorEvent, present?: TrackPose): void {
    this.addEvent(event);
    if (!rows || this.length === 0) return;
    const T_new_old = fromRows(rows);
    const { frame: left } = this.poseAt(this.length - 1);
    for (let i = this.length - 1; i >= this.#started; i--) {
      const pose = this.poseAt(i);
      if (pose.frame !== left) break;
      const { R, p } = compose(T_new_old, transformOf(pose));
      Object.assign(pose, { position: p, orientation: toQuaternion(R) });
      if (present) Object.assign(pose, { frame: present.frame, anchor: present.anchor });
      pose.velocity &&= apply(T_new_old.R, pose.velocity);
      pose.positionCovariance &&= turned(pose.positionCovariance, T_new_old.R);
      pose.rotationCovariance &&= turned(pose.rotationCovariance, T_new_old.R);
      // A local frame starts without any error, which says nothing of where it lies in the new one.
      if (present?.positionCovariance && present.rotationCovariance) {
        const yawVariance = present.rotationCovariance[8];
        const shared = addMat(present.positionCovariance, swingOf(sub(p, present.position), yawVariance));
        pose.positionCovariance &&= addMat(pose.positionCovariance, shared);
        pose.rotationCovariance &&= addMat(pose.rotationCovariance, [0, 0, 0, 0, 0, 0, 0, 0, yawVariance]);
      }
      this.set(i, pose);
    }
  }

  at(index: number): StampedPose {
    return this.#poses.stamped(index);
  }

  /** As `at`, but with the pose's frame, status, velocity and covariances. */
  poseAt(index: number): TrackPose {
    return this.#poses.get(index);
  }

  /** Returns only the poses next to one of `stamps`, which are all that interpolating at those stamps needs. */
  around(stamps: readonly Stamped[]): StampedPose[] {
    const passed = (index: number, beyond: number): number =>
      countUntil(stamps, index >= 0 && index < this.length ? this.#poses.stamp(index) : beyond);
    const poses: StampedPose[] = [];
    for (let i = 0; i < this.length; i++) {
      if (passed(i + 1, Infinity) > passed(i - 1, -Infinity)) poses.push(this.at(i));
    }
    return poses;
  }

  *[Symbol.iterator](): Generator<StampedPose> {
    for (let i = 0; i < this.length; i++) yield this.at(i);
  }

  /** The poses and the marks between them, as the writers take them. */
  entries(): Generator<TrackEntry> {
    return withMarks(this.#posesAndEvents());
  }

  marks(): Mark[] {
    const marks: Mark[] = [];
    for (const entry of this.entries()) if (isMark(entry)) marks.push(entry);
    return marks;
  }

  *#posesAndEvents(): Generator<TrackPose | EstimatorEvent> {
    for (let i = 0; i < this.length; i++) {
      const events = this.#events.get(i);
      if (events) yield* events;
      yield this.poseAt(i);
    }
  }
}
