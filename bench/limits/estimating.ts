import { encode as encodePng } from 'fast-png';
import { Estimator } from '#src/estimator/index.js';
import { Random } from '#src/math/random.js';
import { LIMITS } from '#src/protocol/limits.js';
import { parseRig, type RigInput } from '#src/protocol/rig.js';
import { checkRigSize } from '#src/protocol/rig-size.js';
import type { Packet, SensorInput } from '#src/protocol/sensors/index.js';
import { simulate } from '#src/simulator/index.js';
import { cpuMilliseconds, round } from '../measure.js';
import { AHEAD, mount } from '../mounts.js';

const imu = { type: 'imu' } as const;
const PARKED = { t: 0, position: [0, 0, 0], orientation: [0, 0, 0, 1] } as RigInput['initialState'];
const calibrate: ('extrinsics' | 'intrinsics' | 'timeOffset')[] = ['extrinsics', 'intrinsics', 'timeOffset'];

const camera = (width: number, height: number, features: number): SensorInput => ({
  type: 'camera',
  T_imu_sensor: mount(AHEAD, [0, 0, 0]),
  resolution: [width, height],
  intrinsics: [0.6 * width, 0.6 * width, width / 2, height / 2],
  features,
});
const several = (count: number, sensor: SensorInput): RigInput['sensors'] =>
  Object.fromEntries(Array.from({ length: count }, (_, k) => [`${sensor.type}${k}`, sensor]));
const sample = (t: number): Packet => ({ sensor: 'imu', t, gyro: [0, 0, 0.3], accel: [1, 0, 9.81] });

function run(rig: RigInput, packets: Iterable<Packet>): object {
  checkRigSize(parseRig(rig));
  const estimator = new Estimator(rig, { isStepwise: true });
  let [longest, bytes] = [0, 0];
  const time = (work: () => void): void => void (longest = Math.max(longest, cpuMilliseconds(work)));
  for (const packet of packets) {
    time(() => estimator.push(packet));
    while (estimator.isBusy) time(() => estimator.step());
  }
  const checkpointMs = round(
    cpuMilliseconds(() => (bytes = estimator.snapshot().length)),
    0,
  );
  const { status } = estimator.health();
  return { status, milliseconds: round(longest, 0), checkpointMs, checkpointMiB: round(bytes / 2 ** 20, 1) };
}

/** @param isCold it finds its own start, and then catches up */
function driven(
  aiding: RigInput['sensors'],
  estimator: RigInput['estimator'],
  duration: number,
  isCold = false,
): object {
  const rig = { sensors: { imu, ...aiding }, estimator };
  const simulation = simulate({ rig, trajectory: 'car', seed: 1, duration });
  function* packets(): Generator<Packet> {
    for (const { packet } of simulation.packets()) yield packet;
  }
  return run({ ...rig, initialState: isCold ? undefined : simulation.initialState() }, packets());
}

/** Packets whose stamps are microseconds apart, ahead of the IMU, which then passes them. */
function* bunched(count: number, packetAt: (t: number, k: number) => Packet): Generator<Packet> {
  for (let k = 0; k < 20; k++) yield sample(k / 100);
  for (let k = 0; k < count; k++) yield packetAt(0.3 + 2e-6 * k, k);
  for (let k = 20; k < 200; k++) yield sample(k / 100);
}

const random = new Random(1);
const noise = (length: number, size: number): number[] => Array.from({ length }, () => size * random.uniform());
const parked = (aiding: RigInput['sensors'], estimator = {}): RigInput => ({
  sensors: { imu, ...aiding },
  estimator,
  initialState: PARKED,
});

function images(width: number, height: number, count: number, asPng: boolean): object {
  const tiles = noise(1 << 16, 255);
  const data = new Uint8Array(width * height).map(
    (_, k) => tiles[(((k / width) >> 4) * 257 + ((k % width) >> 4)) & 0xffff],
  );
  const picture = asPng ? { image: encodePng({ width, height, data, channels: 1 }) } : { pixels: data };
  return run(
    parked({ eye: camera(width, height, 2000) }),
    bunched(count, (t) => ({ sensor: 'eye', t, ...picture })),
  );
}

