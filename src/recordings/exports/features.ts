// A track as the lines and points that GeoJSON, GPX and KML draw.
import type { Geodetic } from '../../math/geodesy.js';
import type { Frame } from '../../protocol/fields.js';
import { placeOf } from './place.js';
import { thinned } from './thinning.js';
import { isMark, type Mark, type TrackEntry } from './track.js';

export interface Vertex extends Geodetic {
  t: number;
}

/** A part of the track, which is all between two marks, or a piece of one. Parts count from 1. */
export interface Line {
  part: number;
  frame: Frame;
  /** At least one. */
  vertices: Vertex[];
}

export interface PlacedMark extends Mark {
  /** The part that it begins. */
  part: number;
  /** That of the pose after it, or else of the pose before it. */
  place?: Geodetic;
}

/** A longer part goes on in another line, so that a writer holds no more than this. */
const MOST_VERTICES = 20_000;

/** The 7th decimal of a degree is about a centimetre, well within the thinning. */
export const rounded = ({ lon, lat, alt }: Geodetic): [lon: string, lat: string, alt: string] => [
  lon.toFixed(7),
  lat.toFixed(7),
  alt.toFixed(2),
];

/** Where the step from `a` to `b` meets the antimeridian, with the longitude of the side of `a`. */
function crossingOf(a: Vertex, b: Vertex): Vertex | undefined {
  if (Math.abs(b.lon - a.lon) <= 180) return undefined;
  const lon = 180 * Math.sign(a.lon);
  const share = (lon - a.lon) / (b.lon + 2 * lon - a.lon) || 0;
  const between = (key: keyof Vertex): number => a[key] + share * (b[key] - a[key]);
  return { t: between('t'), lat: between('lat'), lon, alt: between('alt') };
}

/** Lines are thinned, and cut at every mark and at the antimeridian. Poses without a place are left out. */
export function* featuresOf(entries: Iterable<TrackEntry>): Generator<Line | PlacedMark> {
  let part = 1;
  let line: Line | undefined;
  let mark: PlacedMark | undefined;
  for (const entry of thinned(entries)) {
    if (isMark(entry)) {
      if (mark) yield mark;
      if (line) yield line;
      mark = { ...entry, part: ++part, place: line?.vertices.at(-1) };
      line = undefined;
      continue;
    }
    const place = placeOf(entry);
    if (mark) yield { ...mark, place: place ?? mark.place };
    mark = undefined;
    if (!place) continue;
    const vertex = { t: entry.t, ...place };
    const last = line?.vertices.at(-1);
    if (line && last) {
      const crossing = crossingOf(last, vertex);
      if (crossing) line.vertices.push(crossing);
      if (crossing ?? line.vertices.length >= MOST_VERTICES) {
        yield line;
        line = { ...line, vertices: [crossing ? { ...crossing, lon: -crossing.lon } : last] };
      }
    }
    (line ??= { part, frame: entry.frame, vertices: [] }).vertices.push(vertex);
  }
  if (mark) yield mark;
  if (line) yield line;
}
