// One example of each schema in proto/, by the schema's name.
import type { EventMessage, HealthMessage, PoseMessage } from './messages.js';
import type { Flush } from './packets.js';
import type { RigInput } from './rig.js';
import type { Packet } from './sensors/index.js';
import type { ServerConfigInput } from './server-config.js';
import type { IngestReply } from './sockets.js';

const t = 1700000012.5;
const session = 'rover';
const variances = [0.04, 0.04, 0.09, 1e-5, 1e-5, 4e-4];
const covariance = variances.flatMap((variance, i) => variances.map((_, j) => (i === j ? variance : 0)));

export const PACKET_EXAMPLES: Record<string, Packet | Flush | { type: 'checkpoint' }> = {
  imu: { sensor: 'imu', t, seq: 2500, gyro: [0.001, -0.002, 0.1], accel: [0.2, 0.15, 9.81] },
  'imu-gyro': { sensor: 'imu', t, gyro: [0.001, -0.002, 0.1] },
  'imu-accel': { sensor: 'imu', t, accel: [0.2, 0.15, 9.81] },
  'wheel-pair': { sensor: 'wheel', t, left: 4.83, right: 5.17 },
  'wheel-twist': { sensor: 'wheel', t, v: 1.5, w: 0.1 },
  'wheel-speed': { sensor: 'wheel', t, v: 1.5 },
  'gnss-geodetic': { sensor: 'gnss', t, lat: 37.72004, lon: -122.46986, alt: 31.9, sigma: [0.8, 0.8, 1.6], fix: '3d' },
  'gnss-enu': { sensor: 'gnss', t, enu: [12.3, 4.4, 0.3] },
  'gnss-no-fix': { sensor: 'gnss', t, fix: 'none' },
  'camera-tracks': { sensor: 'cam0', t, ids: [17, 18], uv: [301.5, 122.25, 40, 410.75] },
  'camera-image': { sensor: 'cam0', t, image: 'iVBORw0KGgo=' },
  'camera-pixels': { sensor: 'cam0', t, pixels: 'AAECAw==' },
  lidar: { sensor: 'roof', t, points: [4.5, 0.25, -1.5, 4.5, 0.5, -1.5], times: [0, 0.0005] },
  pose: { sensor: 'mocap', t, position: [12.3, 4.4, 0.3], orientation: [0, 0, 0.6, 0.8], covariance },
  velocity: { sensor: 'flow', t, velocity: [1.5, -0.1, null], sigma: [0.05, 0.05, null] },
  odometry: { sensor: 'vio', t, position: [3.2, -0.4, 0.1], orientation: [0, 0, 0.28, 0.96] },
  'barometer-altitude': { sensor: 'baro', t, altitude: 118.4 },
  'barometer-pressure': { sensor: 'baro', t, pressure: 99_910 },
  magnetometer: { sensor: 'compass', t, field: [2.1e-5, -9.5e-6, -4.2e-5] },
  heading: { sensor: 'antennas', t, yaw: 1.287, sigma: 0.005 },
  range: { sensor: 'uwb', t, anchor: 'door', range: 7.42 },
  laser: { sensor: 'front', t, angleMin: -0.02, angleIncrement: 0.02, ranges: [4.5, null, 4.25], timeIncrement: 1e-4 },
  checkpoint: { type: 'checkpoint' },
  flush: { type: 'flush' },
};

const counts = {
  state: 'fusing' as const,
  noiseScale: 1,
  rate: 200,
  delay: 0,
  received: 2500,
  fused: 2400,
  waiting: 0,
  lastFused: t,
};

type Message = PoseMessage | HealthMessage | EventMessage | IngestReply;

export const MESSAGE_EXAMPLES: { [Type in Message['type']]: Extract<Message, { type: Type }> } = {
  pose: {
    type: 'pose',
    session,
    t,
    status: 'tracking',
    frame: 'enu',
    position: [12.3, 4.4, 0.3],
    orientation: [0, 0, 0.6, 0.8],
    velocity: [0.42, 1.44, 0],
    angularVelocity: [0, 0, 0.1],
    covariance,
    geodetic: { lat: 37.72004, lon: -122.46986, alt: 31.9 },
    odom: { position: [13.1, -0.6, 0.1], orientation: [0, 0, 0.28, 0.96] },
    resets: 0,
  },
  health: {
    type: 'health',
    session,
    t,
    status: 'tracking',
    frame: 'enu',
    atRest: false,
    resets: 0,
    clones: 6,
    diagnoses: [],
    sensors: {
      imu: { type: 'imu', ...counts, dropped: { beforeStart: 100 }, innovation: null },
      gnss: {
        type: 'gnss',
        ...counts,
        rate: 5,
        delay: 0.12,
        received: 62,
        fused: 61,
        dropped: { gated: 1 },
        innovation: 0.9,
      },
    },
  },
  event: {
    type: 'event',
    session,
    t,
    code: 'reset',
    reason: 'replaced',
    message: 'The rig was replaced, and the session starts again.',
  },
  resume: { type: 'resume', seq: 2400 },
  ack: { type: 'ack', seq: 3000, durable: true },
  flushed: { type: 'flushed' },
  error: {
    type: 'error',
    code: 'unknown_sensor',
    message:
      'packet 2 of the frame (seq 41): packet.sensor is "gnns", which the rig does not have. Did you mean "gnss"?',
    path: 'packet.sensor',
    fix: 'Did you mean "gnss"?',
    index: 2,
    seq: 41,
  },
};

export const RIG_EXAMPLE: RigInput = {
  sensors: {
    imu: { type: 'imu' },
    wheel: { type: 'wheel', input: 'wheelRates', radii: [0.3, 0.3], baseline: 1, calibrate: ['intrinsics'] },
    gnss: { type: 'gnss', noise: [1, 1, 2] },
  },
};

export const SERVER_CONFIG_EXAMPLE: ServerConfigInput = { port: 8080, origin: { lat: 37.72, lon: -122.47, alt: 31.6 } };
