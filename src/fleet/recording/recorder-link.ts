import type { Ending } from '../../protocol/recordings.js';
import { ServiceError } from '../../protocol/service-error.js';
import type { RecordedChunk } from '../commands.js';
import type { Session } from '../session.js';
import type { LiveRecording } from './live-recording.js';

const CHUNK = { mostBytes: 256 * 1024, fewestInAFile: 16 };

/** Joins the recorder in a session's worker to the recording that it feeds. */
export class RecorderLink {
  readonly #session: Pick<Session, 'id' | 'call'>;
  #recording: LiveRecording | undefined;

  constructor(session: Pick<Session, 'id' | 'call'>) {
    this.#session = session;
  }

  get isRunning(): boolean {
    return this.#recording !== undefined;
  }

  /** Throws at once if one is running. Resolves when the recording has been given its first chunk. */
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

  /** A chunk of one that has ended may still be on its way. */
  receive({ session, name, chunk }: RecordedChunk): void {
    if (session === this.#session.id && this.#recording?.name === name) this.#recording.add(chunk);
  }

  /** Fetches the last chunk, and ends the recording. It waits for the worker, not for the disk, and never rejects. */
  async stop(ending: Ending): Promise<void> {
    const recording = this.#recording;
    await (recording && this.#session.call('stopRecording', recording.name))?.then(
      () => recording?.end(ending),
      () => recording?.end('worker_lost'),
    );
  }

  /** For a session that is gone without its last chunk. */
  abandon(): void {
    this.#recording?.end('worker_lost');
  }
}
