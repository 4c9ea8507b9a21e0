import type { Block } from './block.js';

/** Keeps the complete blocks of all sessions. Every change can be repeated without harm. */
export interface HistoryStore {
  /** The ids of the sessions that may have blocks. */
  sessions(): Promise<string[]>;
  /** The names of a session's blocks, in any order. */
  list(id: string): Promise<string[]>;
  read(id: string, name: string): Promise<Uint8Array | undefined>;
  /** Resolves once the blocks would survive a crash. The last of them is stored only if all others are. */
  write(id: string, blocks: Block[]): Promise<void>;
  /** Without names, it removes all blocks of the session. */
  remove(id: string, names?: string[]): Promise<void>;
  /** The bytes of blocks that it has room for, if it has a cap of its own. */
  capacity?(): Promise<number>;
  close(): Promise<void>;
}
