/** Large byte strings, each written once under a name that is never used again. */
export interface MapObjects {
  /** Includes objects that a crash left incomplete. */
  list(): Promise<string[]>;
  /** Resolves once the object would survive a crash. */
  write(name: string, bytes: Uint8Array): Promise<void>;
  /** Yields pieces that are small enough for the event loop. A missing object has none. */
  read(name: string): AsyncIterable<Uint8Array>;
  /** Never rejects. */
  remove(name: string): Promise<void>;
}

export interface MapStoreEntry {
  /** Absent if the key has no value. */
  value?: Uint8Array;
  revision: number;
}

/**
 * Where maps are kept: small values under keys, and their files as objects. A change that is given a revision is a
 * compare-and-set, and resolves with false if the key has another. Errors are as those of a `Store`.
 */
export interface MapStore {
  readonly objects: MapObjects;
  /** How long another server may take from writing an object to naming it in a value. */
  readonly uploadMs: number;
  /** The rest of each key that starts with `prefix`, which ends with a dot. */
  keys(prefix: string): Promise<string[]>;
  get(key: string): Promise<MapStoreEntry>;
  put(key: string, value: Uint8Array, revision?: number): Promise<boolean>;
  delete(key: string, revision?: number): Promise<boolean>;
}
