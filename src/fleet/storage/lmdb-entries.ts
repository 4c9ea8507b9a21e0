// The keys of sessions.mdb, and how the value under each is verified.
import { decodeSnapshot } from '../../estimator/snapshot/snapshot.js';
import { decodeCheckpoint, decodeFormats, decodeRecord } from './formats.js';
import type { EntryCheck } from './lmdb/salvage.js';
import { decodeMapRecord, type MapRecord } from './map-record.js';
import type { StoredSession } from './store.js';

export const FORMATS_KEY = 'formats';
export const MAPS_PREFIX = 'maps/';
export const keyOf = (id: string, part: keyof StoredSession): string => `${part}/${id}`;

/** Undefined for a key that is no map's record. */
export function mapRecordAt(key: Buffer, value: Buffer): MapRecord | Error | undefined {
  const [, name] = /^maps\/map\.(.+)$/.exec(key.toString()) ?? [];
  return name ? decodeMapRecord(name, value) : undefined;
}

export const isIntactEntry: EntryCheck = (key, value) => {
  const [text, map] = [key.toString(), mapRecordAt(key, value)];
  const [, part, id] = /^(record|checkpoint)\/(.+)$/.exec(text) ?? [];
  try {
    if (part === 'record') decodeRecord(id, value);
    else if (part === 'checkpoint') decodeSnapshot(decodeCheckpoint(id, value).snapshot);
    else if (text === FORMATS_KEY) decodeFormats(value);
    else if (map) return !(map instanceof Error);
    // The note that a session uses a map is all in its key, and is confirmed by the session's record before it counts.
    else return /^maps\/use\.[\w-]+\.[\w-]+$/.test(text);
    return true;
  } catch {
    return false;
  }
};
