import { isRecord } from '../../protocol/input-error.js';
import { FlatWriter } from '../messages/flat.js';
import { type PackedReport, writeProgress, writePublication, writeReply } from '../messages/packed-report.js';
import type {
  AddressedPublication,
  Answer,
  BatchProgress,
  EstimatorFault,
  Reply,
  WorkerNews,
} from '../messages/types.js';

/** Returns the buffers of an answer that are transferred and not copied. A shared buffer needs neither. */
export function transferablesOf(answer: unknown): ArrayBuffer[] {
  const checkpoint = isRecord(answer) && answer.checkpoint;
  return checkpoint instanceof Uint8Array && checkpoint.buffer instanceof ArrayBuffer ? [checkpoint.buffer] : [];
}

/** Collects a worker's output, so that it is posted to the event loop as one report. */
export class Outbox {
  readonly answers: Answer[] = [];
  readonly faults: EstimatorFault[] = [];
  readonly events: WorkerNews['events'] = [];
  readonly chunks: WorkerNews['chunks'] = [];
  readonly #writer = new FlatWriter();

  /** The bytes are copied at once, so the caller may reuse them. */
  publish(publication: AddressedPublication): void {
    writePublication(this.#writer, publication);
  }

  reply(reply: Reply): void {
    writeReply(this.#writer, reply);
  }

  progress(progress: BatchProgress): void {
    writeProgress(this.#writer, progress);
  }

  /** Empties the outbox into a report. Returns undefined if there is nothing to report. */
  take(): PackedReport | undefined {
    const { answers, faults, events, chunks } = this;
    if (answers.length + faults.length + events.length + chunks.length === 0)
      return this.#writer.isEmpty ? undefined : [this.#writer.take()];
    return [
      this.#writer.take(),
      { answers: answers.splice(0), faults: faults.splice(0), events: events.splice(0), chunks: chunks.splice(0) },
    ];
  }
}
