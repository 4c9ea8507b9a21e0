import fc from 'fast-check';
import t from 'tap';
import { Estimator, InputError } from '#src/estimator/index.js';
import { simulate } from '#src/simulator/index.js';
import { CAR, GNSS, IMU, LEFT, MOCAP, RIGHT, ROOF, WHEEL } from '../../support/scenario.js';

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
