// GeoJSON (RFC 7946), whose heights are above the WGS84 ellipsoid as ours are.
import type { Geodetic } from '../../math/geodesy.js';
import { featuresOf, type Line, type PlacedMark, rounded } from './features.js';
import { dateOf } from './text.js';
import type { ExportOptions, TrackEntry } from './track.js';

const positionOf = (place: Geodetic): number[] => rounded(place).map(Number);

const pointAt = (place: Geodetic): object => ({ type: 'Point', coordinates: positionOf(place) });

function lineFeature({ part, frame, vertices }: Line): object {
  const stamps = vertices.map(({ t }) => t);
  const times = stamps.map(dateOf);
  const isDated = times.every(Boolean);
  return {
    type: 'Feature',
    properties: {
      part,
      frame,
      from: stamps[0],
      to: stamps.at(-1),
      ...(isDated && { start: times[0], end: times.at(-1) }),
      coordinateProperties: { stamps, ...(isDated && { times }) },
    },
    geometry:
      vertices.length > 1 ? { type: 'LineString', coordinates: vertices.map(positionOf) } : pointAt(vertices[0]),
  };
}

function markFeature({ mark, part, t, reason, metres, radians, from, to, message, place }: PlacedMark): object {
  const step = { metres: Number(metres.toFixed(3)), radians: Number(radians.toFixed(4)) };
  const frames = { fromFrame: from.frame, frame: to.frame };
  return {
    type: 'Feature',
    properties: { mark, part, t, time: dateOf(t), reason, ...step, ...frames, message },
    geometry: place ? pointAt(place) : null,
  };
}

export function* geoJsonLines(entries: Iterable<TrackEntry>, { name }: ExportOptions): Generator<string> {
  yield `{"type":"FeatureCollection",${name === undefined ? '' : `"name":${JSON.stringify(name)},`}"features":[`;
  let before: string | undefined;
  for (const feature of featuresOf(entries)) {
    if (before) yield `${before},`;
    before = JSON.stringify('mark' in feature ? markFeature(feature) : lineFeature(feature));
  }
  if (before) yield before;
  yield ']}';
}
