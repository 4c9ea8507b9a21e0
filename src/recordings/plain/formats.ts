// The CSV form of each kind of packet.
import { vec3 } from '../../math/vec3.js';
import { InputError } from '../../protocol/input-error.js';
import type { BarometerPacket } from '../../protocol/sensors/barometer.js';
import type { CameraPacket } from '../../protocol/sensors/camera.js';
import { type GnssFixPacket, type GnssPacket, hasFix } from '../../protocol/sensors/gnss.js';
import type { HeadingPacket } from '../../protocol/sensors/heading.js';
import type { ImuHalf, ImuPacket } from '../../protocol/sensors/imu.js';
import type { Packet, SensorConfig, SensorType } from '../../protocol/sensors/index.js';
import type { LaserScan } from '../../protocol/sensors/laser.js';
import type { MagnetometerPacket } from '../../protocol/sensors/magnetometer.js';
import type { OdometryPacket } from '../../protocol/sensors/odometry.js';
import type { PosePacket } from '../../protocol/sensors/pose.js';
import type { RangePacket } from '../../protocol/sensors/range.js';
import type { VelocityPacket } from '../../protocol/sensors/velocity.js';
import { WHEEL_INPUTS, type WheelInput } from '../../protocol/sensors/wheel.js';
import type { Layout } from '../table/header.js';
import { MEANINGS } from '../table/meanings.js';
import type { Periods } from '../table/stamps.js';

/** NaN and null are empty cells. */
export type Cell = number | string | null;

export interface Format<Kind extends Packet = Packet> extends Layout {
  type: SensorType;
  /** Of an IMU, if it has only that. */
  half?: ImuHalf;
  /** The fields of a packet, from the cells after the stamp, from those that are text, and from the layout's series. */
  toFields(cells: number[], texts: string[], series: Float32Array): object;
  /** Each row's cells after the stamp; undefined if the packet needs other columns. */
  toRows(packet: Kind): (readonly Cell[])[] | undefined;
}

/** The time between the rows of a sensor that is read often, and of one that may be read seldom. */
const FAST: Periods = [0.0015, 1.4];
const SLOW: Periods = [0.002, 60];

const IMU: Format<ImuPacket> = {
  type: 'imu',
  periods: [0.00025, 0.5],
  columns: ['t', 'wx', 'wy', 'wz', 'ax', 'ay', 'az'],
  toFields: (cells) => ({ gyro: vec3(cells), accel: vec3(cells, 3) }),
  toRows: ({ gyro, accel }) => [[...gyro, ...accel]],
};

const imuHalfFormat = (half: ImuHalf): Format => ({
  type: 'imu',
  half,
  periods: IMU.periods,
  columns: ['t', ...(half === 'gyro' ? IMU.columns.slice(1, 4) : IMU.columns.slice(4))],
  toFields: (cells) => ({ [half]: vec3(cells) }),
  toRows: (packet) => [(packet as ImuPacket)[half]],
});

const POSE: Format<PosePacket> = {
  type: 'pose',
  periods: SLOW,
  columns: ['t', 'x', 'y', 'z', 'qx', 'qy', 'qz', 'qw'],
  toFields: (cells) => ({ position: vec3(cells), orientation: cells.slice(3) }),
  toRows: ({ position, orientation }) => [[...position, ...orientation]],
};

/** One row for each track, so a packet has many. */
const TRACKS: Format<CameraPacket> = {
  type: 'camera',
  periods: FAST,
  meanings: {
    u: { quantity: 'pixels', names: ['(pixel|px|image)?x'] },
    v: { quantity: 'pixels', names: ['(pixel|px|image)?y'] },
  },
  columns: ['t', 'id', 'u', 'v'],
  toFields: ([id, u, v]) => ({ ids: [id], uv: [u, v] }),
  toRows: (packet) =>
    'ids' in packet ? packet.ids.map((id, k) => [id, packet.uv[2 * k], packet.uv[2 * k + 1]]) : undefined,
};

