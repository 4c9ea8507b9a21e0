// Which sensors a CSV file holds, as far as that shows without a rig.
import path from 'node:path';
import { InputError } from '../../protocol/input-error.js';
import { readLines } from '../files.js';
import { sensorTypeOf } from '../ros/convert.js';
import type { Content } from '../source.js';
import { allColumns, findHeader, type Header, matchColumns } from '../table/header.js';
import { placesOf } from '../table/rows.js';
import type { Warn } from '../table/stamps.js';
import { Table } from '../table/table.js';
import { ALL_FORMATS, BARE_FORMATS, type Format, IMU_HALVES } from './formats.js';
import { isLabelOf, labelsIn } from './labels.js';
import { echoStamps, findEcho } from './rostopic.js';

const FORMATS = [...ALL_FORMATS, ...IMU_HALVES];

export const valuePlaces = (header: Header): number[] => placesOf(header, allColumns(header.layout).slice(1));

/** The header as each other sensor would read it that has columns of its own there. */
export function otherHeaders(header: Header<Format>): Header<Format>[] {
  const taken = new Set(valuePlaces(header));
  return FORMATS.flatMap((layout) => {
    const free = header.headings.filter(({ place }) => !taken.has(place));
    const { columns, missing } = matchColumns(free, layout);
    if (missing.length > 0 || [...columns.values()].some(({ flaw }) => flaw)) return [];
    const other = { ...header, layout, columns };
    for (const place of valuePlaces(other)) taken.add(place);
    return other;
  });
}

/** An IMU's logger often adds its own estimates, and a receiver's its speed. Such a column alone is no sensor. */
const isByProduct = ({ type, columns }: Format): boolean =>
  ['heading', 'pose', 'odometry', 'velocity'].includes(type) || ['t,v', 't,altitude'].includes(columns.join());

interface Sheet {
  file: string;
  lines: string[];
  warn: Warn;
}

interface Part extends Content {
  stamps: number[];
  isSparse: boolean;
}

function partOf({ file, lines, warn }: Sheet, header: Header<Format>, label?: string): Part {
  const { type, half } = header.layout;
  const shared = otherHeaders(header).flatMap(valuePlaces);
  const table = new Table(file, lines, header, { warn, shared, label });
  if (shared.length > 0 && !table.isSparse && type !== 'imu' && type !== 'camera') table.dropHeldRows();
  const [stamps, { isSparse }] = [[...table.map(([t]) => t)], table];
  return {
    kind: type,
    half,
    rows: isSparse ? label : undefined,
    stamps: type === 'camera' ? [...new Set(stamps)] : stamps,
    isSparse,
  };
}

/** One for each sensor that has rows under the header. */
function partsUnder(sheet: Sheet, header: Header<Format>): Part[] {
  const labels = labelsIn(sheet.file, sheet.lines, header);
  if (labels.length === 0) return [partOf(sheet, header)];
  const alike = labels.filter((label) => isLabelOf(header.layout.half ?? header.layout.type, label));
  return (alike.length > 0 ? alike : labels).map((label) => partOf(sheet, header, label));
}

/** Gyro and accelerometer may have rows of their own. */
function partsOrHalves(sheet: Sheet, header: Header<Format>): Part[] {
  try {
    return partsUnder(sheet, header);
  } catch (error) {
    if (!(error instanceof InputError) || header.layout.type !== 'imu' || header.layout.half) throw error;
    const halves = IMU_HALVES.flatMap((layout) =>
      partsUnder(sheet, { ...header, layout, columns: matchColumns(header.headings, layout).columns }),
    );
    if (halves.every(({ isSparse, stamps }) => isSparse && stamps.length > 0)) return halves;
    throw error;
  }
}

function headerOrError({ file, lines }: Sheet, formats: Format[]): Header<Format> | InputError {
  try {
    return findHeader(file, lines, formats);
  } catch (error) {
    if (error instanceof InputError) return error;
    throw error;
  }
}

/** Vectors called x, y and z, of the sensors that the rows' labels or the file's name tell. */
const bareParts = (sheet: Sheet): Part[] =>
  BARE_FORMATS.flatMap((format) => {
    const header = headerOrError(sheet, [format]);
    if (header instanceof InputError) return [];
    const isOwn = (label: string): boolean => isLabelOf(format.half ?? format.type, label);
    const labels = labelsIn(sheet.file, sheet.lines, header);
    if (labels.length === 0) return isOwn(path.basename(sheet.file)) ? partOf(sheet, header) : [];
    return labels.filter(isOwn).map((label) => partOf(sheet, header, label));
  });

/** Whether `part` has values in nearly all rows of `other`. */
function accompanies(part: Part, other: Part): boolean {
  const stamps = new Set(part.stamps);
  return other.stamps.filter((t) => stamps.has(t)).length >= 0.9 * other.stamps.length;
}

function partsOf(sheet: Sheet): Part[] {
  const first = headerOrError(sheet, FORMATS);
  if (first instanceof InputError) {
    const bare = bareParts(sheet);
    if (bare.length === 0) throw first;
    return bare;
  }
  const parts = partsOrHalves(sheet, first);
  const [{ isSparse }] = parts;
  for (const header of otherHeaders(first)) {
    // Beside a sensor that fills every row, only a logger of all sensors writes another.
    if (!isSparse && (first.layout.type !== 'imu' || isByProduct(header.layout))) continue;
    for (const part of partsUnder(sheet, header)) {
      const isOwn = !isByProduct(header.layout) || !parts.some((other) => accompanies(part, other));
      if (part.stamps.length > 0 && isOwn) parts.push(part);
    }
  }
  return parts;
}

/** Throws an InputError if it holds none, or cannot be read. */
export function describeTable(file: string, warn: Warn): Content[] {
  const lines = readLines(file);
  const echo = findEcho(lines);
  if (echo) return [{ kind: sensorTypeOf(echo.type), stamps: echoStamps(file, lines, echo, warn) }];
  return partsOf({ file, lines, warn }).map(({ kind, stamps, rows, half }) => ({
    kind,
    stamps,
    ...(rows && { rows }),
    ...(half && { half }),
  }));
}
