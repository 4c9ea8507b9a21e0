// The Point Cloud Library's format. VIEWPOINT says where the sensor stood, and moves no point.
import { quote } from '../../protocol/input-error.js';
import { viewOf } from '../../system/byte-views.js';
import type { CloudContent } from '../content.js';
import { CLOUD, type CloudHeader, countIn, findAxes, type HeaderLine, placeOf } from './cloud-header.js';
import { checkLimit, cutShort, mapError, WRITE_AGAIN } from './errors.js';
import { expandLzf, LZF_BEST_RATIO } from './lzf.js';
import { PointCollector } from './point-collector.js';
import { type Scalar, SCALARS } from './scalars.js';
import { TextRows } from './text-rows.js';

interface Field {
  name: string;
  /** TYPE and SIZE, such as F4. */
  type: string;
  count: number;
  bytes: number;
}

const PADDING = '_';

const lineOf = ({ lines }: CloudHeader, key: string): HeaderLine | undefined =>
  lines.find(({ words }) => words[0] === key);

const bytesOf = (fields: Field[]): number => fields.reduce((sum, { bytes }) => sum + bytes, 0);

/** Old files lack SIZE, TYPE or COUNT, and then hold single floats. */
function fieldsOf(header: CloudHeader): Field[] {
  const names = (lineOf(header, 'FIELDS') ?? lineOf(header, 'COLUMNS'))?.words.slice(1) ?? [];
  const [sizes, types, counts] = ['SIZE', 'TYPE', 'COUNT'].map((key) => {
    const line = lineOf(header, key);
    if (!line || line.words.length === names.length + 1) return line;
    throw mapError(
      placeOf(line),
      `has ${line.words.length - 1} values for ${names.length} FIELDS`,
      'Give one for each.',
    );
  });
  return names.map((name, i) => {
    const size = sizes ? countIn(sizes, sizes.words[i + 1]) : 4;
    const count = counts ? countIn(counts, counts.words[i + 1]) : 1;
    return { name, type: `${types?.words[i + 1].toUpperCase() ?? 'F'}${size}`, count, bytes: size * count };
  });
}

function pointCount(header: CloudHeader): number {
  const [points, width, height = 1] = ['POINTS', 'WIDTH', 'HEIGHT'].map((key) => {
    const line = lineOf(header, key);
    return line && countIn(line, line.words[1]);
  });
  // PCL writes 0 for a cloud whose maker never set its shape.
  const shaped = (width ?? 0) * height;
  if (points === undefined && width === undefined) throw mapError(CLOUD, 'has no line POINTS', WRITE_AGAIN);
  if (points === undefined || shaped === 0 || points === shaped) return points ?? shaped;
  throw mapError(CLOUD, `has POINTS ${points}, but WIDTH ${width} and HEIGHT ${height}`, 'Make them agree.');
}

function scalarOf({ name, type, count }: Field): Scalar {
  const scalar = SCALARS.get(type);
  if (scalar && count === 1) return scalar;
  const problem = `has ${count} values of the type ${quote(type)} in the field ${name}`;
  throw mapError(CLOUD, problem, 'Write it with TYPE F, SIZE 4 or 8, and COUNT 1.');
}

function readText(rows: TextRows, fields: Field[], count: number, points: PointCollector): void {
  const axes = findAxes(fields.map(({ name }) => name));
  const columns = fields
    .map((field, i) => ({ axis: axes.indexOf(i), values: field.count }))
    .filter(({ values }) => values > 0);
  const point = new Float64Array(3);
  for (let row = 0; row < count; row++) {
    if (!rows.nextRow()) throw cutShort(CLOUD, `${count} points`, String(row));
    for (const { axis, values } of columns) {
      if (axis < 0) rows.skip(values);
      else point[axis] = rows.number();
    }
    rows.endRow();
    points.add(point);
  }
  if (rows.nextRow())
    throw mapError(rows.place, `is beyond the ${count} points of the header`, 'Correct POINTS and WIDTH.');
}

/** Plain data hold one point after the other, and compressed data one field after the other. */
function readBinary(
  data: Uint8Array,
  fields: Field[],
  count: number,
  points: PointCollector,
  order: 'points' | 'fields',
): void {
  const columns = findAxes(fields.map(({ name }) => name)).map((i) => ({
    read: scalarOf(fields[i]).read,
    start: bytesOf(fields.slice(0, i)) * (order === 'fields' ? count : 1),
    step: order === 'fields' ? fields[i].bytes : bytesOf(fields),
  }));
  if (data.length < count * bytesOf(fields))
    throw cutShort(CLOUD, `${count} points`, String(Math.floor(data.length / bytesOf(fields))));
  const [view, point] = [viewOf(data), new Float64Array(3)];
  for (let i = 0; i < count; i++) {
    for (let axis = 0; axis < 3; axis++) {
      const { read, start, step } = columns[axis];
      point[axis] = read(view, start + i * step, true);
    }
    points.add(point);
  }
}

function readCompressed(data: Buffer, named: Field[], count: number, points: PointCollector): void {
  const [packed, size] = data.length < 8 ? [0, 0] : [data.readUInt32LE(0), data.readUInt32LE(4)];
  if (data.length < 8 + packed) throw cutShort(CLOUD, `${8 + packed} bytes of data`, String(data.length));
  // PCL leaves the padding out of compressed data, and other writers keep it.
  const fields = [named, named.filter(({ name }) => name !== PADDING)].find((each) => count * bytesOf(each) === size);
  if (!fields)
    throw mapError(
      CLOUD,
      `expands to ${size} bytes, and its ${count} points take ${count * bytesOf(named)}`,
      WRITE_AGAIN,
    );
  checkLimit('mapExpandedBytes', size, CLOUD, 'bytes once expanded', 'Write it with the fields x, y and z alone.');
  const expanded = size <= LZF_BEST_RATIO * packed && expandLzf(data.subarray(8, 8 + packed), size);
  if (!expanded) throw mapError(CLOUD, 'has corrupt compressed data', 'Copy it again, as a binary file.');
  readBinary(expanded, fields, count, points, 'fields');
}

export function readPcd(file: Buffer, header: CloudHeader): CloudContent {
  const [fields, count, { last }] = [fieldsOf(header), pointCount(header), header];
  for (const i of findAxes(fields.map(({ name }) => name))) scalarOf(fields[i]);
  const points = new PointCollector(count);
  const [encoding, data] = [last.words[1]?.toLowerCase(), file.subarray(last.end)];
  if (count === 0) return points.finish();
  if (encoding === 'ascii') readText(new TextRows(file, last), fields, count, points);
  else if (encoding === 'binary') readBinary(data, fields, count, points, 'points');
  else if (encoding === 'binary_compressed') readCompressed(data, fields, count, points);
  else throw mapError(placeOf(last), `has DATA ${quote(encoding ?? '')}`, 'Use ascii, binary or binary_compressed.');
  return points.finish();
}
