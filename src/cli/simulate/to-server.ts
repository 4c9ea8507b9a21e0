// Trials as sessions of a server.
import { type MinsClient, MinsError, type SessionState } from '../../client/index.js';
import { distance } from '../../math/vec3.js';
import { inFlagTerms } from '../flags/access.js';
import { flagError } from '../flags/values.js';
import { clientOf } from '../remote/client-of.js';
import { checkSessionId, endingOf, putAfresh, speedOf } from '../remote/sessions.js';
import { stream } from '../remote/stream.js';
import { sensorLines } from '../terminal/summary.js';
import { figure } from '../terminal/text.js';
import type { SimulateFlags } from './flags.js';
import type { SiteMap } from './site-map.js';
import type { Trial } from './trial.js';

function outcome(state: SessionState, { rig, simulation }: Trial): string {
  const [{ pose }, ending] = [state, endingOf(state)];
  if (!pose) return ending;
  // A filter that started by itself has a local frame of its own.
  if (pose.frame === 'local' && !rig.initialState) return `${ending}.`;
  return `${ending}, ${figure(distance(pose.position, simulation.truePose(pose.t).position))} m from the truth.`;
}

export class Destination {
  readonly #client: MinsClient;
  readonly #speed: number;
  readonly #flags: SimulateFlags;

  constructor(url: string, flags: SimulateFlags) {
    this.#client = clientOf('--to', url, flags);
    this.#speed = speedOf(flags.speed);
    this.#flags = flags;
  }

  #idOf({ seed }: Trial): string {
    const { session, seeds } = this.#flags;
    return checkSessionId(session !== undefined && seeds === undefined ? session : `${session ?? 'sim'}-${seed}`);
  }

  /** Gives each trial a new session. One that the user named may be a real robot's, so it is only replaced by force. */
  async open(trials: Trial[], map?: SiteMap): Promise<void> {
    const ids = trials.map((trial) => this.#idOf(trial));
    await this.#explaining(async () => {
      const taken = (await this.#client.listSessions()).filter(({ id }) => ids.includes(id));
      if (taken.length > 0 && this.#flags.session !== undefined && !this.#flags.force)
        throw flagError(
          '--session',
          `names ${taken[0].id}, which exists`,
          'Name another, or add --force to replace it.',
        );
      if (map) await this.#putMap(map);
      for (const { id } of taken) {
        await this.#client.deleteSession(id).catch((error: MinsError) => {
          if (error.code !== 'forbidden') throw error;
        });
      }
      for (const [i, { rig }] of trials.entries()) await putAfresh(this.#client, ids[i], rig);
    });
  }

  /** Streams all at once, and returns a summary of each. The first failure stops them all. */
  async stream(trials: Trial[]): Promise<string[][]> {
    const controller = new AbortController();
    const { signal } = controller;
    const fail = (error: unknown): void => controller.abort(error);
    const run = async (trial: Trial): Promise<string[]> => {
      const robot = await this.#client.connect(this.#idOf(trial), { onError: fail });
      await stream(robot, trial.simulation.packets(), { speed: this.#speed, signal })
        .then(() => robot.flush())
        .catch(fail);
      await robot.close();
      const state = await this.#client.getSession(this.#idOf(trial));
      if (!state.pose) process.exitCode = 1;
      return [...(trials.length === 1 ? sensorLines(state.health) : []), outcome(state, trial)];
    };
    return this.#explaining(async () => {
      const summaries = await Promise.all(trials.map((trial) => run(trial).catch(fail)));
      signal.throwIfAborted();
      return summaries.map((lines) => lines ?? []);
    });
  }

  /** A map of that name may be a real building's, so it is only replaced by force. */
  async #putMap({ name, hash, file, options }: SiteMap): Promise<void> {
    const stored = (await this.#client.listMaps()).find((each) => each.name === name);
    if (stored?.hash === hash) return;
    if (stored && !this.#flags.force)
      throw flagError(
        "The rig's map",
        `is ${name}, which the server has with other content`,
        'Remove map from the rig, or add --force to replace it.',
      );
    await this.#client.putMap(name, file, options);
  }

  async #explaining<T>(action: () => Promise<T>): Promise<T> {
    try {
      return await action();
    } catch (error) {
      if (!(error instanceof MinsError)) throw error;
      const [problem, ...fix] = inFlagTerms(error).replace(/\.$/, '').split('. ');
      throw flagError('Streaming', `failed: ${problem}`, `${fix.join('. ') || 'Check the server'}.`);
    }
  }
}
