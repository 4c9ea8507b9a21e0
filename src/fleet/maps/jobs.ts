// What crosses between the event loop and a thread that builds a map.
import type { MapFile } from '../../maps/formats/index.js';
import type { StoredMap } from '../../maps/stored-map.js';
import type { SerializedError } from '../common/serialized-error.js';
import type { NewMap } from '../storage/map-catalog.js';
import type { MapRecord } from '../storage/map-record.js';

export interface MapUpload {
  /** Its bytes must have memory of their own, which moves to the thread. */
  file: MapFile;
  settings: MapRecord['settings'];
}

export interface MapJobs {
  /** Builds a map that was stored. */
  load(job: MapUpload & { hash: string }): StoredMap;
  /** Makes all that is needed to store and use a new map. Returns undefined if its hash is `knownHash`. */
  prepare(job: MapUpload & { knownHash?: string }): { built: StoredMap; map: NewMap } | undefined;
}

export interface MapJob {
  name: keyof MapJobs;
  argument: MapUpload;
}

export interface MapJobAnswer {
  value?: unknown;
  error?: SerializedError;
}
