import type { SessionState } from '../../protocol/rest.js';
import type { StreamMessage } from './api.js';
import { Atlas } from './atlas.js';
import { RobotState } from './robot.js';

/** Health comes every second, so a longer pause in all news is the page's or the whole server's. */
const PAUSE_MS = 1500;

/** All that the page knows. Its size is bounded for each robot, however long nobody looks. Times are milliseconds. */
export class FleetState {
  readonly robots = new Map<string, RobotState>();
  readonly #atlas = new Atlas();
  #newsAt = -Infinity;
  #steadySince = 0;

  get hasAwake(): boolean {
    return [...this.robots.values()].some(({ isIdle }) => !isIdle);
  }

  hasFallenSilentSince(time: number): boolean {
    return [...this.robots.values()].some((robot) => robot.hasFallenSilentSince(time));
  }

  /** Finds the robots of which the server says nothing, while it speaks of others. */
  noteNews(now: number): void {
    if (now - this.#newsAt > PAUSE_MS) this.#steadySince = now;
    this.#newsAt = now;
    for (const robot of this.robots.values()) robot.expectHealth(this.#steadySince, now);
  }

  takeMessage(message: StreamMessage, now: number): void {
    this.#robot(message.session).takeMessage(message, now);
  }

  takeList(states: SessionState[], askedAt: number, now: number): void {
    const listed = new Set(states.map(({ id }) => id));
    // One that the stream has named since may be newer than the list.
    for (const [id, robot] of this.robots) if (!listed.has(id) && robot.streamedAt < askedAt) this.robots.delete(id);
    for (const state of states) this.#robot(state.id).takeState(state, askedAt, now);
    this.#atlas.keepOnly(new Set([...this.robots.values()].flatMap(({ fix, home }) => [fix?.placement.sheet, home])));
  }

  #robot(id: string): RobotState {
    const robot = this.robots.get(id) ?? new RobotState(id, this.#atlas);
    this.robots.set(id, robot);
    return robot;
  }
}
