// The kinds of fault, as changes to the packets of one sensor.
import type { Random } from '#src/math/random.js';
import type { SensorType } from '#src/protocol/sensors/index.js';

export type Values = Record<string, unknown>;

export interface Strike {
  /** Seconds since the fault began. */
  age: number;
  /** The sensor's last packet before the fault. */
  last: Values;
  random: Random;
}

export interface Fault {
  types: SensorType[];
  /** From when, and for how many seconds; by default from ONSET to the end. A fault from 0 s meets a cold start. */
  from?: number;
  seconds?: number;
  /** The fields that differ from the true packet's. */
  change(packet: Values, strike: Strike): Values;
}

export const ONSET = 10;

const POSITIONS: SensorType[] = ['gnss', 'pose'];

/** Changes each number of those of the fields that the packet has. */
function each(packet: Values, fields: string[], change: (value: number, index: number) => number): Values {
  const changed = (value: unknown): unknown =>
    typeof value === 'number' ? change(value, 0) : (value as number[]).map(change);
  return Object.fromEntries(fields.filter((field) => field in packet).map((field) => [field, changed(packet[field])]));
}

const moved = (packet: Values, offset: readonly number[]): Values =>
  each(packet, ['enu', 'position'], (value, i) => value + offset[i]);
const faster =
  (factor: number): Fault['change'] =>
  (packet) =>
    each(packet, ['v'], (v) => factor * v);

export const FAULTS: Record<string, Fault> = {
  frozen: { types: ['imu', 'wheel', ...POSITIONS, 'camera', 'lidar'], change: ({ t }, { last }) => ({ ...last, t }) },
  'frozen-for-5s': { types: ['imu', 'wheel', ...POSITIONS], seconds: 5, change: ({ t }, { last }) => ({ ...last, t }) },
  zero: {
    types: ['imu', 'wheel', ...POSITIONS],
    change: (packet) => each(packet, ['gyro', 'accel', 'v', 'w', 'enu', 'position'], () => 0),
  },
  'gyro-zero': { types: ['imu'], change: () => ({ gyro: [0, 0, 0] }) },
  burst: {
    types: ['imu'],
    seconds: 0.3,
    change: (_, { random }) => ({ gyro: random.gaussian3(10), accel: random.gaussian3(80) }),
  },
  'km/h': { types: ['wheel'], from: 0, change: faster(3.6) },
  'high-by-25%': { types: ['wheel'], from: 0, change: faster(1.25) },
  'grows-by-25%': { types: ['wheel'], change: faster(1.25) },
  millimetres: { types: ['lidar'], change: (packet) => each(packet, ['points'], (value) => 1000 * value) },
  spin: { types: ['wheel'], seconds: 4, change: (packet) => each(packet, ['v'], (v) => v + 1.5) },
  'locked-for-6s': { types: ['wheel'], seconds: 6, change: (packet) => each(packet, ['v', 'w'], () => 0) },
  'jump-for-5s': { types: POSITIONS, seconds: 5, change: (packet) => moved(packet, [24, -18, 0]) },
  'wrong-at-first': { types: POSITIONS, from: 0, seconds: 3, change: (packet) => moved(packet, [24, -18, 0]) },
  height: { types: POSITIONS, seconds: 8, change: (packet) => moved(packet, [0, 0, 30]) },
  garbage: {
    types: [...POSITIONS, 'camera'],
    change: (packet, { random }) => ({
      ...moved(packet, random.gaussian3(100)),
      ...each(packet, ['uv'], () => 480 * random.uniform()),
    }),
  },
};
