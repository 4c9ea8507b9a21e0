import { quote } from '../../../protocol/input-error.js';
import { viewOf } from '../../../system/byte-views.js';
import { badMessage, bytesOf, type Data, type Reading, type Vector } from './common.js';
import { secondsAfter } from './point-times.js';

interface Field {
  name: string;
  offset: number;
  datatype: number;
  count: number;
}

interface PointCloud2 {
  width: number;
  height: number;
  fields: Field[];
  is_bigendian: boolean;
  point_step: number;
  row_step: number;
  data: Data;
}

type Read = (view: DataView, at: number, isLittle: boolean) => number;

const [UINT8, FLOAT32, FLOAT64, UINT64] = [2, 7, 8, 10];

/** The size and the reader of each PointField datatype. */
const DATATYPES: Record<number, [number, Read] | undefined> = {
  1: [1, (view, at) => view.getInt8(at)],
  [UINT8]: [1, (view, at) => view.getUint8(at)],
  3: [2, (view, at, isLittle) => view.getInt16(at, isLittle)],
  4: [2, (view, at, isLittle) => view.getUint16(at, isLittle)],
  5: [4, (view, at, isLittle) => view.getInt32(at, isLittle)],
  6: [4, (view, at, isLittle) => view.getUint32(at, isLittle)],
  [FLOAT32]: [4, (view, at, isLittle) => view.getFloat32(at, isLittle)],
  [FLOAT64]: [8, (view, at, isLittle) => view.getFloat64(at, isLittle)],
  9: [8, (view, at, isLittle) => Number(view.getBigInt64(at, isLittle))],
  [UINT64]: [8, (view, at, isLittle) => Number(view.getBigUint64(at, isLittle))],
};

const TIME_FIELD = /^(t|times?|time_?stamps?|stamps?|offset_time|time_offset|point_time(_offset)?)$/i;

/** Reads one field of the point at a byte offset. */
type Column = (at: number) => number;

function columnOf(cloud: PointCloud2, view: DataView, { name, offset, datatype, count }: Field): Column {
  // PointField long had no 64-bit integer, so drivers declare eight bytes.
  const [size, read] = DATATYPES[datatype === UINT8 && count === 8 ? UINT64 : datatype] ?? [];
  if (!size || !read || offset + size > cloud.point_step)
    throw badMessage(`has a field ${quote(name)} of an unknown type, or outside its point`, 'Check its driver.');
  const isLittle = !cloud.is_bigendian;
  return (at) => read(view, at + offset, isLittle);
}

/** The points' times in their own unit, and the share of a value that rounding may have changed. */
function clockOf(cloud: PointCloud2, view: DataView): { read: Column; precision: number } | undefined {
  const [whole, part, single] = [/^time_sec$/, /^time_nsec$/, TIME_FIELD].map((pattern) =>
    cloud.fields.find(({ name }) => pattern.test(name)),
  );
  if (whole && part) {
    const [seconds, nanoseconds] = [columnOf(cloud, view, whole), columnOf(cloud, view, part)];
    return { read: (at) => seconds(at) + nanoseconds(at) / 1e9, precision: 0 };
  }
  return single && { read: columnOf(cloud, view, single), precision: single.datatype === FLOAT32 ? 2 ** -23 : 0 };
}

/** Beams without a return are NaN or zero, and so may their times be. */
const isReturn = (x: number, y: number, z: number): boolean =>
  Number.isFinite(x + y + z) && (x !== 0 || y !== 0 || z !== 0);

export function fromCloud(cloud: PointCloud2, t: number): Reading {
  const { width, height, fields, point_step: step } = cloud;
  if (width * height === 0) return { points: new Float32Array() };
  const data = bytesOf(cloud.data);
  // Many drivers fill row_step carelessly, so it counts only where the data has room for it.
  const isPadded = cloud.row_step > width * step && data.length >= (height - 1) * cloud.row_step + width * step;
  const rowStep = isPadded ? cloud.row_step : width * step;
  if (!(data.length >= width * height * step))
    throw badMessage(`has ${data.length} bytes for ${width * height} points of ${step}`, 'Check its driver.');
  const view = viewOf(data);
  const [xAt, yAt, zAt] = ['x', 'y', 'z'].map((axis) => {
    const field = fields.find(({ name }) => name.toLowerCase() === axis);
    if (field) return columnOf(cloud, view, field);
    const names = fields.map(({ name }) => quote(name)).join(', ');
    throw badMessage(`has no field ${axis}, only ${names}`, 'Name a topic whose points have x, y and z.');
  });
  const clock = clockOf(cloud, view);
  const points = new Float32Array(3 * width * height);
  const stamps = new Float64Array(clock ? width * height : 0);
  let count = 0;
  for (let row = 0; row < height; row++) {
    for (let column = 0, at = row * rowStep; column < width; column++, at += step) {
      const x = (points[3 * count] = xAt(at));
      const y = (points[3 * count + 1] = yAt(at));
      const z = (points[3 * count + 2] = zAt(at));
      if (clock) stamps[count] = clock.read(at);
      if (isReturn(x, y, z)) count++;
    }
  }
  const times = clock && secondsAfter(t, stamps.subarray(0, count), clock.precision);
  return { points: points.slice(0, 3 * count), ...(times && { times }) };
}

export function fromLivox(message: { points: (Vector & { offset_time: number })[] }): Reading {
  const returns = message.points.filter(({ x, y, z }) => isReturn(x, y, z));
  const points = new Float32Array(3 * returns.length);
  returns.forEach(({ x, y, z }, k) => points.set([x, y, z], 3 * k));
  return { points, times: Float32Array.from(returns, ({ offset_time }) => offset_time / 1e9) };
}
