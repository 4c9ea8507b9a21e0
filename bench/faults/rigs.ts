// The simulated robots that faults are put into.
import type { Vec3 } from '#src/math/vec3.js';
import type { RigInput } from '#src/protocol/rig.js';
import type { SensorOptions, TrajectoryName } from '#src/simulator/index.js';
import { AHEAD, LEVEL, mount } from '../mounts.js';

type Sensors = RigInput['sensors'];

export interface FaultRig {
  trajectory: TrajectoryName;
  sensors: Sensors;
  behaviour: Record<string, SensorOptions>;
  seconds: number;
}

const imu = { type: 'imu' } as const;
const wheel = {
  type: 'wheel',
  input: 'twist',
  noise: [0.03, 0.03],
  T_imu_sensor: mount(LEVEL, [-0.3, 0, -0.2]),
} satisfies Sensors[string];
const receiver = (sigma: number): Sensors[string] => ({
  type: 'gnss',
  noise: [sigma, sigma, 2 * sigma],
  T_imu_sensor: mount(LEVEL, [0.2, 0, 0.8]),
});
const camera = (left: number): Sensors[string] => ({
  type: 'camera',
  resolution: [752, 480],
  intrinsics: [458, 457, 367, 248],
  features: 40,
  T_imu_sensor: mount(AHEAD, [0.1, left, 0.1]),
});
const ANCHORS: Record<string, Vec3> = {
  door: [-4, -2, 2.6],
  window: [10, -2, 0.4],
  shelf: [10, 9, 2.8],
  dock: [-4, 9, 0.3],
  ceiling: [3, 3, 3.5],
};
const IMU = { imu: { rate: 100 } };
const FRAMES = { rate: 10 };

export const RIGS: Record<string, FaultRig> = {
  'rover-rtk': { trajectory: 'rover', sensors: { imu, wheel, gnss: receiver(0.03) }, behaviour: IMU, seconds: 40 },
  car: {
    trajectory: 'car',
    sensors: { imu, wheel: { type: 'wheel', input: 'speed' }, gnss: receiver(1) },
    behaviour: { ...IMU, wheel: { rate: 20 }, gnss: { rate: 1, delay: 0.3 } },
    seconds: 50,
  },
  warehouse: {
    trajectory: 'warehouse',
    sensors: { imu, wheel, mocap: { type: 'pose' } },
    behaviour: { ...IMU, mocap: { rate: 5 } },
    seconds: 40,
  },
  'wheels-alone': { trajectory: 'warehouse', sensors: { imu, wheel }, behaviour: IMU, seconds: 30 },
  'two-receivers': {
    trajectory: 'drone',
    sensors: { imu, gnss: receiver(0.1), second: receiver(0.5) },
    behaviour: IMU,
    seconds: 40,
  },
  stereo: {
    trajectory: 'rover',
    sensors: { imu, wheel, left: camera(0.06), right: camera(-0.06) },
    behaviour: { ...IMU, left: FRAMES, right: FRAMES },
    seconds: 25,
  },
  lidar: {
    trajectory: 'rover',
    sensors: { imu, wheel, roof: { type: 'lidar', T_imu_sensor: mount(LEVEL, [0, 0, 0.5]) } },
    behaviour: { ...IMU, roof: { rate: 5, columns: 100 } },
    seconds: 25,
  },
  quadcopter: {
    trajectory: 'drone',
    sensors: {
      imu,
      gnss: receiver(1),
      doppler: { type: 'velocity', frame: 'world' },
      flow: { type: 'velocity', axes: ['x', 'y'], noise: 0.15 },
      barometer: { type: 'barometer' },
      compass: { type: 'magnetometer' },
    },
    behaviour: { ...IMU, doppler: { rate: 5 } },
    seconds: 40,
  },
  underwater: {
    trajectory: 'underwater',
    sensors: {
      imu: { type: 'imu', gyroNoise: 1e-4, gyroWalk: 1e-6, accelNoise: 2e-3, accelWalk: 1e-4, accelBiasSigma: 0.02 },
      dvl: { type: 'velocity', noise: 0.01, T_imu_sensor: mount(LEVEL, [-0.4, 0, -0.25]) },
      depth: { type: 'barometer', noise: 0.02, drift: 0.002 },
      heading: { type: 'heading' },
    },
    behaviour: { ...IMU, dvl: { rate: 5 }, depth: { rate: 10 } },
    seconds: 40,
  },
  mecanum: {
    trajectory: 'mecanum',
    sensors: {
      imu,
      base: { type: 'velocity', axes: ['x', 'y'], noise: 0.04, T_imu_sensor: mount(LEVEL, [-0.1, 0, -0.15]) },
      uwb: { type: 'range', anchors: ANCHORS, T_imu_sensor: mount(LEVEL, [0, 0, 0.5]) },
      tracker: { type: 'odometry', T_imu_sensor: mount(LEVEL, [0.25, 0, 0.1]) },
    },
    behaviour: { ...IMU, base: { rate: 20 }, uwb: { rate: 5 } },
    seconds: 40,
  },
};
