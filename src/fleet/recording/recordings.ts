import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import type { RecordingRequest, RecordingState } from '../../protocol/recordings.js';
import { ServiceError } from '../../protocol/service-error.js';
import type { RecordingService } from '../service.js';
import type { Session } from '../session.js';
import type { Shelf } from './shelf.js';

interface Sessions {
  woken(id: string): Promise<Session>;
  inMemory(id: string): Session | undefined;
}

/** Joins a server's shelf to its sessions. */
export class Recordings implements RecordingService {
  readonly #shelf: Shelf;
  readonly #sessions: Sessions;

  constructor(shelf: Shelf, sessions: Sessions) {
    this.#shelf = shelf;
    this.#sessions = sessions;
  }

  list(id?: string): Promise<RecordingState[]> {
    return this.#shelf.list(id);
  }

  async start(id: string, request: RecordingRequest): Promise<RecordingState> {
    return this.#shelf.start(await this.#sessions.woken(id), request);
  }

  stop(id: string, name: string): Promise<RecordingState> {
    return this.#shelf.stop(id, name, this.#sessions.inMemory(id));
  }

  delete(id: string, name: string): Promise<void> {
    return this.#shelf.delete(id, name, this.#sessions.inMemory(id));
  }

  async download(id: string, name: string): Promise<{ bytes: number; content: Readable }> {
    const bytes = await this.sizeOf(id, name);
    return { bytes, content: this.read(id, name, 0, bytes) };
  }

  async sizeOf(id: string, name: string): Promise<number> {
    const { bytes } = await this.#shelf.state(id, name);
    if (bytes === 0) throw new ServiceError('not_found', 'nothing of the recording is on the disk', 'Check the disk.');
    return bytes;
  }

  read(id: string, name: string, start: number, end: number): Readable {
    return createReadStream(this.#shelf.pathOf(id, name), { start, end: end - 1 });
  }
}
