import type { Track, TrackSegment } from '../../protocol/history.js';
import type { EstimatorEvent, Pose } from '../../protocol/messages.js';
import type { Placement, Sheet } from './atlas.js';

export const TRAIL_POINTS = 600;
/** For all trails together, so that those of a large fleet are shorter, and neither bury the map nor slow it. */
const TRAIL_BUDGET = 10_000;
const LEAST_POINTS = 10;
/** A robot that stands must not wear its trail away. */
const LEAST_STEP_METRES = 0.03;
/** Poses of the stream that are further apart are not joined. */
const GAP_SECONDS = 2;
/** What the velocity leaves unexplained of a step is a jump beyond these metres, and this share of the way driven. */
const JUMP = { metres: 0.5, share: 0.25 };
/** Enough for a robot that goes from its local frame through ENU into its map. */
const MOST_SHEETS = 3;
/** A frame that has moved less on its sheet has the same origin. */
const SAME_ORIGIN_METRES = 0.25;

/** x and y by turns. A pair of NaN is a gap. */
export type Points = number[];
type Motion = Pick<Pose, 't' | 'position' | 'velocity'>;
export type Move = Omit<Placement, 'sheet'>;

/** The points that are drawn of each of so many trails. */
export const pointsEach = (trails: number): number => Math.max(Math.floor(TRAIL_BUDGET / trails), LEAST_POINTS);

/** Whether the filter moved the pose, as when GNSS returns. No event tells of that. */
export function isJump(before: Motion, after: Motion): boolean {
  // Between poses of a thinned track, the robot may have done anything with its speed.
  if (after.t - before.t > GAP_SECONDS) return false;
  const [dx, dy] = [0, 1].map((i) => ((before.velocity[i] + after.velocity[i]) * (after.t - before.t)) / 2);
  const rest = Math.hypot(after.position[0] - before.position[0] - dx, after.position[1] - before.position[1] - dy);
  return rest > JUMP.metres + JUMP.share * Math.hypot(dx, dy);
}

export function moved(points: Points, { x, y, angle }: Move): Points {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return points.map((value, i) =>
    i % 2 === 0 ? x + cos * value - sin * points[i + 1] : y + sin * points[i - 1] + cos * value,
  );
}

/** From one frame into another that lies on the same sheet. */
function moveBetween(from: Move, to: Move): Move {
  const [x, y] = moved([from.x - to.x, from.y - to.y], { x: 0, y: 0, angle: -to.angle });
  return { x, y, angle: from.angle - to.angle };
}

/** An alignment, as seen from above. */
export const moveOf = (T: number[][]): Move => ({ x: T[0][3], y: T[1][3], angle: Math.atan2(T[1][0], T[0][0]) });

/** The newest part of a robot's path on one sheet, in the robot's own frame. */
export class Trail {
  points: Points = [];

  constructor(public placement: Placement) {}

  add(x: number, y: number): void {
    const [lastX, lastY] = this.points.slice(-2);
    if (!(Math.hypot(x - lastX, y - lastY) < LEAST_STEP_METRES)) this.#push(x, y);
  }

  /** The robot did not drive from the last point to the next. */
  cut(): void {
    if (Number.isFinite(this.points.at(-1))) this.#push(NaN, NaN);
  }

  /** Removes the points since the last cut, and returns them. */
  takeLastPart(): Points {
    return this.points.splice(this.points.findLastIndex(Number.isNaN) + 1);
  }

  /** With a new origin, the path stays where it was on the Earth. */
  place(placement: Placement): void {
    if (Math.hypot(placement.x - this.placement.x, placement.y - this.placement.y) > SAME_ORIGIN_METRES)
      this.points = moved(this.points, moveBetween(this.placement, placement));
    this.placement = placement;
  }

  #push(x: number, y: number): void {
    if (this.points.push(x, y) > 2 * TRAIL_POINTS) this.points.splice(0, 2);
  }
}

