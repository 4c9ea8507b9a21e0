// Asks the server for robots' pasts.
import { type Api, asProblem, type Problem } from './api.js';
import { urgencyOf } from './condition.js';
import { Past } from './past.js';
import { POSE_RATE, type RobotState } from './robot.js';
import { pointsEach, TRAIL_POINTS } from './trail.js';

/** One request at a time, so that a page with hundreds of robots stays far below the limit on requests. */
const PAUSE_MS = { usual: 50, idle: 500, failed: 5000 };
const LEAST_TRAIL_SECONDS = 30;
/** Enough for a map, and quick to draw while the slider moves. */
const PAST_POINTS = 4000;

export const iso = (time: number): string => new Date(time).toISOString();

export const isHistoryOff = (problem?: Problem): boolean => problem?.code === 'history_off';

/** By the server's clock, since the browser's may be wrong. An offline robot's past ends there. */
async function lastSeenOf({ id, listed }: RobotState, api: Api): Promise<number | undefined> {
  // This range is empty, and the answer still says what is kept.
  const date = listed?.lastSeen?.time ?? (await api.track(id, { until: iso(0) })).kept?.until;
  return date === undefined ? undefined : Date.parse(date);
}

export interface Period {
  past: Past;
  since: number;
  until: number;
  /** Whether it ends with the newest that is known of the robot. */
  isLatest: boolean;
  hasMoreEvents: boolean;
}

/** The `span` milliseconds around `middle`, or else the last ones, within what is kept. */
export async function loadPeriod(robot: RobotState, api: Api, span: number, middle = Infinity): Promise<Period> {
  const lastSeen = (await lastSeenOf(robot, api)) ?? Date.now();
  const isLatest = middle + span / 2 >= lastSeen;
  const end = isLatest ? lastSeen : middle + span / 2;
  const start = Math.max(end - span, 0);
  const range = { since: iso(start), ...(!isLatest && { until: iso(end) }) };
  const [track, events] = await Promise.all([
    api.track(robot.id, { ...range, maxPoints: PAST_POINTS }),
    api.events(robot.id, range),
  ]);
  const until = isLatest && track.kept ? Math.max(end, Date.parse(track.kept.until)) : end;
  const oldest = track.kept ? Date.parse(track.kept.since) : start;
  const since = oldest > start && oldest <= until ? oldest : start;
  return { past: new Past(track, events), since, until, isLatest, hasMoreEvents: events.truncated };
}

/** Gives each robot the trail that it would have, had the page been open before. */
export class TrailLoader {
  robots: RobotState[] = [];
  /** The id of a robot that is shown alone, and so comes first and has a longer trail. */
  opened?: string;

  readonly #api: Api;
  readonly #loadedSeconds = new WeakMap<RobotState, number>();
  readonly #failed = new WeakSet<RobotState>();
  #timer?: number;
  #isClosed = false;

  constructor(api: Api) {
    this.#api = api;
    this.#later(0);
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
  }

  #later(pause: number): void {
    if (!this.#isClosed) this.#timer = setTimeout(() => void this.#loadNext(), pause);
  }

  #secondsFor({ id }: RobotState): number {
    const points = id === this.opened ? TRAIL_POINTS : Math.min(pointsEach(this.robots.length), TRAIL_POINTS);
    return Math.max(points / POSE_RATE, LEAST_TRAIL_SECONDS);
  }

  #lacksTrail(robot: RobotState): boolean {
    const watched = robot.isSending ? (performance.now() - robot.trails.begunAt) / 1000 : 0;
    // A fleet that shrinks a little must not load all its trails again.
    const known = Math.max(2 * (this.#loadedSeconds.get(robot) ?? 0), watched);
    return robot.listed !== undefined && robot.trails.present !== undefined && known < this.#secondsFor(robot);
  }

  async #loadNext(): Promise<void> {
    const rank = (robot: RobotState): number =>
      this.#failed.has(robot) ? Number.MAX_VALUE : robot.id === this.opened ? -1 : urgencyOf(robot);
    const [robot] = this.robots.filter((each) => this.#lacksTrail(each)).sort((a, b) => rank(a) - rank(b));
    if (!robot || document.hidden) return this.#later(PAUSE_MS.idle);
    const seconds = this.#secondsFor(robot);
    try {
      const since = iso(Math.max(((await lastSeenOf(robot, this.#api)) ?? 0) - 1000 * seconds, 0));
      robot.takeTrack(await this.#api.track(robot.id, { since, maxPoints: Math.round(seconds * POSE_RATE) }));
      this.#loadedSeconds.set(robot, seconds);
      this.#later(PAUSE_MS.usual);
    } catch (error) {
      if (isHistoryOff(asProblem(error))) return;
      // A robot gets one more try, after all the others.
      if (this.#failed.has(robot)) this.#loadedSeconds.set(robot, seconds);
      this.#failed.add(robot);
      this.#later(PAUSE_MS.failed);
    }
  }
}
