// Whatever valid packets and requests come, in whatever order, the estimator stays whole.
import t from 'tap';
import { Random } from '#src/math/random.js';
import { assertCountsAddUp, CAR, drive, GNSS, LEFT, MOCAP, RIGHT, ROOF, WHEEL, WHEELS } from '../support/scenario.js';

const SEEDS = 24;
const SENSORS = {
  wheel: WHEEL,
  speed: WHEELS.speed,
  gnss: GNSS,
  mocap: MOCAP,
  car: CAR,
  left: { ...LEFT, features: 30 },
  right: { ...RIGHT, features: 30 },
  roof: ROOF,
};
const calibrate = ['extrinsics', 'intrinsics', 'timeOffset'];

function spoil(packet, random) {
  const factor = [0, -1, 30, 1e-9][Math.floor(4 * random.uniform())];
  const times = (value) => (typeof value === 'number' ? value * factor : value?.map((each) => each * factor));
  const spoiled = ['gyro', 'accel', 'left', 'right', 'v', 'enu', 'position', 'uv', 'points'].filter(
    (key) => key in packet,
  );
  return { ...packet, ...Object.fromEntries(spoiled.map((key) => [key, times(packet[key])])) };
}

function abuse(random) {
  const chance = (share) => random.uniform() < share;
  const pick = (options) => options[Math.floor(options.length * random.uniform())];
  const names = Object.keys(SENSORS).filter(() => chance(0.45));
  const sensors = Object.fromEntries(
    names.map((name) => [name, { ...SENSORS[name], ...(chance(0.4) && { calibrate }) }]),
  );
  const link = () => ({
    delay: pick([0, 0, 0.3, 1.2]),
    jitter: pick([0, 0, 0.2]),
    dropRate: pick([0, 0, 0.3]),
    outages: [[3, pick([3, 3.5, 7])]],
  });
  const behaviour = Object.fromEntries(
    ['imu', ...names].map((name) => [
      name,
      { ...link(), ...(name === 'imu' && { rate: pick([10, 100]) }), ...(name === 'roof' && { columns: 60 }) },
    ]),
  );
  const rate = pick([0, 0.003, 0.05]);
  const alter = (packet) => {
    if (chance(rate)) return [spoil(packet, random)];
    return chance(rate) ? [packet, { ...packet, t: packet.t + pick([0, 1e-5, 0.3, -0.3, 40, -1e9]) }] : [packet];
  };
  const estimator = {
    window: pick([0.1, 1, 3]),
    interpolationOrder: pick([1, 3, 9]),
    cloneRate: pick(['dynamic', 1, 15]),
    trackWindow: pick([0.1, 2]),
    landmarks: pick([0, 10]),
  };
  const requests = [
    (running) => running.reset(),
    (running) => running.flush(),
    (running) =>
      running.configure({
        estimator: { window: pick([0.2, 2]), landmarks: pick([0, 5]), interpolation: 'polynomial' },
      }),
    (running) =>
      running.configure({ sensors: Object.fromEntries(names.map((name) => [name, { enabled: chance(0.6) }])) }),
    (running) =>
      running.setCalibration({
        sensors: Object.fromEntries(
          names.map((name) => [name, { timeOffset: random.gaussian(0.3), calibrate: chance(0.5) ? calibrate : [] }]),
        ),
      }),
    (running) => running.map(),
  ];
  const actions = [2, 5, 6.5, 8].map((time) => [time, pick(requests)]);
  return {
    sensors,
    behaviour,
    alter,
    actions,
    rig: { estimator },
    start: pick(['given', 'local', 'cold']),
    rest: pick([0, 2]),
    trajectory: pick(['rover', 'car']),
    duration: 10,
  };
}

for (let seed = 1; seed <= SEEDS; seed++) {
  t.test(`seed ${seed}`, async (t) => {
    const { poses, health, estimator } = drive({ ...abuse(new Random(seed)), seed });
    let isFinite = true;
    JSON.stringify([poses, health, estimator.calibration()], (_, value) => {
      isFinite &&= typeof value !== 'number' || Number.isFinite(value);
      return value;
    });
    t.ok(isFinite, 'every number is finite');
    t.ok(
      poses.every(({ covariance }) => [0, 7, 14, 21, 28, 35].every((k) => covariance[k] > 0)),
      'every variance is positive',
    );
    assertCountsAddUp(t, health);
  });
}
