// The kinds of fault, as changes to the packets of one sensor.
import type { Random } from '#src/math/random.js';
import { compose, invert, transformOf } from '#src/math/se3.js';
import { toQuaternion } from '#src/math/so3.js';
import type { SensorType } from '#src/protocol/sensors/index.js';

export type Values = Record<string, unknown>;

export interface Strike {
  /** Seconds since the fault began. */
  age: number;
  /** The sensor's last packet before the fault; of ranges, the last to the same anchor. */
  last: Values;
  random: Random;
}

export interface Fault {
  types: SensorType[];
  /** From when, and for how many seconds; by default from ONSET to the end. A fault from 0 s meets a cold start. */
  from?: number;
  seconds?: number;
  /** The one anchor whose ranges it strikes; by default all. */
  anchor?: string;
  /** The fields that differ from the true packet's. */
  change(packet: Values, strike: Strike): Values;
}

export const ONSET = 10;

const POSITIONS: SensorType[] = ['gnss', 'pose'];
const SPEEDS: SensorType[] = ['wheel', 'velocity'];
/** Those whose packet is a few numbers. */
const SMALL: SensorType[] = [
  'imu',
  ...SPEEDS,
  ...POSITIONS,
  'odometry',
  'barometer',
  'magnetometer',
  'heading',
  'range',
];

/** Changes each number of those of the fields that the packet has. */
function each(packet: Values, fields: string[], change: (value: number, index: number) => number): Values {
  const changed = (value: unknown, index = 0): unknown =>
    typeof value === 'number' ? change(value, index) : ((value as unknown[] | null)?.map(changed) ?? null);
  return Object.fromEntries(fields.filter((field) => field in packet).map((field) => [field, changed(packet[field])]));
}

const moved = (packet: Values, offset: readonly number[]): Values => ({
  ...each(packet, ['enu', 'position'], (value, i) => value + offset[i]),
  ...each(packet, ['altitude'], (value) => value + offset[2]),
});
const times =
  (factor: number, fields: string[]): Fault['change'] =>
  (packet) =>
    each(packet, fields, (value) => factor * value);
const plus =
  (offset: readonly number[], fields: string[]): Fault['change'] =>
  (packet) =>
    each(packet, fields, (value, i) => value + offset[i]);
const frozen: Fault['change'] = ({ t }, { last }) => ({ ...last, t });
/** Tesla: steel or a motor nearby. */
const disturbed = plus([15e-6, -10e-6, 8e-6], ['field']);

/** The pose in a frame that begins at the last good one. */
function restarted(packet: Values, { last }: Strike): Values {
  const [origin, pose] = [last, packet].map((each) => transformOf(each as Parameters<typeof transformOf>[0]));
  const { R, p } = compose(invert(origin), pose);
  return { position: p, orientation: toQuaternion(R) };
}

const SPEED = ['v', 'velocity'];
const READINGS = ['gyro', 'accel', ...SPEED, 'w', 'enu', 'position', 'altitude', 'field', 'yaw'];

export const FAULTS: Record<string, Fault> = {
  frozen: { types: [...SMALL, 'camera', 'lidar'], change: frozen },
  'frozen-for-5s': { types: SMALL, seconds: 5, change: frozen },
  // A range of 0 says that the anchor did not answer.
  zero: { types: SMALL.filter((type) => type !== 'range'), change: (packet) => each(packet, READINGS, () => 0) },
  'gyro-zero': { types: ['imu'], change: () => ({ gyro: [0, 0, 0] }) },
  burst: {
    types: ['imu'],
    seconds: 0.3,
    change: (_, { random }) => ({ gyro: random.gaussian3(10), accel: random.gaussian3(80) }),
  },
  'km/h': { types: SPEEDS, from: 0, change: times(3.6, SPEED) },
  'high-by-25%': { types: [...SPEEDS, 'odometry'], from: 0, change: times(1.25, [...SPEED, 'position']) },
  'grows-by-25%': { types: SPEEDS, change: times(1.25, SPEED) },
  millimetres: { types: ['lidar', 'range'], change: times(1000, ['points', 'range']) },
  spin: { types: SPEEDS, seconds: 4, change: plus([1.5, 0, 0], SPEED) },
  'locked-for-6s': { types: SPEEDS, seconds: 6, change: (packet) => each(packet, [...SPEED, 'w'], () => 0) },
  'jump-for-5s': { types: [...POSITIONS, 'odometry'], seconds: 5, change: (packet) => moved(packet, [24, -18, 0]) },
  'wrong-at-first': { types: POSITIONS, from: 0, seconds: 3, change: (packet) => moved(packet, [24, -18, 0]) },
  height: { types: [...POSITIONS, 'barometer'], seconds: 8, change: (packet) => moved(packet, [0, 0, 30]) },
  step: { types: ['barometer'], change: plus([5], ['altitude']) },
  restart: { types: ['odometry'], change: restarted },
  'disturbed-for-8s': { types: ['magnetometer'], seconds: 8, change: disturbed },
  magnetised: { types: ['magnetometer'], change: disturbed },
  'turned-for-8s': { types: ['heading'], seconds: 8, change: plus([0.5], ['yaw']) },
  'blocked-for-10s': {
    types: ['range'],
    anchor: 'door',
    seconds: 10,
    change: (packet, { random }) => each(packet, ['range'], (range) => range + random.between(0.5, 2)),
  },
  'anchor-moved': { types: ['range'], anchor: 'door', change: plus([-1.5], ['range']) },
  garbage: {
    types: [...POSITIONS, 'camera', 'velocity', 'odometry', 'barometer', 'magnetometer', 'heading', 'range'],
    change: (packet, { random }) => ({
      ...moved(packet, random.gaussian3(100)),
      ...each(packet, ['uv'], () => 480 * random.uniform()),
      ...each(packet, ['velocity'], () => random.gaussian(5)),
      ...each(packet, ['field'], () => random.gaussian(30e-6)),
      ...each(packet, ['yaw'], () => random.between(-Math.PI, Math.PI)),
      ...each(packet, ['range'], () => random.between(0, 30)),
    }),
  },
};
