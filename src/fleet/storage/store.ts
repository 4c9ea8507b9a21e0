/** What is kept of a session. formats.ts says what the bytes are. */
export interface Stored {
  record: Uint8Array;
  checkpoint: Uint8Array;
}

/** Where sessions outlive the process. Writes and removals of one id take effect in the order of the calls. */
export interface Store {
  ids(): Promise<string[]>;
  read(id: string, part: keyof Stored): Promise<Uint8Array | undefined>;
  /** Resolves once it would survive a power cut. */
  write(id: string, stored: Stored): Promise<void>;
  remove(id: string): Promise<void>;
  close(): Promise<void>;
}
