// The formats that a track can be written in.
import path from 'node:path';
import { writeLines } from '../files.js';
import { csvLines } from './csv.js';
import { geoJsonLines } from './geojson.js';
import { gpxLines } from './gpx.js';
import { kmlLines } from './kml.js';
import type { ExportOptions, TrackEntry } from './track.js';
import { tumLines } from './tum.js';

export interface TrackFormat {
  title: string;
  /** It holds only the poses that have a place on the Earth, and those thinned. */
  isGeographic: boolean;
  /** Reads the entries once, and holds a bounded number of them. Poses in different frames need a mark between them. */
  lines(entries: Iterable<TrackEntry>, options: ExportOptions): Iterable<string>;
}

/** By the ending of a file's name. */
export const TRACK_FORMATS = {
  tum: { title: 'TUM', isGeographic: false, lines: tumLines },
  csv: { title: 'CSV', isGeographic: false, lines: csvLines },
  geojson: { title: 'GeoJSON', isGeographic: true, lines: geoJsonLines },
  gpx: { title: 'GPX', isGeographic: true, lines: gpxLines },
  kml: { title: 'KML', isGeographic: true, lines: kmlLines },
} satisfies Record<string, TrackFormat>;

/** TUM, unless the ending names another. */
export function formatOf(file: string): TrackFormat {
  const ending = path.extname(file).slice(1).toLowerCase();
  return Object.entries(TRACK_FORMATS).find(([name]) => name === ending)?.[1] ?? TRACK_FORMATS.tum;
}

export const writeTrack = (file: string, entries: Iterable<TrackEntry>, options: ExportOptions = {}): void =>
  writeLines(file, formatOf(file).lines(entries, options));