/** A robot's trail on each sheet that it has been on lately, so that it finds its trail again after a reset. */
export class Trails {
  /** On the page's clock. */
  readonly begunAt = performance.now();
  /** The present one first. */
  #trails: Trail[] = [];
  #last?: Pose;
  #hasRestarted = false;
  #alignment?: Move;

  get present(): Trail | undefined {
    return this.#trails.at(0);
  }

  /** The last one outside a local frame. A robot that has been reset will come back to it. */
  get home(): Trail | undefined {
    return this.#trails.find(({ placement }) => placement.sheet.kind !== 'local');
  }

  on(sheet: Sheet | undefined): Trail | undefined {
    return this.#trails.find(({ placement }) => placement.sheet === sheet);
  }

  takeEvent({ code, reason, T_new_old }: EstimatorEvent): void {
    // Without an origin, nothing says that a new rig's ENU is the old one's.
    if (reason === 'replaced') this.#trails = this.#trails.filter(({ placement }) => placement.sheet.kind !== 'enu');
    if (code === 'reset' || code === 'started') [this.#hasRestarted, this.#alignment] = [true, undefined];
    if (T_new_old && !this.#hasRestarted) this.#alignment = moveOf(T_new_old);
  }

  /** @returns whether the robot drove there from its last pose */
  takePose(pose: Pose, placement: Placement): boolean {
    const [last, left] = [this.#last, this.present];
    const trail = this.on(placement.sheet) ?? new Trail(placement);
    const isDriven =
      trail === left &&
      last?.resets === pose.resets &&
      !this.#hasRestarted &&
      pose.t >= last.t &&
      pose.t <= last.t + GAP_SECONDS &&
      !isJump(last, pose);
    trail.place(placement);
    if (!isDriven) trail.cut();
    if (trail !== left) this.#enter(trail, left, this.#alignment);
    trail.add(pose.position[0], pose.position[1]);
    [this.#last, this.#hasRestarted, this.#alignment] = [pose, false, undefined];
    return isDriven;
  }

  /** Replaces the trails by a stored track, up to the last pose that the page has. */
  takeTrack({ poses, segments }: Track, place: (segment: TrackSegment) => Placement | undefined): void {
    const [last, present] = [this.#last, this.present];
    if (!last || !present || poses.length === 0) return;
    const end =
      1 + poses.findLastIndex(({ t, resets }) => (resets === last.resets ? t <= last.t : resets < last.resets));
    const append = (placement: Placement, stretch: Motion[]): void => {
      const trail = this.on(placement.sheet) ?? new Trail(placement);
      trail.place(placement);
      if (trail !== this.present) this.#enter(trail, this.present);
      for (const [i, pose] of stretch.entries()) {
        if (i === 0 || isJump(stretch[i - 1], pose)) trail.cut();
        trail.add(pose.position[0], pose.position[1]);
      }
    };
    this.#trails = [];
    let hasReached = false;
    for (const segment of segments.filter(({ start }) => start < end)) {
      const { start, count, frame } = segment;
      const placement = place(segment);
      if (!placement) continue;
      const stretch = poses.slice(start, Math.min(start + count, end));
      const final = poses[start + count - 1];
      hasReached =
        start + count >= end && frame === last.frame && final.resets === last.resets && last.t <= final.t + GAP_SECONDS;
      if (hasReached) append(present.placement, [...stretch, last]);
      else append(placement, stretch);
    }
    if (!hasReached) append(present.placement, [last]);
  }

  #enter(trail: Trail, left?: Trail, alignment?: Move): void {
    const wasLocal = left?.placement.sheet.kind === 'local';
    if (wasLocal && alignment) {
      const points = moved(left.takeLastPart(), alignment);
      for (let i = 0; i < points.length; i += 2) trail.add(points[i], points[i + 1]);
    }
    // The next local frame will be another.
    const kept = this.#trails.filter((each) => each !== trail && !(wasLocal && each === left));
    this.#trails = [trail, ...kept].slice(0, MOST_SHEETS);
  }
}
