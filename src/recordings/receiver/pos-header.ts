// The header of an RTKLIB solution: its time system, its form of position and its columns.
import { EnuFrame, fromEcef, type Geodetic } from '../../math/geodesy.js';
import { vec3 } from '../../math/vec3.js';
import { quote } from '../../protocol/input-error.js';
import { fileError } from '../files.js';
import { fromGpsTime } from './days.js';

export type Form = 'degrees' | 'dms' | 'ecef' | 'baseline';

export interface PosHeader {
  toUtc: (seconds: number) => number;
  form: Form;
  /** The names of the columns from Q on, without their units. */
  columns: string[];
  /** Of the base station. */
  base?: EnuFrame;
  warnings: string[];
}

const TIME_SYSTEMS: Partial<Record<string, PosHeader['toUtc']>> = {
  GPST: fromGpsTime,
  UTC: (seconds) => seconds,
  JST: (seconds) => seconds - 9 * 3600,
};

const FORMS: [RegExp, Form][] = [
  [/^latitude\(deg\)$/i, 'degrees'],
  [/^latitude\(d'"\)$/i, 'dms'],
  [/^x-ecef\(m\)$/i, 'ecef'],
  [/^e-baseline\(m\)$/i, 'baseline'],
];

const COLUMNS_LINE = /^[^%]{0,8}%.*[\s,;]Q[\s,;]+ns\b/;
/** Emlid's receivers write RTKLIB's default form without a header. */
const BARE_ROW =
  /^\s*\d{4}\/\d\d\/\d\d[\s,;]+\d\d:\d\d:[\d.]+([\s,;]+-?\d+\.\d+){3}[\s,;]+\d[\s,;]+\d+([\s,;]+\d+\.\d+){3}/;
const DEFAULT_COLUMNS = '% GPST latitude(deg) longitude(deg) height(m) Q ns sdn(m) sde(m) sdu(m)';

export const cellsOf = (line: string): string[] => line.split(/[\s,;]+/).filter(Boolean);

export const isSolution = (text: string): boolean =>
  text.split(/[\r\n]/).some((line) => COLUMNS_LINE.test(line) || BARE_ROW.test(line));

/** The sign is that of the degrees, which may be -0. */
const fromDms = ([degrees, minutes, seconds]: number[]): number =>
  (degrees < 0 || Object.is(degrees, -0) ? -1 : 1) * (Math.abs(degrees) + minutes / 60 + seconds / 3600);

/** From latitude, longitude and height, with the angles in one number each or in three. */
export const geodeticOf = (values: number[]): Geodetic =>
  values.length === 3
    ? { lat: values[0], lon: values[1], alt: values[2] }
    : { lat: fromDms(values), lon: fromDms(values.slice(3)), alt: values[6] };

function baseOf(comments: string[]): EnuFrame | undefined {
  const stated = comments.map((line) => /^\s*%\s*ref pos\s*:(.*)/.exec(line)?.[1]).find(Boolean);
  const values = cellsOf(stated ?? '').map(Number);
  if (![3, 7].includes(values.length) || !values.every(Number.isFinite) || !values.some(Boolean)) return undefined;
  return new EnuFrame(Math.abs(values[0]) > 90 ? fromEcef(vec3(values)) : geodeticOf(values));
}

/** Throws an InputError. */
export function readPosHeader(file: string, comments: string[]): PosHeader {
  const stated = comments.find((line) => COLUMNS_LINE.test(line));
  const [system, place, ...names] = cellsOf((stated ?? DEFAULT_COLUMNS).replace('%', ''));
  const [toUtc, form] = [TIME_SYSTEMS[system.toUpperCase()], FORMS.find(([name]) => name.test(place))?.[1]];
  if (!toUtc) throw fileError(file, `has the time system ${quote(system)}`, 'Have RTKLIB write GPST, UTC or JST.');
  if (!form)
    throw fileError(
      file,
      `has the column ${quote(place)}`,
      'Have RTKLIB write latitude and longitude, ECEF or an ENU baseline.',
    );
  const says = (words: RegExp): boolean => comments.some((line) => words.test(line));
  if (says(/lat\/lon\/height=Tokyo/)) throw fileError(file, 'is on the Tokyo datum', 'Have RTKLIB write WGS84.');
  const base = baseOf(comments);
  const warnings = [
    stated === undefined &&
      `${file} has no header, so it is read as GPS time, latitude, longitude and height above the ellipsoid.`,
    says(/lat\/lon\/height=WGS84\/geodetic/) &&
      `${file} has heights above the geoid, which are taken as they are. Have RTKLIB write ellipsoidal heights.`,
    form === 'baseline' && !base && `${file} does not say where its base is, so the base is taken for the origin.`,
  ];
  const columns = names.slice(names.indexOf('Q')).map((name) => name.replace(/\(.*/, ''));
  return { toUtc, form, columns, base, warnings: warnings.filter((line) => line !== false) };
}
