import fs from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import t from 'tap';
import { Estimator, InputError } from '#src/estimator/index.js';
import { SNAPSHOT_VERSION } from '#src/estimator/snapshot.js';
import { distance } from '#src/math/vec3.js';
import { simulate } from '#src/simulator/index.js';
import { CAR, GNSS, IMU, LEFT, MOCAP, RIGHT, ROOF, WHEEL } from '../support/scenario.js';

const calibrate = ['extrinsics', 'intrinsics', 'timeOffset'];
const origin = { lat: -33.9, lon: 151.2, alt: 20 };
const imu = { rate: 100, jitter: 0.02 };
const SCENARIOS = {
  'wheels, keyframes and calibration': {
    rig: { origin, sensors: { imu: IMU, wheel: { ...WHEEL, calibrate }, gnss: { ...GNSS, calibrate } } },
    trajectory: 'rover',
    sensors: { imu, wheel: { jitter: 0.1 }, gnss: { delay: 0.6 } },
  },
  'guesses at the heading': {
    rig: { sensors: { imu: IMU, gnss: GNSS, car: CAR } },
    trajectory: 'rover',
    sensors: { imu },
  },
  'images and tracks': {
    rig: {
      sensors: {
        imu: IMU,
        left: { ...LEFT, resolution: [160, 120], intrinsics: [100, 100, 80, 60], features: 30 },
        right: { ...RIGHT, features: 30, calibrate },
      },
    },
    trajectory: 'rover',
    rest: 1.5,
    pullAway: 2,
    sensors: { imu, left: { output: 'pixels', rate: 10, delay: 0.1 }, right: { rate: 10 } },
  },
  scans: {
    rig: { sensors: { imu: IMU, roof: { ...ROOF, calibrate } } },
    trajectory: 'rover',
    sensors: { imu, roof: { rate: 5, columns: 100, delay: 0.2 } },
  },
  'the hold at rest, then poses': {
    rig: { sensors: { imu: IMU, mocap: MOCAP } },
    trajectory: 'drone',
    rest: 3,
    sensors: { imu, mocap: { outages: [[0, 5]] } },
  },
};

/** Everything that an estimator says from packet `from` on. Doubles print as their shortest exact form. */
function transcript(create, packets, from = 0, visit = () => {}) {
  const said = [];
  let index;
  const estimator = create({
    onPose: () => said.push([index, JSON.stringify(estimator.pose())]),
    onEvent: (event) => said.push([index, JSON.stringify(event)]),
  });
  for (index = from; index < packets.length; index++) {
    visit(index, estimator);
    estimator.push(packets[index]);
  }
  return [...said, [index, JSON.stringify([estimator.health(), estimator.calibration()])]];
}

for (const [name, scenario] of Object.entries(SCENARIOS)) {
  t.test(`${name}: a restored estimator continues bit for bit from any packet`, async (t) => {
    const packets = [...simulate({ ...scenario, seed: 3, duration: 7 }).packets()].map(({ packet }) => packet);
    const cuts = new Set([0, 20, ...fc.sample(fc.noBias(fc.nat(packets.length - 1)), { seed: 1, numRuns: 10 })]);
    const snapshots = [];
    const create = (options) => new Estimator(scenario.rig, options);
    const whole = transcript(
      create,
      packets,
      0,
      (index, estimator) => cuts.has(index) && snapshots.push([index, estimator.snapshot()]),
    );
    t.ok(whole.length > 400);
    t.ok(whole.join() === transcript(create, packets).join(), 'taking snapshots changes nothing');
    for (const [cut, snapshot] of snapshots) {
      const rest = transcript((options) => Estimator.restore(snapshot, options), packets, cut);
      t.ok(rest.join() === whole.filter(([index]) => index >= cut).join(), `from packet ${cut}`);
    }
  });
}

t.test('what is not a whole snapshot of a known format is refused', async (t) => {
  const snapshot = new Estimator({ sensors: { imu: IMU } }).snapshot();
  const changed = (at, value) => snapshot.map((byte, k) => (k === at ? value : byte));
  const cases = [
    [new Uint8Array(3), /not a snapshot/],
    [snapshot.subarray(0, -1), /cut short/],
    [changed(60, ~snapshot[60]), /damaged/],
    [changed(8, 200), /Upgrade/],
  ];
  for (const [bytes, message] of cases)
    t.match(
      t.throws(() => Estimator.restore(bytes), InputError),
      { code: 'bad_snapshot', message },
    );
});

const FIXTURES = {
  '.bin': { scenario: SCENARIOS['wheels, keyframes and calibration'], cut: 1.5, frame: 'enu' },
  '-maps.bin.gz': {
    scenario: {
      rig: {
        estimator: { landmarks: 4, trackWindow: 1 },
        sensors: { imu: IMU, left: { ...LEFT, features: 12, calibrate }, roof: ROOF },
      },
      trajectory: 'rover',
      sensors: { imu, left: { rate: 10 }, roof: { rate: 5, columns: 25 } },
    },
    cut: 1.2,
    frame: 'local',
  },
};

// Fixtures are written once, by `WRITE_FIXTURE=1 node test/estimator/snapshot.test.js`, and never again after their release.
for (const [suffix, { scenario, cut, frame }] of Object.entries(FIXTURES)) {
  t.test(`snapshot-N${suffix} of every format opens, and tracks on`, async (t) => {
    const simulation = simulate({ ...scenario, seed: 3, duration: 10 });
    const [before, after] = [true, false].map((isBefore) =>
      [...simulation.packets()].filter(({ arrival }) => arrival < cut === isBefore),
    );
    const fixture = (version) => new URL(`../fixtures/snapshot-${version}${suffix}`, import.meta.url);
    const [pack, unpack] = suffix.endsWith('.gz') ? [gzipSync, gunzipSync] : [Buffer.from, Buffer.from];
    if (process.env.WRITE_FIXTURE) {
      const estimator = new Estimator({
        ...scenario.rig,
        ...(frame === 'local' && { initialState: simulation.initialState() }),
      });
      for (const { packet } of before) estimator.push(packet);
      fs.writeFileSync(fixture(SNAPSHOT_VERSION), pack(estimator.snapshot()));
    }
    for (let version = 1; version <= SNAPSHOT_VERSION; version++) {
      const estimator = Estimator.restore(unpack(fs.readFileSync(fixture(version))));
      t.equal(estimator.map().length > 0, 'roof' in scenario.rig.sensors, 'with its map');
      for (const { packet } of after) estimator.push(packet);
      const pose = estimator.pose();
      t.match(pose, { frame, status: 'tracking', resets: 0 }, `format ${version}`);
      t.ok(distance(pose.position, simulation.truth(pose.t).p) < 0.6);
    }
  });
}
