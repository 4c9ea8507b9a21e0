// A robot's stored track and events, by the server's clock. Times are milliseconds since 1970.
import { fromQuaternion, yawOf } from '../../math/so3.js';
import type { EventList, PastPose, Track, TrackSegment } from '../../protocol/history.js';
import type { EstimatorEvent, Pose } from '../../protocol/messages.js';
import { between, type Planar } from '../map/geometry.js';
import { isJump, type Move, moved, moveOf, type Points } from './trail.js';

/** The frame that a segment is drawn in. */
export type World = Pick<TrackSegment, 'frame' | 'anchor' | 'map'>;

interface Stretch {
  world: World;
  /** From its poses' local frame into `world`, if the robot found its place at the end of it. */
  alignment?: Move;
}

interface Sample extends Planar {
  time: number;
  pose: PastPose;
  stretch: Stretch;
  /** Whether the robot drove here from the sample before. */
  isDriven: boolean;
}

export interface Moment extends Planar, Stretch {
  /** The stored pose at or before it, and the stamp that the robot had by then. */
  pose: PastPose;
  t: number;
  /** The robot had no pose then, so this is the last one before. */
  isGap: boolean;
}

export interface Band {
  since: number;
  until: number;
  status: Pose['status'];
}

export interface DatedEvent {
  time: number;
  event: EstimatorEvent;
}

/** A pose counts for this long after it came. */
const POSE_LASTS_MS = 1000;

export const keyOfWorld = ({ frame, anchor, map }: World): string => JSON.stringify([frame, map ?? anchor]);

export function planarOf({ position, orientation }: Pick<Pose, 'position' | 'orientation'>, move?: Move): Planar {
  const [x, y] = move ? moved(position.slice(0, 2), move) : position;
  return { x, y, yaw: yawOf(fromQuaternion(orientation)) + (move?.angle ?? 0) };
}

export class Past {
  readonly events: DatedEvent[];
  /** When the robot had which status. It had no pose between them. */
  readonly bands: Band[] = [];
  readonly #samples: Sample[] = [];

  constructor(
    readonly track: Track,
    { events, dates }: Pick<EventList, 'events' | 'dates'>,
  ) {
    this.events = events.map((event, i) => ({ event, time: Date.parse(dates[i]) }));
    for (const [index, { start, count }] of track.segments.entries()) {
      const stretch = this.#stretchOf(index);
      for (const [i, pose] of track.poses.slice(start, start + count).entries()) this.#add(pose, stretch, i > 0);
    }
  }

  /** Absent before the first pose. */
  at(time: number): Moment | undefined {
    const index = this.#samples.findLastIndex((sample) => sample.time <= time);
    if (index < 0) return undefined;
    const [before, after] = [this.#samples[index], this.#samples.at(index + 1)];
    const { pose, stretch, x, y, yaw } = before;
    const isJoined = after?.stretch === stretch;
    const share = isJoined ? (time - before.time) / (after.time - before.time) : 0;
    return {
      ...(after?.isDriven ? between(before, after, share) : { x, y, yaw }),
      ...stretch,
      pose,
      t: isJoined ? pose.t + share * (after.pose.t - pose.t) : pose.t,
      isGap: !isJoined && time - before.time > POSE_LASTS_MS,
    };
  }

  /** What was driven in one frame, up to a time. */
  pathIn(world: World, until = Infinity): Points {
    const [points, key]: [Points, string] = [[], keyOfWorld(world)];
    let [last, isInWorld]: [Stretch | undefined, boolean] = [undefined, false];
    for (const { time, stretch, isDriven, x, y } of this.#samples) {
      if (time > until) break;
      if (stretch !== last) [last, isInWorld] = [stretch, keyOfWorld(stretch.world) === key];
      if (!isInWorld) continue;
      if (!isDriven && points.length > 0) points.push(NaN, NaN);
      points.push(x, y);
    }
    return points;
  }

  #stretchOf(index: number): Stretch {
    const { poses, segments } = this.track;
    const [segment, next] = [segments[index], segments.at(index + 1)];
    if (segment.frame !== 'local' || next?.mark !== 'frame') return { world: segment };
    const [since, first] = [Date.parse(poses[segment.start].date) - POSE_LASTS_MS, poses[next.start]];
    const aligned = this.events.find(
      ({ event, time }) => event.T_new_old && time >= since && Math.abs(event.t - first.t) < 1,
    )?.event.T_new_old;
    return aligned ? { world: next, alignment: moveOf(aligned) } : { world: segment };
  }

  #add(pose: PastPose, stretch: Stretch, isJoined: boolean): void {
    const [last, band] = [this.#samples.at(-1), this.bands.at(-1)];
    // The server's clock may have been set back.
    const time = Math.max(Date.parse(pose.date), last?.time ?? 0);
    const isDriven = isJoined && last !== undefined && !isJump(last.pose, pose);
    this.#samples.push({ ...planarOf(pose, stretch.alignment), time, pose, stretch, isDriven });
    const isContinued = band && (isJoined || time - band.until < POSE_LASTS_MS);
    if (isContinued) band.until = time;
    if (!isContinued || band.status !== pose.status) this.bands.push({ since: time, until: time, status: pose.status });
  }
}
