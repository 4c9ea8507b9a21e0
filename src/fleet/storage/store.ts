import type { MapStore } from './map-store.js';

/** The stored bytes of a session, in the formats that formats.ts defines. */
export interface StoredSession {
  record: Uint8Array;
  checkpoint: Uint8Array;
}

/**
 * Keeps sessions beyond the life of the process. Changes to one id take effect in the order of the calls. A
 * ServiceError means that the store is unreachable or another node owns the session. Any other error is a refused
 * write.
 */
export interface Store {
  /** The number of sessions that only this server can change. */
  readonly owned: number;
  readonly maps: MapStore;
  ids(): Promise<string[]>;
  /** Whether anything is stored under the id, even if it is damaged. */
  has(id: string): Promise<boolean>;
  /** Counts the sessions, including the `claimed` ones that may not have been written yet. */
  count(claimed: ReadonlySet<string>): Promise<number>;
  /**
   * Makes this server the session's only writer, and must come before any change. Rejects with SessionMovedError if
   * another node owns the session.
   */
  claim(id: string, options: { mayCreate: boolean }): Promise<void>;
  /** Whether this server's claim on the session is valid at this moment. */
  owns(id: string): boolean;
  /** Gives up the claim on a session. Never rejects. */
  release(id: string): Promise<void>;
  read(id: string, part: keyof StoredSession): Promise<Uint8Array | undefined>;
  /** Resolves once the data would survive a crash. */
  write(id: string, stored: StoredSession): Promise<void>;
  /** Deletes the session, which also ends the claim on it. */
  remove(id: string): Promise<void>;
  close(): Promise<void>;
}