function tracks(count: number, isFresh: boolean): object {
  const uv = noise(2 * count, 480);
  const idsOf = (k: number): number[] => Array.from({ length: count }, (_, id) => id + (isFresh ? k * count : 0));
  return run(
    parked({ eye: camera(640, 480, 200) }),
    bunched(1000, (t, k) => ({ sensor: 'eye', t, ids: idsOf(k), uv })),
  );
}

export const ESTIMATING: Record<string, () => object> = {
  'rig: the largest state, with wheels and GNSS': () =>
    driven({ wheel: { type: 'wheel', input: 'twist' }, gnss: { type: 'gnss' } }, { window: 10, cloneRate: 26 }, 11),
  'rig: the largest state, with a camera of 2000 features': () =>
    driven({ eye: camera(1280, 720, 2000) }, { trackWindow: 5.4, cloneRate: 30, landmarks: 200 }, 6),
  'rig: the most sensors, all calibrated': () =>
    driven(several(LIMITS.sensors - 1, { type: 'pose', calibrate }), {}, 0.5),
  'start: the most cameras': () => driven(several(LIMITS.cameras, camera(752, 480, 200)), {}, 3, true),
  'start: the most LiDARs': () => driven(several(LIMITS.lidars, { type: 'lidar' }), {}, 2.5, true),
  'start: the most lasers': () => driven(several(LIMITS.sensors - 1, { type: 'laser' }), {}, 2.5, true),
  'start: the most receivers': () =>
    driven(several(LIMITS.sensors - 1, { type: 'gnss', calibrate: ['extrinsics', 'timeOffset'] }), {}, 2.5, true),
  'start: the most pose sensors': () => driven(several(LIMITS.sensors - 1, { type: 'pose', calibrate }), {}, 1.5, true),
  'start: the most wheels': () => driven(several(LIMITS.sensors - 1, { type: 'wheel', input: 'twist' }), {}, 1.5, true),
  'start: the most odometries': () => driven(several(LIMITS.sensors - 1, { type: 'odometry' }), {}, 1.5, true),
  'start: the most LiDARs, with a receiver': () =>
    driven({ ...several(LIMITS.lidars, { type: 'lidar' }), gnss: { type: 'gnss' } }, {}, 1.5, true),
  'bunched: IMU samples without a filter': () =>
    run(
      { sensors: { imu } },
      Array.from({ length: 200_000 }, (_, k) => sample(2e-6 * k)),
    ),
  'bunched: 10 s of IMU samples at 10 kHz': () =>
    run(
      parked({}, { window: 10 }),
      Array.from({ length: 100_000 }, (_, k) => sample(1e-4 * k)),
    ),
  'bunched: poses': () =>
    run(
      parked({ mocap: { type: 'pose' } }),
      bunched(20_000, (t) => ({ sensor: 'mocap', t, position: [0, 0, 0], orientation: [0, 0, 0, 1] })),
    ),
  'bunched: scans': () => {
    const points = Float32Array.from(noise(3 * 100_000, 20), (value, k) => (k % 10 === 0 ? value : k % 4 ? value : 0));
    return run(
      parked({ roof: { type: 'lidar' } }),
      bunched(250, (t) => ({ sensor: 'roof', t, points })),
    );
  },
  'bunched: frames of 500 tracks': () => tracks(500, false),
  'bunched: frames of the most tracks': () => tracks(LIMITS.tracks, false),
  'bunched: frames of the most tracks, all new': () => tracks(LIMITS.tracks, true),
  'bunched: the largest images': () => images(4096, 3072, 8, false),
  'image: the largest PNG': () => images(4096, 3072, 1, true),
};
