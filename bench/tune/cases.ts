// Simulated robots, and mistakes in their rigs.
import { mul } from '#src/math/mat3.js';
import { fromRows, invert, toRows } from '#src/math/se3.js';
import { exp } from '#src/math/so3.js';
import type { Vec3 } from '#src/math/vec3.js';
import type { SimulationOptions } from '#src/simulator/index.js';

type Sensors = Record<string, Record<string, unknown>>;

export interface Robot extends Pick<SimulationOptions, 'trajectory' | 'sensors'> {
  /** As its user has described it. */
  rig: Sensors;
}

export interface Case {
  robot: keyof typeof ROBOTS;
  mistake: string;
  /** The keys by which the true robot differs from its user's rig. */
  truth: Sensors;
}

const mount = (turn: Vec3, p: Vec3): number[][] => toRows({ R: exp(turn), p });
const AXLE = mount([0, 0, 0], [-0.3, 0.1, -0.2]);
const EYE = mount([-1.2092, 1.2092, -1.2092], [0.1, 0, 0.05]);
const turned = (rows: number[][], turn: Vec3): { T_imu_sensor: number[][] } => {
  const { R, p } = fromRows(rows);
  return { T_imu_sensor: toRows({ R: mul(R, exp(turn)), p }) };
};

const imu = { type: 'imu' };
const gnss = { type: 'gnss', noise: [0.1, 0.1, 0.2], T_imu_sensor: mount([0, 0, 0], [0.2, 0, 0.8]) };
const camera = {
  type: 'camera',
  resolution: [640, 480],
  intrinsics: [450, 450, 320, 240],
  features: 40,
  T_imu_sensor: EYE,
};
const sensors = { imu: { rate: 100 } };

export const ROBOTS = {
  rover: {
    trajectory: 'rover',
    sensors,
    rig: { imu, wheel: { type: 'wheel', input: 'wheelRates', radii: [0.15, 0.15], baseline: 0.6, T_imu_sensor: AXLE } },
  },
  car: { trajectory: 'car', sensors, rig: { imu, wheel: { type: 'wheel', input: 'twist', T_imu_sensor: AXLE }, gnss } },
  forklift: {
    trajectory: 'warehouse',
    sensors,
    rig: { imu, wheel: { type: 'wheel', input: 'twist', T_imu_sensor: AXLE } },
  },
  drone: {
    trajectory: 'drone',
    sensors,
    rig: { imu, gnss, doppler: { type: 'velocity', frame: 'world' }, compass: { type: 'magnetometer' } },
  },
  mocap: {
    trajectory: 'drone',
    sensors,
    rig: { imu, pose: { type: 'pose', noise: { position: 0.005, orientation: 0.005 } } },
  },
  camera: { trajectory: 'drone', sensors: { ...sensors, camera: { rate: 15 } }, rig: { imu, camera } },
  diver: {
    trajectory: 'underwater',
    sensors,
    rig: { imu, dvl: { type: 'velocity', noise: 0.02, T_imu_sensor: AXLE }, depth: { type: 'barometer', noise: 0.05 } },
  },
} satisfies Record<string, Robot>;

const [HALF, QUARTER, RPM] = [Math.PI, Math.PI / 2, 30 / Math.PI];
const both = (axes: string[]): Record<string, unknown> => ({ gyroAxes: axes, accelAxes: axes });

const MISTAKES: Record<keyof typeof ROBOTS, Record<string, Sensors>> = {
  rover: {
    'one encoder': { wheel: { readings: ['-left', 'right'] } },
    'wheels swapped': { wheel: { readings: ['right', 'left'] } },
    rpm: { wheel: { radii: [0.15 / RPM, 0.15 / RPM], noise: 0.2 * RPM } },
    tracks: { wheel: { baseline: 0.9 } },
    'gyro z': { imu: { gyroAxes: ['x', 'y', '-z'] } },
    'accelerometer negated': { imu: { accelAxes: ['-x', '-y', '-z'] } },
    'mount by 130°': { wheel: turned(AXLE, [0, 0, 2.27]) },
    'rpm, one encoder, deg/s, 0.7 s': {
      imu: { gyroUnit: 'deg/s' },
      wheel: { radii: [0.15 / RPM, 0.15 / RPM], noise: 0.2 * RPM, readings: ['left', '-right'], timeOffset: -0.7 },
    },
  },
  car: {
    'km/h': { wheel: { scale: [1 / 3.6, 1], noise: [0.18, 0.1] } },
    'sign of w': { wheel: { readings: ['v', '-w'] } },
    'fixes 0.3 s late': { gnss: { timeOffset: -0.3 } },
    'fixes 3 s early': { gnss: { timeOffset: 3 } },
    'IMU in FRD': { imu: both(['x', '-y', '-z']) },
    'accelerometer x and y': { imu: { accelAxes: ['y', 'x', 'z'] } },
    'antenna by 1.5 m': { gnss: { T_imu_sensor: mount([0, 0, 0], [1.7, 0, 0.8]) } },
    'noisy receiver': { gnss: { noise: [2, 2, 4] } },
    'drifting gyro': { imu: { gyroWalk: 0.01 } },
    'g, gyro y and z, mph, 1.2 s': {
      imu: { accelUnit: 'g', gyroAxes: ['x', 'z', 'y'] },
      wheel: { scale: [1 / 2.237, 1], noise: [0.11, 0.1] },
      gnss: { timeOffset: -1.2 },
    },
  },
  forklift: {
    'IMU faces backward': { wheel: turned(AXLE, [0, 0, HALF]) },
    'wheels 0.4 s late': { wheel: { timeOffset: -0.4 } },
    'w in deg/s': { wheel: { scale: [1, Math.PI / 180], noise: [0.05, 5.7] } },
  },
  drone: {
    'gyro x and y': { imu: { gyroAxes: ['y', 'x', 'z'] } },
    'accelerometer y': { imu: { accelAxes: ['x', '-y', 'z'] } },
    'compass in FRD': { compass: { T_imu_sensor: mount([HALF, 0, 0], [0, 0, 0]) } },
    'velocity in NED': { doppler: { worldAxes: ['y', 'x', '-z'] } },
    'velocity 0.3 s late': { doppler: { timeOffset: -0.3 } },
  },
  mocap: {
    'y up': { pose: { worldAxes: ['x', '-z', 'y'] } },
    'NED and FRD': { pose: { worldAxes: ['y', 'x', '-z'], T_imu_sensor: mount([HALF, 0, 0], [0, 0, 0]) } },
    'skew mount, 2 s': { pose: { T_imu_sensor: mount([0.6, -0.9, 0.5], [0.1, 0, 0.1]), timeOffset: -2 } },
  },
  camera: {
    'mount inverted': { camera: { T_imu_sensor: toRows(invert(fromRows(EYE))) } },
    'rolled, 0.25 s': { camera: { ...turned(EYE, [0, 0, QUARTER]), timeOffset: -0.25 } },
    'rolling shutter': { camera: { readoutTime: 0.025 } },
  },
  diver: {
    'DVL by 45°, z down': { dvl: turned(mount([HALF, 0, 0], [-0.3, 0.1, -0.2]), [0, 0, QUARTER / 2]) },
    'mm/s': { dvl: { scale: [0.001], noise: 20 } },
  },
};

export const CASES: Case[] = (Object.keys(ROBOTS) as Case['robot'][]).flatMap((robot) =>
  Object.entries({ none: {}, ...MISTAKES[robot] }).map(([mistake, truth]) => ({ robot, mistake, truth })),
);
