import type { Ending } from '../../protocol/recordings.js';
import { ServiceError } from '../../protocol/service-error.js';
import type { RecordedChunk, RecorderOptions } from '../messages/types.js';
import type { LiveRecording } from './live-recording.js';

const CHUNK = { mostBytes: 256 * 1024, fewestInAFile: 16 };

/** The session whose worker does the recording. */
interface RecorderTarget {
  readonly id: string;
  call(method: 'startRecording', options: RecorderOptions): Promise<void>;
  call(method: 'stopRecording', name: string): Promise<void>;
}

/** The event loop's end of a session's recorder. It passes the worker's chunks on to the recording in progress. */
export class RecorderHandle {
  readonly #session: RecorderTarget;
  #recording: LiveRecording | undefined;

  constructor(session: RecorderTarget) {
    this.#session = session;
  }

  get isRunning(): boolean {
    return this.#recording !== undefined;
  }

  /** Throws at once if the session is being recorded already. Resolves when the recording has got its first chunk. */
  start(recording: LiveRecording, maxBytes: number): Promise<void> {
    const session = this.#session;
    if (this.#recording) {
      const fix = `POST /v1/sessions/${session.id}/recordings/${this.#recording.name}/stop first.`;
      throw new ServiceError('already_recording', `the session "${session.id}" is being recorded`, fix);
    }
    const { name } = (this.#recording = recording);
    recording.onEnding = () => {
      this.#recording = undefined;
      session.call('stopRecording', name).catch(() => undefined);
    };
    const chunkBytes = Math.min(CHUNK.mostBytes, maxBytes / CHUNK.fewestInAFile);
    return session.call('startRecording', { name, chunkBytes }).catch((error: Error) => {
      recording.end('failed', error);
      throw error;
    });
  }

  /** Ignores chunks of other sessions, and late chunks of a recording that has ended. */
  receive({ session, name, chunk }: RecordedChunk): void {
    if (session === this.#session.id && this.#recording?.name === name) this.#recording.add(chunk);
  }

  /** Fetches the last chunk and ends the recording. Waits for the worker but not for the disk, and never rejects. */
  async stop(ending: Ending): Promise<void> {
    const recording = this.#recording;
    await (recording && this.#session.call('stopRecording', recording.name))?.then(
      () => recording?.end(ending),
      () => recording?.end('worker_lost'),
    );
  }

  /** Ends the recording without its last chunk, because the session has left its worker. */
  abandon(): void {
    this.#recording?.end('worker_lost');
  }
}
