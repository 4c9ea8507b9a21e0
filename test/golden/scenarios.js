// The simulated runs whose output is pinned: each sensor type, each way to start, and some faults of the field.
import { compose, fromRows, toRows } from '#src/math/se3.js';
import { exp } from '#src/math/so3.js';
import { add, scale, ZERO } from '#src/math/vec3.js';
import { ANTENNAS, BAROMETER, COMPASS, DOPPLER, DVL, FLOW, UWB, VIO } from '../support/aids.js';
import { during } from '../support/faults.js';
import { inWarehouse, laser } from '../support/lasers.js';
import { CAR, GNSS, LEFT, MOCAP, RIGHT, ROOF, roughMount, TILTED, WHEEL, WHEELS } from '../support/scenario.js';
import { paced } from '../support/stops.js';

const STEREO = { left: { ...LEFT, features: 30 }, right: { ...RIGHT, features: 30 } };
const SMALL_LENS = { resolution: [160, 120], intrinsics: [100, 100, 80, 60] };
const ORIGIN = { origin: { lat: -33.9, lon: 151.2, alt: 20 } };
const [SLOW_FRAMES, SPARSE_SCANS] = [{ rate: 10 }, { rate: 5, columns: 100 }];

const turned = ({ T_imu_sensor }, turn) => ({
  T_imu_sensor: toRows(compose(fromRows(T_imu_sensor), { R: exp(turn), p: ZERO })),
});
const wheelsTimes = (factor) => (packet) => ({ left: factor * packet.left, right: factor * packet.right });
const fixesOff = (offset) => (packet) => ({ enu: add(packet.enu, offset) });

/** Options of `drive`, by the name of the file in runs/. Unless they say otherwise, a rover starts cold and in motion. */
export const SCENARIOS = {
  'imu-alone': { sensors: {}, rest: 2, duration: 6 },
  wheel: { sensors: { wheel: WHEEL }, believed: { wheel: roughMount(WHEEL) } },
  'wheel-planar': { sensors: { wheel: { ...WHEELS.twist, model: '2d', planar: true } }, trajectory: 'warehouse' },
  'wheel-gnss': { sensors: { wheel: WHEEL, gnss: GNSS }, rig: ORIGIN, behaviour: { gnss: { delay: 0.6 } } },
  gnss: { sensors: { gnss: GNSS }, trajectory: 'drone', rest: 2, duration: 15 },
  'gnss-after-drifting': { sensors: { gnss: GNSS }, rest: 12, duration: 25 },
  'gnss-nonholonomic': { sensors: { gnss: GNSS, car: CAR }, trajectory: 'car' },
  pose: { sensors: { mocap: MOCAP }, believed: { mocap: roughMount(MOCAP) }, trajectory: 'drone' },
  'pose-after-wheel': { sensors: { wheel: WHEEL, mocap: MOCAP }, behaviour: { mocap: { outages: [[0, 4]] } } },
  'camera-stereo': {
    sensors: { left: LEFT, right: { ...RIGHT, calibrate: ['extrinsics', 'intrinsics', 'timeOffset'] } },
    behaviour: { left: SLOW_FRAMES, right: SLOW_FRAMES },
    duration: 5,
  },
  'camera-images': {
    sensors: { left: { ...STEREO.left, ...SMALL_LENS } },
    behaviour: { left: { ...SLOW_FRAMES, output: 'pixels', delay: 0.1 } },
    rest: 2.5,
    duration: 7,
  },
  lidar: {
    sensors: { roof: ROOF, tilted: TILTED },
    believed: { tilted: roughMount(TILTED) },
    behaviour: { roof: SPARSE_SCANS, tilted: SPARSE_SCANS },
    duration: 6,
  },
  laser: {
    ...inWarehouse({ people: 4 }),
    sensors: { front: laser(), rear: laser([Math.PI, 0, 0], [-0.3, 0, 0.3]) },
    believed: { rear: { calibrate: ['extrinsics', 'timeOffset'] } },
    behaviour: { front: { rate: 5, beams: 180 }, rear: { rate: 5, beams: 180 } },
    duration: 8,
  },
  'velocity-heading': { sensors: { dvl: DVL, antennas: ANTENNAS }, trajectory: 'underwater', duration: 6 },
  'velocity-in-world': { sensors: { doppler: DOPPLER, gnss: GNSS }, trajectory: 'drone', rest: 2, duration: 6 },
  'barometer-magnetometer': {
    sensors: { flow: FLOW, barometer: BAROMETER, compass: COMPASS, gnss: GNSS },
    rig: ORIGIN,
    trajectory: 'drone',
    rest: 2,
    duration: 6,
  },
  'odometry-range': { sensors: { vio: VIO, uwb: UWB }, trajectory: 'drone', duration: 6 },
  'all-sensors': {
    sensors: { wheel: WHEEL, gnss: GNSS, ...STEREO, roof: ROOF },
    behaviour: { left: SLOW_FRAMES, right: SLOW_FRAMES, roof: SPARSE_SCANS, wheel: { jitter: 0.1 } },
    start: 'given',
    duration: 6,
  },
  'stop-and-go': {
    sensors: { wheel: WHEEL, gnss: GNSS },
    trajectory: paced('warehouse', 1, [
      [2, 0],
      [11, 1],
    ]),
    start: 'given',
    duration: 16,
  },
  'fault-fix-jump': {
    sensors: { wheel: WHEEL, gnss: GNSS },
    start: 'given',
    alter: during('gnss', 3, Infinity, fixesOff([40, -20, 0])),
    duration: 14,
  },
  'fault-wheel-slip': { sensors: { wheel: WHEEL, gnss: GNSS }, alter: during('wheel', 6, 8, wheelsTimes(3)) },
  'fault-wheel-unit': { sensors: { wheel: WHEEL }, alter: during('wheel', 0, Infinity, wheelsTimes(30 / Math.PI)) },
  'fault-gyro-unit': {
    sensors: { wheel: WHEEL },
    alter: during('imu', 0, Infinity, ({ gyro }) => ({ gyro: scale(gyro, 180 / Math.PI) })),
    duration: 6,
  },
  'fault-wrong-mount': {
    sensors: { wheel: WHEEL, roof: ROOF },
    believed: { roof: turned(ROOF, [0, 0, Math.PI / 2]) },
    behaviour: { roof: SPARSE_SCANS },
    duration: 8,
  },
  'fault-imu-gaps': {
    sensors: { wheel: WHEEL, gnss: GNSS },
    behaviour: {
      imu: {
        jitter: 0.02,
        outages: [
          [3, 4],
          [6, 11],
        ],
      },
    },
    duration: 16,
  },
  'fault-imu-burst': {
    sensors: { mocap: MOCAP },
    alter: during('imu', 2, 2.3, () => ({ gyro: [3, -2, 4], accel: [60, -40, 20] })),
    duration: 13,
  },
  'fault-silence-and-clock': {
    sensors: { wheel: WHEEL, gnss: GNSS },
    behaviour: { wheel: { outages: [[3, 7]] } },
    alter: during('gnss', 2, Infinity, ({ t }) => ({ t: t - 18 })),
  },
};
