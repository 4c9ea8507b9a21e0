// Apart from snapshot.ts, so that the package's public types do not reach the estimator's whole memory.
export interface DraftOptions {
  /** Bytes to put before the snapshot, which saves a copy of it. */
  prefix?: Uint8Array;
  /** Gives the bytes to write to. The default is a buffer of their own. */
  allocate?: (length: number) => Uint8Array;
}