function wheelFormat(input: WheelInput): Format {
  const { readings } = WHEEL_INPUTS[input];
  return {
    type: 'wheel',
    periods: FAST,
    ...(input === 'wheelSpeeds' && {
      meanings: Object.fromEntries(readings.map((name) => [name, { ...MEANINGS[name], quantity: 'speed' }])),
    }),
    columns: ['t', ...readings],
    toFields: (cells) => Object.fromEntries(readings.map((name, i) => [name, cells[i]])),
    toRows: (packet) => [readings.map((name) => (packet as Record<string, unknown>)[name] as number)],
  };
}

/**
 * A row without a place is a receiver without a fix, and one without a height is a fix in two dimensions. One without
 * sigmas leaves them to the rig.
 */
function gnssFormat(
  columns: string[],
  toPlace: (cells: number[]) => object,
  fromPlace: (packet: GnssFixPacket) => readonly number[] | undefined,
): Format<GnssPacket> {
  const empty = [NaN, NaN, NaN];
  return {
    type: 'gnss',
    periods: [0.02, 60],
    texts: ['fix'],
    columns: ['t', ...columns],
    optional: ['sigma_east', 'sigma_north', 'sigma_up'],
    gaps: true,
    toFields(cells) {
      const [place, sigma] = [cells.slice(0, 3), cells.slice(3)];
      if (place.slice(0, 2).some(Number.isNaN)) return { fix: false };
      return { ...toPlace(place), ...(!sigma.every(Number.isNaN) && { sigma: sigma.map((value) => value || 0) }) };
    },
    toRows(packet) {
      if (!hasFix(packet)) return [[...empty, ...empty]];
      const place = fromPlace(packet);
      return place && [[...(packet.fix === '2d' ? place.with(2, NaN) : place), ...(packet.sigma ?? empty)]];
    },
  };
}

const GNSS = [
  gnssFormat(
    ['lat', 'lon', 'alt'],
    ([lat, lon, alt]) => ({ lat, lon, ...(!Number.isNaN(alt) && { alt }) }),
    (packet) => ('enu' in packet ? undefined : [packet.lat, packet.lon, packet.alt ?? NaN]),
  ),
  gnssFormat(
    ['east', 'north', 'up'],
    (enu) => (Number.isNaN(enu[2]) ? { enu: enu.with(2, 0), fix: '2d' } : { enu }),
    (packet) => ('enu' in packet ? packet.enu : undefined),
  ),
];

const measured = (cell: number): number | null => (Number.isNaN(cell) ? null : cell);
const NO_VECTOR = [null, null, null];

const VELOCITY: Format<VelocityPacket> = {
  type: 'velocity',
  periods: FAST,
  columns: ['t', 'vx', 'vy'],
  extra: ['vz', 'sigma_x', 'sigma_y', 'sigma_z'],
  gaps: true,
  toFields(cells) {
    const [velocity, sigma] = [cells.slice(0, 3).map(measured), cells.slice(3).map(measured)];
    return { velocity, ...(sigma.some((value) => value !== null) && { sigma }) };
  },
  toRows: ({ velocity, sigma }) => [[...(velocity ?? NO_VECTOR), ...(sigma ?? NO_VECTOR)]],
};

const ODOMETRY: Format<OdometryPacket> = {
  type: 'odometry',
  periods: FAST,
  columns: POSE.columns,
  gaps: true,
  toFields: (cells) => ({ position: cells.slice(0, 3).map(measured), orientation: cells.slice(3).map(measured) }),
  toRows: ({ position, orientation }) => [[...(position ?? NO_VECTOR), ...(orientation ?? [...NO_VECTOR, null])]],
};

/** A packet without a value fits either column. */
const barometerFormat = (column: 'altitude' | 'pressure'): Format<BarometerPacket> => ({
  type: 'barometer',
  periods: SLOW,
  columns: ['t', column],
  yields: true,
  gaps: true,
  toFields: ([value]) => ({ [column]: measured(value) }),
  toRows(packet) {
    const values: { altitude?: number | null; pressure?: number | null } = packet;
    const held = (['altitude', 'pressure'] as const).find((key) => Number.isFinite(values[key])) ?? column;
    return held === column ? [[values[column] ?? null]] : undefined;
  },
});

