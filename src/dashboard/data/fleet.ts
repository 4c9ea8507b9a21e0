import type { SessionState } from '../../protocol/rest.js';
import type { StreamMessage } from './api.js';
import { Atlas } from './atlas.js';
import { RobotState } from './robot.js';

/** All that the page knows. Its size is bounded for each robot, however long nobody looks. Times are milliseconds. */
export class FleetState {
  readonly robots = new Map<string, RobotState>();
  readonly #atlas = new Atlas();

  get hasAwake(): boolean {
    return [...this.robots.values()].some(({ isIdle }) => !isIdle);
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
