import { isRecord } from '../../protocol/input-error.js';
import { bundle } from '../bundle.js';
import type { Address, Answer, Fault, Progress, Report } from '../commands.js';

/** A checkpoint has megabytes, so it is moved between threads and not copied. */
export function movableIn(answer: unknown): ArrayBuffer[] {
  const checkpoint = isRecord(answer) && answer.checkpoint;
  return checkpoint instanceof Uint8Array ? [checkpoint.buffer as ArrayBuffer] : [];
}

/** Gathers what a worker has to say, so that it crosses to the event loop in one piece. */
export class Outbox {
  readonly progress: Progress[] = [];
  readonly answers: Answer[] = [];
  readonly faults: Fault[] = [];
  readonly events: Report['events'] = [];
  readonly chunks: Report['chunks'] = [];
  readonly #messages: Uint8Array[] = [];
  readonly #addresses: Address[] = [];

  add(address: Address, message: Uint8Array): void {
    this.#addresses.push(address);
    this.#messages.push(message);
  }

  /** Empties the outbox; undefined if it held nothing. */
  take(): Report | undefined {
    const lists = [this.#messages, this.progress, this.answers, this.faults, this.events, this.chunks];
    if (lists.every(({ length }) => length === 0)) return undefined;
    return {
      messages: bundle(this.#messages.splice(0)),
      addresses: this.#addresses.splice(0),
      progress: this.progress.splice(0),
      answers: this.answers.splice(0),
      faults: this.faults.splice(0),
      events: this.events.splice(0),
      chunks: this.chunks.splice(0),
    };
  }
}
