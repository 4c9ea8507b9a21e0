// Stanford's polygon format. Only the vertices count, so a mesh's faces add no surface.
import { quote } from '../../protocol/input-error.js';
import { viewOf } from '../../system/byte-views.js';
import type { CloudContent } from '../content.js';
import { CLOUD, type CloudHeader, countIn, findAxes, type HeaderLine, placeOf } from './cloud-header.js';
import { cutShort, mapError, WRITE_AGAIN } from './errors.js';
import { PointCollector } from './point-collector.js';
import { type Scalar, SCALARS } from './scalars.js';
import { TextRows } from './text-rows.js';

interface Property {
  name: string;
  scalar: Scalar;
  /** The type of a list's length. */
  length?: Scalar;
  /** 0, 1 or 2 for a vertex's x, y or z. */
  axis?: number;
}

interface Element {
  name: string;
  count: number;
  properties: Property[];
}

/** Reads the next record of an element, and leaves a vertex's place in `point`. False if the file ends first. */
type ReadRecord = (properties: Property[], point: Float64Array) => boolean;

const TYPES = new Map(
  Object.entries({
    I1: ['char', 'int8'],
    U1: ['uchar', 'uint8'],
    I2: ['short', 'int16'],
    U2: ['ushort', 'uint16'],
    I4: ['int', 'int32'],
    U4: ['uint', 'uint32'],
    I8: ['int64'],
    U8: ['uint64'],
    F4: ['float', 'float32'],
    F8: ['double', 'float64'],
  }).flatMap(([type, names]) => names.map((name) => [name, SCALARS.get(type)] as const)),
);

function propertyOf(line: HeaderLine): Property {
  const scalarOf = (type = ''): Scalar => {
    const scalar = TYPES.get(type);
    if (scalar) return scalar;
    throw mapError(placeOf(line), `has the type ${quote(type)}`, 'Use one of PLY, such as float, double or uchar.');
  };
  const [, first, second = '', third, fourth = ''] = line.words;
  if (first === 'list') return { name: fourth, length: scalarOf(second), scalar: scalarOf(third) };
  return { name: second, scalar: scalarOf(first) };
}

function elementsOf({ lines }: CloudHeader): Element[] {
  const elements: Element[] = [];
  for (const line of lines) {
    const [keyword, name, count] = line.words;
    if (keyword === 'element') elements.push({ name, count: countIn(line, count), properties: [] });
    if (keyword === 'property') elements.at(-1)?.properties.push(propertyOf(line));
  }
  // An element without properties takes no bytes, however many it counts.
  return elements.filter(({ properties }) => properties.length > 0);
}

function checkLength(length: number, place: string): number {
  if (Number.isInteger(length) && length >= 0) return length;
  throw mapError(place, `has a list of ${length} values`, WRITE_AGAIN);
}

function textRecords(rows: TextRows): ReadRecord {
  return (properties, point) => {
    if (!rows.nextRow()) return false;
    for (const { length, axis } of properties) {
      if (axis === undefined) rows.skip(length ? checkLength(rows.number(), rows.place) : 1);
      else point[axis] = rows.number();
    }
    rows.endRow();
    return true;
  };
}

function binaryRecords(data: Uint8Array, isLittleEndian: boolean): ReadRecord {
  const view = viewOf(data);
  let at = 0;
  return (properties, point) => {
    for (const { scalar, length, axis } of properties) {
      if (at + (length ?? scalar).size > data.length) return false;
      if (axis !== undefined) point[axis] = scalar.read(view, at, isLittleEndian);
      at += length
        ? length.size + scalar.size * checkLength(length.read(view, at, isLittleEndian), CLOUD)
        : scalar.size;
    }
    return at <= data.length;
  };
}

export function readPly(file: Buffer, header: CloudHeader): CloudContent {
  const elements = elementsOf(header);
  const vertices = elements.find(({ name }) => name === 'vertex');
  if (!vertices) throw mapError(CLOUD, 'has no element vertex', 'Write it with vertices that have x, y and z.');
  const axes = findAxes(vertices.properties.map(({ name, length }) => (length ? `${name}[]` : name)));
  axes.forEach((i, axis) => (vertices.properties[i].axis = axis));

  const encoding = header.lines.find(({ words }) => words[0] === 'format')?.words[1] ?? '';
  if (!/^(ascii|binary_(little|big)_endian)$/.test(encoding))
    throw mapError(CLOUD, `has the format ${quote(encoding)}`, 'Use ascii, binary_little_endian or binary_big_endian.');
  const rows = encoding === 'ascii' ? new TextRows(file, header.last) : undefined;
  const read = rows ? textRecords(rows) : binaryRecords(file.subarray(header.last.end), encoding.includes('little'));

  const [points, point] = [new PointCollector(vertices.count), new Float64Array(3)];
  for (const element of elements.slice(0, elements.indexOf(vertices) + 1)) {
    for (let i = 0; i < element.count; i++) {
      if (!read(element.properties, point))
        throw cutShort(CLOUD, `${element.count} of the element ${quote(element.name)}`, String(i));
      if (element === vertices) points.add(point);
    }
  }
  if (vertices === elements.at(-1) && rows?.nextRow())
    throw mapError(rows.place, `is beyond the ${vertices.count} vertices of the header`, 'Correct their count.');
  return points.finish();
}
