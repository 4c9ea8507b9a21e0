/** What is kept of a session. formats.ts says what the bytes are. */
export interface Stored {
  record: Uint8Array;
  checkpoint: Uint8Array;
}

/**
 * Where sessions outlive the process. Whatever changes one id takes effect in the order of the calls.
 * A ServiceError says that the store is out of reach, or that the session is another server's. Any other is a refusal.
 */
export interface Store {
  /** Sessions that only this server can change. */
  readonly owned: number;
  ids(): Promise<string[]>;
  /** Whether anything is stored of it, even if that is damaged. */
  has(id: string): Promise<boolean>;
  /** @param claimed ids that count although they may not have been written yet */
  count(claimed: ReadonlySet<string>): Promise<number>;
  /** Comes before any change, and makes this server the only one that can change it. Rejects with Moved if another is. */
  claim(id: string, options: { mayCreate: boolean }): Promise<void>;
  /** Whether the claim holds at this moment. */
  holds(id: string): boolean;
  /** It never rejects. */
  release(id: string): Promise<void>;
  read(id: string, part: keyof Stored): Promise<Uint8Array | undefined>;
  /** Resolves once it would survive a crash. */
  write(id: string, stored: Stored): Promise<void>;
  /** It ends the claim too. */
  remove(id: string): Promise<void>;
  close(): Promise<void>;
}