const MAGNETOMETER: Format<MagnetometerPacket> = {
  type: 'magnetometer',
  periods: FAST,
  columns: ['t', 'mx', 'my', 'mz'],
  gaps: true,
  toFields: (cells) => ({ field: cells.map(measured) }),
  toRows: ({ field }) => [field ?? NO_VECTOR],
};

const HEADING: Format<HeadingPacket> = {
  type: 'heading',
  periods: SLOW,
  columns: ['t', 'yaw'],
  yields: true,
  extra: ['sigma'],
  gaps: true,
  toFields: ([yaw, sigma]) => ({ yaw: measured(yaw), ...(!Number.isNaN(sigma) && { sigma }) }),
  toRows: ({ yaw, sigma = null }) => [[yaw, sigma]],
};

const RANGE: Format<RangePacket> = {
  type: 'range',
  periods: SLOW,
  columns: ['t', 'anchor', 'range'],
  texts: ['anchor'],
  gaps: true,
  toFields([, range], [anchor]) {
    if (!anchor)
      throw new InputError('bad_packet', 'anchor', 'is empty', 'Give its name in the rig, or remove the row.');
    return { anchor, range: measured(range) };
  },
  toRows: ({ anchor, range }) => [[anchor, range]],
};

/** The shorter of two decimals that give this float32 back. */
function float32Cell(value: number): number {
  const short = Number(value.toPrecision(7));
  return Math.fround(short) === value ? short : Number(value.toPrecision(9));
}

/** It writes checked packets. A scan without beams gets one without a return, since a row needs a range. */
const laserFormat = (isTimed: boolean): Format<LaserScan> => ({
  type: 'laser',
  periods: FAST,
  columns: ['t', 'angle_min', 'angle_increment', ...(isTimed ? ['time_increment'] : []), 'r0'],
  series: /^(r|ranges?)\d*$/,
  gaps: true,
  toFields: ([angleMin, angleIncrement, timeIncrement], _, ranges) => ({
    angleMin,
    angleIncrement,
    ranges,
    ...(isTimed && timeIncrement ? { timeIncrement } : {}),
  }),
  toRows({ angleMin, angleIncrement, timeIncrement, ranges }) {
    if (timeIncrement && !isTimed) return undefined;
    const cells = ranges.length > 0 ? Array.from(ranges, float32Cell) : [NaN];
    return [[angleMin, angleIncrement, ...(isTimed ? [timeIncrement ?? 0] : []), ...cells]];
  },
});

/** A file that has the columns of several is taken for the first. */
export const ALL_FORMATS: Format[] = [
  IMU,
  ...[true, false].map(laserFormat),
  TRACKS,
  POSE,
  ...GNSS,
  ...(['wheelRates', 'wheelSpeeds', 'twist', 'speed'] as const).map(wheelFormat),
  ODOMETRY,
  VELOCITY,
  MAGNETOMETER,
  RANGE,
  ...(['altitude', 'pressure'] as const).map(barometerFormat),
  HEADING,
];

/** The forms that a sensor's file may have; none for a sensor without a table. */
export const formatsOf = (config: SensorConfig, half?: ImuHalf): Format[] =>
  half
    ? [imuHalfFormat(half)]
    : config.type === 'wheel'
      ? [wheelFormat(config.input)]
      : ALL_FORMATS.filter(({ type }) => type === config.type);

export const IMU_HALVES = (['gyro', 'accel'] as const).map(imuHalfFormat);

/** The format for a file that calls its one vector x, y and z. */
const withBareAxes = (format: Format): Format => ({
  ...format,
  meanings: Object.fromEntries(format.columns.slice(1).map((name) => [name, { ...MEANINGS[name], names: [name[1]] }])),
});

/** Only the rig, a file's name or a row's label can tell these apart. */
export const BARE_FORMATS = [...IMU_HALVES, MAGNETOMETER].map(withBareAxes);

/** The forms that a sensor's file may have when it is read. */
export const readableFormats = (config: SensorConfig, half?: ImuHalf): Format[] => [
  ...formatsOf(config, half),
  ...BARE_FORMATS.filter((format) => format.type === config.type && format.half === half),
];
