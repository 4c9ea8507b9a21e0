import { open } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import type { RecordingRequest, RecordingState } from '../../protocol/recordings.js';
import { ServiceError } from '../../protocol/service-error.js';
import type { RecordableSession, RecordingStore } from './recording-store.js';

export interface RecordingService {
  /** Lists the recordings of one session, or of all sessions. */
  list(id?: string): Promise<RecordingState[]>;
  start(id: string, request: RecordingRequest): Promise<RecordingState>;
  stop(id: string, name: string): Promise<RecordingState>;
  delete(id: string, name: string): Promise<void>;
  /** Streams the file. A recording in progress is streamed up to the bytes written so far. */
  download(id: string, name: string): Promise<{ bytes: number; content: Readable }>;
}

interface Sessions {
  /** Runs `task` while the session stays in memory. */
  withSession<Result>(id: string, task: (session: RecordableSession) => Promise<Result>): Promise<Result>;
  active(id: string): RecordableSession | undefined;
}

/** The recording service of one server. It finds the session for each request to the recording store. */
export class Recordings implements RecordingService {
  readonly #store: RecordingStore;
  readonly #sessions: Sessions;

  constructor(recordingStore: RecordingStore, sessions: Sessions) {
    this.#store = recordingStore;
    this.#sessions = sessions;
  }

  list(id?: string): Promise<RecordingState[]> {
    return this.#store.list(id);
  }

  start(id: string, request: RecordingRequest): Promise<RecordingState> {
    return this.#sessions.withSession(id, (session) => this.#store.start(session, request));
  }

  stop(id: string, name: string): Promise<RecordingState> {
    return this.#store.stop(id, name, this.#sessions.active(id));
  }

  delete(id: string, name: string): Promise<void> {
    return this.#store.delete(id, name, this.#sessions.active(id));
  }

  async download(id: string, name: string): Promise<{ bytes: number; content: Readable }> {
    const bytes = await this.sizeOf(id, name);
    return { bytes, content: await this.read(id, name, 0, bytes) };
  }

  async sizeOf(id: string, name: string): Promise<number> {
    const { bytes } = await this.#store.state(id, name);
    if (bytes === 0) throw new ServiceError('not_found', 'nothing of the recording is on the disk', 'Check the disk.');
    return bytes;
  }

  async read(id: string, name: string, start: number, end: number): Promise<Readable> {
    const file = await open(this.#store.pathOf(id, name)).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT') throw error;
      throw new ServiceError('not_found', `the recording ${name} has been deleted`, 'List the recordings again.');
    });
    return file.createReadStream({ start, end: end - 1 });
  }
}
