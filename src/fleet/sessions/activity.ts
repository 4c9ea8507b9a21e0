import { dateNow } from '../../protocol/date.js';
import type { SessionState } from '../../protocol/rest.js';
import type { ActivityTimes } from '../storage/formats.js';

type ActivityState = Pick<SessionState, 'lastSeen' | 'changed'>;

const secondsOf = (milliseconds: number): number => Math.max(0, Math.round(milliseconds)) / 1000;

/**
 * When a session's robot last sent, and when a request last changed the session. Ages go by the monotonic clock, and
 * by the date only for the time that the session was out of memory.
 */
export class Activity {
  readonly times: ActivityTimes;
  /** By performance.now(). */
  #frameAt: number;
  #imuAt: number;

  constructor(times: ActivityTimes = {}) {
    this.times = { frame: times.frame, imu: times.imu, change: times.change };
    const origin = dateNow() - performance.now();
    [this.#frameAt, this.#imuAt] = [times.frame, times.imu].map((time = 0) =>
      Math.min(time - origin, performance.now()),
    );
  }

  noteFrame(now: number): void {
    this.#frameAt = now;
    this.times.frame = dateNow();
  }

  /** Dates the IMU's progress by the newest frame, so that the IMU's age is never less than that frame's. */
  noteImu(): void {
    this.#imuAt = this.#frameAt;
    this.times.imu = this.times.frame;
  }

  noteChange(): void {
    // Two changes never share a time, so that a reader can tell whether it has seen the last.
    this.times.change = Math.max(dateNow(), (this.times.change ?? 0) + 1);
  }

  get state(): ActivityState {
    const { frame, imu, change } = this.times;
    const now = performance.now();
    const state: ActivityState = {};
    if (frame !== undefined)
      state.lastSeen = {
        time: new Date(frame).toISOString(),
        seconds: secondsOf(now - this.#frameAt),
        imuSeconds: imu === undefined ? null : secondsOf(now - this.#imuAt),
      };
    if (change !== undefined) state.changed = new Date(change).toISOString();
    return state;
  }
}
