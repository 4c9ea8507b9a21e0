// Whatever valid packets and requests come, in whatever order, the estimator stays whole.
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import t from 'tap';
import { decodeSnapshot } from '#src/estimator/snapshot/snapshot.js';
import { syncCovariance } from '#src/estimator/state/state.js';
import { Random } from '#src/math/random.js';
import { packetChecker } from '#src/protocol/packets.js';
import { parseRig } from '#src/protocol/rig.js';
import { ANTENNAS, BAROMETER, COMPASS, DOPPLER, DVL, FLOW, UWB, VIO } from './aids.js';
import { assertCountsAddUp, CAR, drive, GNSS, IMU, LEFT, MOCAP, RIGHT, ROOF, WHEEL, WHEELS } from './scenario.js';

export const SENSORS = {
  wheel: WHEEL,
  speed: WHEELS.speed,
  gnss: GNSS,
  mocap: MOCAP,
  car: CAR,
  left: { ...LEFT, features: 30 },
  right: { ...RIGHT, features: 30 },
  roof: ROOF,
};
/** The sensors that send a few numbers. */
export const AIDS = {
  dvl: DVL,
  flow: FLOW,
  doppler: DOPPLER,
  vio: VIO,
  barometer: BAROMETER,
  compass: COMPASS,
  antennas: ANTENNAS,
  uwb: UWB,
  gnss: GNSS,
};
const calibrate = ['extrinsics', 'intrinsics', 'timeOffset'];

const FACTORS = [0, -1, 30, 900, 1e5, 1e30, 1e300, 1e-9, 1e-300];
const STRAYS = [0, 1e-5, 0.3, -0.3, 40, -1e9, 1e18, 1e300, -1e300];
const check = packetChecker(parseRig({ sensors: { imu: IMU, ...SENSORS, ...AIDS } }));

/** What is out of all range is refused with an error, which other tests cover. */
function isValid(packet) {
  try {
    return Boolean(check(packet));
  } catch {
    return false;
  }
}

/** Judged as correlations. `slack` allows for a clone that is still an exact copy of the IMU's pose. */
function isPositiveDefinite(data, n, slack = 0) {
  const sigmas = Array.from({ length: n }, (_, i) => Math.sqrt(data[i * n + i]));
  const entry = (i, j) => data[Math.min(i, j) * n + Math.max(i, j)] / (sigmas[Math.min(i, j)] * sigmas[Math.max(i, j)]);
  const rows = sigmas.map((_, i) => sigmas.map((_, j) => entry(i, j) + (i === j ? slack : 0)));
  return sigmas.every((sigma) => sigma > 0) && new CholeskyDecomposition(new Matrix(rows)).isPositiveDefinite();
}

const isWhole = (estimator) =>
  decodeSnapshot(estimator.snapshot()).life.filters.every(({ trajectory: { state } }) => {
    syncCovariance(state);
    const { data, dimension, blocks } = state.covariance;
    const used = blocks.flatMap(({ offset, size }) => Array.from({ length: size }, (_, k) => offset + k));
    return isPositiveDefinite(
      used.flatMap((i) => used.map((j) => data[i * dimension + j])),
      used.length,
      1e-6,
    );
  });

function spoil(packet, random) {
  const factor = FACTORS[Math.floor(FACTORS.length * random.uniform())];
  const times = (value) => (typeof value === 'number' ? value * factor : value?.map((each) => each && each * factor));
  const spoiled = [
    'gyro',
    'accel',
    'left',
    'right',
    'v',
    'enu',
    'position',
    'uv',
    'points',
    'times',
    'sigma',
    'covariance',
    'velocity',
    'altitude',
    'field',
    'yaw',
    'range',
  ].filter((key) => key in packet);
  return { ...packet, ...Object.fromEntries(spoiled.map((key) => [key, times(packet[key])])) };
}

function abuse(random, choice) {
  const chance = (share) => random.uniform() < share;
  const pick = (options) => options[Math.floor(options.length * random.uniform())];
  const names = Object.keys(choice).filter(() => chance(0.45));
  const sensors = Object.fromEntries(
    names.map((name) => [name, { ...choice[name], ...(chance(0.4) && { calibrate }) }]),
  );
  const link = () => ({
    delay: pick([0, 0, 0.3, 1.2]),
    jitter: pick([0, 0, 0.2]),
    dropRate: pick([0, 0, 0.3]),
    sigma: chance(0.5),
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
    if (chance(rate)) return [spoil(packet, random)].filter(isValid);
    return chance(rate) ? [packet, { ...packet, t: packet.t + pick(STRAYS) }].filter(isValid) : [packet];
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

/** Adds a test of a robot whose sensors, links, spoiled packets and requests the seed draws. */
export function withstandsAbuse(seed, choice) {
  t.test(`seed ${seed}`, async (t) => {
    const scenario = abuse(new Random(seed), choice);
    const wholeness = [];
    const looks = [4, 7, 9.5].map((time) => [time, (estimator) => wholeness.push(isWhole(estimator))]);
    const actions = [...scenario.actions, ...looks].sort((a, b) => a[0] - b[0]);
    const { poses, health, estimator, events, notices } = drive({ ...scenario, actions, seed });
    let isFinite = true;
    JSON.stringify([poses, health, events, notices, estimator.calibration()], (_, value) => {
      isFinite &&= typeof value !== 'number' || Number.isFinite(value);
      return value;
    });
    t.ok(isFinite, 'every number is finite');
    t.ok(
      poses.every(({ covariance }) => isPositiveDefinite(covariance, 6)),
      "every pose's covariance is positive definite",
    );
    t.notOk(wholeness.includes(false), 'so is that of the whole state');
    assertCountsAddUp(t, health);
  });
}
