// Long work that its caller can interleave with other work. Where it pauses has no effect on its result.

/** Work that pauses at each `yield`. */
export type Steps<Result = void> = Generator<void, Result, void>;

/** A result, or the work that gives it. */
export type MaybeSteps<Result> = Result | Steps<Result>;

const isSteps = <Result>(work: MaybeSteps<Result>): work is Steps<Result> =>
  Object.prototype.toString.call(work) === '[object Generator]';

export function* stepsOf<Result>(work: MaybeSteps<Result>): Steps<Result> {
  return isSteps(work) ? yield* work : work;
}

export function* inOneStep(work: () => void): Steps {
  yield;
  work();
}

/** Runs pieces of work one after the other, a step at a time. */
export class StepQueue {
  readonly #queue: Steps[] = [];

  get isEmpty(): boolean {
    return this.#queue.length === 0;
  }

  /** Takes the work's first step at once, unless other work is ahead of it. */
  add(work: Steps): void {
    if (this.#queue.push(work) === 1) this.step();
  }

  /** If the step throws, all waiting work is dropped. */
  step(): void {
    try {
      if (this.#queue.at(0)?.next().done) this.#queue.shift();
    } catch (error) {
      this.#queue.length = 0;
      throw error;
    }
  }

  finish(): void {
    while (!this.isEmpty) this.step();
  }
}
