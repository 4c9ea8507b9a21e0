// GPX 1.1. Its waypoints must all come before the first track, which a stream cannot do. So each part is a track of its
// own, named after the mark that begins it.
import { featuresOf, rounded, type Vertex } from './features.js';
import { dateOf, describeMark, element, HEIGHTS, MARK_NAMES } from './text.js';
import type { ExportOptions, TrackEntry } from './track.js';

/** The schema's longitudes end just short of 180. */
const MOST_EAST = 179.9999999;

function pointOf(vertex: Vertex): string {
  const [lon, lat, alt] = rounded({ ...vertex, lon: Math.min(vertex.lon, MOST_EAST) });
  return `<trkpt lat="${lat}" lon="${lon}"><ele>${alt}</ele>${element('time', dateOf(vertex.t))}</trkpt>`;
}

export function* gpxLines(entries: Iterable<TrackEntry>, { name }: ExportOptions): Generator<string> {
  yield '<?xml version="1.0" encoding="UTF-8"?>';
  yield '<gpx xmlns="http://www.topografix.com/GPX/1/1" version="1.1" creator="mins-server">';
  yield `<metadata>${element('name', name)}${element('desc', HEIGHTS)}</metadata>`;
  let isOpen = false;
  for (const feature of featuresOf(entries)) {
    const { part } = feature;
    if ('mark' in feature) {
      if (isOpen) yield '</trk>';
      const title = element('name', `Part ${part}, after a ${MARK_NAMES[feature.mark]}`);
      yield `<trk>${title}${element('desc', describeMark(feature))}<number>${part}</number><type>${feature.mark}</type>`;
    } else {
      if (!isOpen) yield `<trk><name>Part ${part}</name><number>${part}</number>`;
      yield '<trkseg>';
      for (const vertex of feature.vertices) yield pointOf(vertex);
      yield '</trkseg>';
    }
    isOpen = true;
  }
  if (isOpen) yield '</trk>';
  yield '</gpx>';
}
