// Sensors of velocity, odometry, height, heading and range, with mounts and time offsets that no mix-up can hide in.
import { drive, mount } from './scenario.js';

export const ORIGIN = { origin: { lat: 48.1, lon: 11.6, alt: 520 } };

export const DVL = {
  type: 'velocity',
  T_imu_sensor: mount([0.3, -0.2, 0.9], [0.4, -0.3, 0.2]),
  timeOffset: 0.01,
  noise: [0.02, 0.03, 0.04],
  scale: [1.03],
};
export const FLOW = {
  type: 'velocity',
  T_imu_sensor: mount([0, 0, 0.5], [0.1, 0, -0.1]),
  axes: ['x', 'y'],
  noise: 0.05,
};
export const DOPPLER = {
  type: 'velocity',
  frame: 'world',
  T_imu_sensor: mount([0, 0, 0], [0.4, -0.3, 1.1]),
  timeOffset: -0.021,
  noise: 0.05,
};
export const VIO = {
  type: 'odometry',
  T_imu_sensor: mount([-0.4, 0.2, 0.7], [0.2, 0.3, -0.1]),
  timeOffset: -0.012,
  scale: [0.97],
};
export const BAROMETER = {
  type: 'barometer',
  T_imu_sensor: mount([0, 0, 0], [0.5, 0.2, 0.3]),
  timeOffset: 0.02,
  noise: 0.2,
};
export const COMPASS = {
  type: 'magnetometer',
  T_imu_sensor: mount([0.2, -0.5, 1.3], [0, 0, 0]),
  timeOffset: 0.008,
  hardIron: [3e-6, -5e-6, 2e-6],
};
export const ANTENNAS = {
  type: 'heading',
  T_imu_sensor: mount([0.1, 0.2, -1.1], [0, 0, 0]),
  timeOffset: -0.015,
  noise: 0.01,
};
export const UWB = {
  type: 'range',
  T_imu_sensor: mount([0, 0, 0], [0.3, -0.2, 0.4]),
  timeOffset: 0.011,
  anchors: { a: [-25, -20, 12], b: [30, -22, -3], c: [28, 30, 15], d: [-22, 27, -2], '007': [3, 2, 25] },
};

/** A drone that starts cold at a known place, with a slow IMU that keeps the run short. */
export const roam = ({ behaviour, ...scenario }) =>
  drive({
    trajectory: 'drone',
    duration: 15,
    start: 'cold',
    rig: ORIGIN,
    behaviour: { imu: { rate: 50 }, ...behaviour },
    ...scenario,
  });

/** The sensor under test, and what keeps the rest of the state in bounds beside it. */
export const AIDED_RIGS = {
  'a velocity in the body': [DVL],
  'a velocity with an axis left out': [FLOW],
  'a velocity in the world': [DOPPLER],
  odometry: [VIO],
  'a barometer': [BAROMETER, FLOW],
  'a compass': [COMPASS, DVL],
  'a heading': [ANTENNAS, DVL],
  ranges: [UWB],
};

/** A short run of one of those rigs, in which the packets of the sensor under test are late and out of order. */
export const roamLate = ([sensor, other], seed) =>
  roam({
    sensors: { sensor, ...(other && { other }) },
    seed,
    start: 'given',
    duration: 10,
    behaviour: { sensor: { delay: 0.3, jitter: 0.1 } },
  });
