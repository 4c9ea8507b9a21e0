// Reads the files of a track with other people's parsers.
import { check } from '@placemarkio/check-geojson';
import { gpx, kml } from '@tmcw/togeojson';
import { DOMParser, onWarningStopParsing } from '@xmldom/xmldom';
import { parse } from 'csv-parse/sync';

export const parseXml = (text) => new DOMParser({ onError: onWarningStopParsing }).parseFromString(text, 'text/xml');

export const parseCsv = (text) => parse(text, { columns: true });

/** Each gives a FeatureCollection, and throws if the text is not well formed. */
export const GEO_PARSERS = {
  geojson: (text) => check(text),
  gpx: (text) => gpx(parseXml(text)),
  kml: (text) => kml(parseXml(text)),
};

/** The coordinates of each line that a viewer would draw. */
export const linesIn = ({ features }) =>
  features.flatMap(
    ({ geometry }) =>
      ({ LineString: [geometry?.coordinates], MultiLineString: geometry?.coordinates })[geometry?.type] ?? [],
  );
