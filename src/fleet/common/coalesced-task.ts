/** A task that never runs twice at once. All who ask for it while it is running share a single further run. */
export class CoalescedTask<Result> {
  readonly #task: () => Result | Promise<Result>;
  #running: Promise<unknown> = Promise.resolve();
  #queued: Promise<Result> | undefined;

  constructor(task: () => Result | Promise<Result>) {
    this.#task = task;
  }

  /** Settles with the outcome of a run that starts after this call. */
  run(): Promise<Result> {
    return (this.#queued ??= this.#running.then(() => {
      this.#queued = undefined;
      const result = this.#task();
      this.#running = Promise.resolve(result).catch(() => undefined);
      return result;
    }));
  }
}
