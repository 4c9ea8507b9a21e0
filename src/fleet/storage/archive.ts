import { ServiceError } from '../../protocol/service-error.js';
import type { FleetObserver } from '../peers.js';
import { decodeRecord, encodeRecord, type SessionRecord } from './formats.js';
import type { Store } from './store.js';

/** The store as the fleet uses it. A refusal is reported, and never stops a session. */
export class Archive {
  readonly #store: Store;
  readonly #observer: FleetObserver;
  /** Why the last write of each session failed, if it did. A full disk may still take the small ones. */
  readonly #failures = new Map<string, string>();

  constructor(store: Store, observer: FleetObserver) {
    this.#store = store;
    this.#observer = observer;
  }

  get failures(): ReadonlyMap<string, string> {
    return this.#failures;
  }

  /** Undefined if it is missing or damaged. */
  async record(id: string): Promise<SessionRecord | undefined> {
    const bytes = await this.#store.read(id, 'record');
    try {
      return bytes && decodeRecord(bytes);
    } catch (error) {
      this.#observer.damaged(id, 'record', error as Error);
      return undefined;
    }
  }

  checkpoint(id: string): Promise<Uint8Array | undefined> {
    return this.#store.read(id, 'checkpoint');
  }

  /** Whether it is now durable. Rejects if the store cannot be asked. */
  async save(id: string, record: SessionRecord, checkpoint: Uint8Array): Promise<boolean> {
    const began = performance.now();
    try {
      await this.#store.write(id, { record: encodeRecord(record), checkpoint });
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

  async remove(id: string): Promise<void> {
    await this.#store.remove(id).catch((error: Error) => {
      if (error instanceof ServiceError) throw error;
      this.#observer.saveFailed(id, error, false);
    });
  }

  /** For a session that has left memory. */
  forget(id: string): void {
    this.#failures.delete(id);
  }
}
