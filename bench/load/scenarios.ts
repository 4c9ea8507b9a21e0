import type { RigInput } from '#src/protocol/rig.js';
import type { SimulationOptions } from '#src/simulator/index.js';
import { AHEAD, LEVEL, mount } from '../mounts.js';

export const IMU_RATE = 200;

export interface Scenario {
  description: string;
  robots: number;
  robot: Pick<SimulationOptions, 'rig' | 'sensors'>;
  /** Seconds between a robot's frames of light sensors. */
  period: number;
  /** Each gets every pose of every robot. They take MessagePack and JSON by turns. */
  subscribers: number;
  /** Further subscribers, which never read. */
  stalled?: number;
  /** Upper limits, by the names of the figures. */
  targets: Record<string, number>;
}

type Sensor = RigInput['sensors'][string];

const camera = (left: number): Sensor => ({
  type: 'camera',
  resolution: [752, 480],
  intrinsics: [458, 457, 367, 248],
  features: 200,
  T_imu_sensor: mount(AHEAD, [0.5, left, 0.3]),
});
const upright = (type: 'gnss' | 'lidar', left: number): Sensor => ({
  type,
  T_imu_sensor: mount(LEVEL, [0, left, 0.5]),
});

export const LIGHT: Scenario['robot'] = {
  rig: {
    origin: { lat: 37.72, lon: -122.47, alt: 31.6 },
    sensors: {
      imu: { type: 'imu' },
      wheel: { type: 'wheel', radii: [0.3, 0.3], baseline: 1.5 },
      gnss0: upright('gnss', 0.4),
    },
  },
  sensors: { imu: { rate: IMU_RATE }, wheel: { rate: 100 }, gnss0: { rate: 1 } },
};

const SCAN = { rate: 10, beams: 16, columns: 188 };
export const ALL_SENSORS: Scenario['robot'] = {
  rig: {
    ...LIGHT.rig,
    sensors: {
      ...LIGHT.rig.sensors,
      gnss1: upright('gnss', -0.4),
      cam0: camera(0.25),
      cam1: camera(-0.25),
      lidar0: upright('lidar', 0.6),
      lidar1: upright('lidar', -0.6),
    },
  },
  sensors: { ...LIGHT.sensors, gnss1: { rate: 1 }, cam0: { rate: 30 }, cam1: { rate: 30 }, lidar0: SCAN, lidar1: SCAN },
};

export const SCENARIOS: Record<string, Scenario> = {
  one: {
    description: 'one all-sensor robot that sends each IMU sample at once',
    robots: 1,
    robot: ALL_SENSORS,
    period: 1 / IMU_RATE,
    subscribers: 1,
    targets: { 'median ms': 2, 'p99 ms': 25 },
  },
  hundred: {
    description: '100 robots with IMU, wheels and GNSS that send every 20 ms',
    robots: 100,
    robot: LIGHT,
    period: 0.02,
    subscribers: 1,
    targets: { 'p99 ms': 20, 'MB a robot': 3 },
  },
  six: {
    description: '6 all-sensor robots that send each IMU sample at once',
    robots: 6,
    robot: ALL_SENSORS,
    period: 1 / IMU_RATE,
    subscribers: 1,
    // A robot that is more than one scan late has fallen behind.
    targets: { 'lag ms': 100, 'MB a robot': 60 },
  },
  stalled: {
    description: '30 robots with IMU, wheels and GNSS, and 4 more subscribers that never read',
    robots: 30,
    robot: LIGHT,
    period: 0.02,
    subscribers: 1,
    stalled: 4,
    targets: { 'median ms': 2, 'p99 ms': 20 },
  },
  subscribers: {
    description: '200 subscribers to one robot with IMU, wheels and GNSS, half of them for each encoding',
    robots: 1,
    robot: LIGHT,
    period: 0.02,
    subscribers: 200,
    targets: { 'encodings a pose': 2 },
  },
};
