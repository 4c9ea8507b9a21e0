import { ServiceError } from '../../protocol/service-error.js';
import type { FleetObserver } from '../common/observer.js';
import { decodeRecord, type SessionRecord } from './formats.js';
import type { Store } from './store.js';

/** Saves and loads sessions in a Store. A refused write is reported to the observer, and never stops a session. */
export class CheckpointStore {
  readonly #store: Store;
  readonly #observer: FleetObserver;
  /** The error of each session whose last write failed. A full disk may refuse some sessions and take smaller ones. */
  readonly #failures = new Map<string, string>();

  constructor(store: Store, observer: FleetObserver) {
    this.#store = store;
    this.#observer = observer;
  }

  get failures(): ReadonlyMap<string, string> {
    return this.#failures;
  }

  /** Resolves with undefined if the session's record is missing or damaged. */
  async record(id: string): Promise<SessionRecord | undefined> {
    const bytes = await this.#store.read(id, 'record');
    try {
      return bytes && decodeRecord(id, bytes);
    } catch (error) {
      this.#observer.damaged(id, 'record', error as Error);
      return undefined;
    }
  }

  checkpoint(id: string): Promise<Uint8Array | undefined> {
    return this.#store.read(id, 'checkpoint');
  }

  /** Resolves with whether the session is now durable. Rejects if the store is unreachable or the session has moved. */
  async save(id: string, record: Uint8Array, checkpoint: Uint8Array): Promise<boolean> {
    const began = performance.now();
    try {
      await this.#store.write(id, { record, checkpoint });
      this.#observer.saved(
        id,
        { bytes: checkpoint.length, seconds: (performance.now() - began) / 1000 },
        this.#failures.delete(id),
      );
      return true;
    } catch (error) {
      if (error instanceof ServiceError) throw error;
      this.#observer.saveFailed(id, error as Error, this.#failures.has(id));
      this.#failures.set(id, (error as Error).message);
      return false;
    }
  }

  /** Resolves with the reason, if the store refused the deletion. */
  async remove(id: string): Promise<string | undefined> {
    try {
      await this.#store.remove(id);
      return undefined;
    } catch (error) {
      if (error instanceof ServiceError) throw error;
      this.#observer.saveFailed(id, error as Error, false);
      return (error as Error).message;
    }
  }

  /** Forgets the failed write of a session that has left memory. */
  forget(id: string): void {
    this.#failures.delete(id);
  }
}
