// What the user has asked of the server, and what has come of it. An action outlasts the view that started it.
import { asProblem, type Problem } from './api.js';

const CHECK_MS = 1000;
/** A change whose answer was lost has not happened if the server shows no sign of it in this many checks in a row. */
const CHECKS = 5;
/** An answer that is this late from a live server may never come, although its connection has not closed. */
const OVERDUE_CHECKS = 10;
/** Health comes every second, so it has told of a change by then. */
const SETTLING_MS = 2500;
const MOST_ENDED = 20;

export interface Job {
  /** One job of a key runs at a time. */
  key: string;
  /** As the user reads it while it runs, once it has happened, and if it has not: sentences without their full stop. */
  words: { pending: string; done?: string; failed: string };
  /** Resolves with why the change could not be stored, if it could not. */
  send: () => Promise<string | undefined | void>;
  /** Asks the server whether a change has happened. A job that changes nothing has none. */
  check?: () => Promise<boolean>;
}

export interface Action {
  readonly job: Job;
  /** It is `unknown` when its answer was lost, and `failed` only when the server has refused it or shown no sign of it. */
  state: 'pending' | 'unknown' | 'done' | 'failed';
  /** When it entered that state, by performance.now(). */
  at: number;
  problem?: Problem;
  /** Why a change that is in force would not outlast a restart. */
  unstored?: string;
}

interface Surroundings {
  isLive(): boolean;
  onChange(): void;
  onAnswer(): void;
}

export const isOpen = (action?: Action): boolean => action?.state === 'pending' || action?.state === 'unknown';

/** Whether it has happened so recently that health may not show it yet. */
export const isFresh = (action?: Action): boolean =>
  action?.state === 'done' && performance.now() - action.at < SETTLING_MS;

export class Actions {
  readonly #actions = new Map<string, Action>();
  readonly #link: Surroundings;

  constructor(link: Surroundings) {
    this.#link = link;
  }

  get all(): Action[] {
    return [...this.#actions.values()];
  }

  get(key: string): Action | undefined {
    return this.#actions.get(key);
  }

  start(job: Job): void {
    if (isOpen(this.get(job.key))) return;
    const action: Action = { job, state: 'pending', at: performance.now() };
    for (const { job } of this.all.filter((each) => !isOpen(each)).slice(0, -MOST_ENDED)) this.#actions.delete(job.key);
    this.#actions.delete(job.key);
    this.#actions.set(job.key, action);
    this.#link.onChange();
    void this.#send(action);
    if (job.check) void this.#watch(action);
  }

  dismiss(action: Action): void {
    if (this.#holds(action)) this.#actions.delete(action.job.key);
    this.#link.onChange();
  }

  clear(): void {
    this.#actions.clear();
  }

  #holds(action: Action): boolean {
    return this.get(action.job.key) === action;
  }

  async #send(action: Action): Promise<void> {
    try {
      const unstored = (await action.job.send()) ?? undefined;
      this.#set(action, { state: 'done', unstored });
    } catch (error) {
      const problem = asProblem(error);
      if (isOpen(action))
        this.#set(action, { state: action.job.check && !problem.isRefusal ? 'unknown' : 'failed', problem });
    }
  }

  /** Finds the outcome of a change without its answer. */
  async #watch(action: Action): Promise<void> {
    for (let [waits, denials] = [0, 0]; isOpen(action) && this.#holds(action);) {
      await new Promise((resolve) => setTimeout(resolve, CHECK_MS));
      if (!this.#link.isLive()) [waits, denials] = [0, 0];
      else if (action.state === 'unknown' || (action.state === 'pending' && ++waits >= OVERDUE_CHECKS)) {
        const hasHappened = await action.job
          .check?.()
          .catch((error) => (asProblem(error).code === 'unknown_session' ? false : undefined));
        denials = hasHappened === false && action.state === 'unknown' ? denials + 1 : 0;
        if (hasHappened && isOpen(action)) this.#set(action, { state: 'done' });
        else if (denials >= CHECKS) this.#set(action, { state: 'failed' });
      }
    }
  }

  #set(action: Action, outcome: Pick<Action, 'state' | 'problem' | 'unstored'>): void {
    Object.assign(action, outcome, { at: performance.now() });
    this.#link.onChange();
    if (action.state === 'done') this.#link.onAnswer();
  }
}
