// KML 2.2. Its absolute heights are above sea level, up to 100 m from ours, so lines are laid on the ground.
import type { Geodetic } from '../../math/geodesy.js';
import { featuresOf, type Line, type PlacedMark, rounded } from './features.js';
import { dateOf, describeMark, element, escaped, HEIGHTS, MARK_NAMES } from './text.js';
import type { ExportOptions, TrackEntry } from './track.js';

const ON_GROUND = '<altitudeMode>clampToGround</altitudeMode>';
/** A colour is alpha, blue, green, red. */
const STYLE = '<Style id="track"><LineStyle><color>ff0080ff</color><width>3</width></LineStyle></Style>';

const pointAt = (place: Geodetic): string =>
  `<Point>${ON_GROUND}<coordinates>${rounded(place).join(',')}</coordinates></Point>`;

function* linePlacemark({ part, vertices }: Line): Generator<string> {
  const [begin, end] = [vertices[0], vertices[vertices.length - 1]].map(({ t }) => dateOf(t));
  const span = begin && end ? `<TimeSpan>${element('begin', begin)}${element('end', end)}</TimeSpan>` : '';
  yield `<Placemark><name>Part ${part}</name>${span}<styleUrl>#track</styleUrl>`;
  if (vertices.length === 1) yield pointAt(vertices[0]);
  else {
    yield `<LineString><tessellate>1</tessellate>${ON_GROUND}<coordinates>`;
    for (const vertex of vertices) yield rounded(vertex).join(',');
    yield '</coordinates></LineString>';
  }
  yield '</Placemark>';
}

function markPlacemark(mark: PlacedMark): string {
  const date = dateOf(mark.t);
  return [
    `<Placemark>${element('name', `${MARK_NAMES[mark.mark]}, ${mark.metres.toFixed(1)} m`)}`,
    // A viewer reads a description as HTML, so it is escaped twice.
    element('description', escaped(describeMark(mark))),
    date ? `<TimeStamp>${element('when', date)}</TimeStamp>` : '',
    mark.place ? pointAt(mark.place) : '',
    '</Placemark>',
  ].join('');
}

export function* kmlLines(entries: Iterable<TrackEntry>, { name }: ExportOptions): Generator<string> {
  yield '<?xml version="1.0" encoding="UTF-8"?>';
  yield '<kml xmlns="http://www.opengis.net/kml/2.2">';
  yield `<Document>${element('name', name)}${element('description', `${HEIGHTS} Lines are drawn on the ground.`)}`;
  yield STYLE;
  for (const feature of featuresOf(entries)) {
    if ('mark' in feature) yield markPlacemark(feature);
    else yield* linePlacemark(feature);
  }
  yield '</Document>';
  yield '</kml>';
}
