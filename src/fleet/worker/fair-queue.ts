/** The most credit that a session gains by being idle: enough to go first, but not to save up for a flood. */
const MOST_CREDIT_MS = 8;

/** Gives the next turn to the waiting session that has used the least time. A session has at most one job. */
export class FairQueue<Job> {
  readonly #accounts = new Map<number, { used: number }>();
  readonly #waiting = new Map<number, { key: number; job: Job; account: { used: number } }>();
  /** The virtual time in milliseconds: the most time that any session had used at the start of its turn. */
  #clock = 0;

  get size(): number {
    return this.#waiting.size;
  }

  add(key: number, job: Job): void {
    const account = this.#accounts.get(key) ?? { used: -Infinity };
    account.used = Math.max(account.used, this.#clock - MOST_CREDIT_MS);
    this.#accounts.set(key, account);
    this.#waiting.set(key, { key, job, account });
  }

  /** Runs one turn of the next job. The `turn` callback returns how long it took and whether the job is done. */
  serve(turn: (job: Job) => { milliseconds: number; done: boolean }): void {
    let next;
    for (const entry of this.#waiting.values()) if (!next || entry.account.used < next.account.used) next = entry;
    if (!next) return;
    this.#clock = Math.max(this.#clock, next.account.used);
    const { milliseconds, done } = turn(next.job);
    next.account.used += milliseconds;
    if (done) this.#waiting.delete(next.key);
  }

  forget(key: number): void {
    this.#accounts.delete(key);
    this.#waiting.delete(key);
  }
}
