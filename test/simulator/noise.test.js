import t from 'tap';
import { mulTransposed } from '#src/math/mat3.js';
import { Random } from '#src/math/random.js';
import { compose, invert, transformOf } from '#src/math/se3.js';
import { fromQuaternion, log } from '#src/math/so3.js';
import { norm, scale, sub } from '#src/math/vec3.js';
import { parseRig } from '#src/protocol/rig.js';
import { builtInTrajectory, miscalibrate, simulate } from '#src/simulator/index.js';
import { RandomWalk } from '#src/simulator/random-walk.js';
import { average, largestDifference, rms } from '../support/numeric.js';
import { packetsOf } from '../support/scenario.js';

const sensors = {
  imu: {
    type: 'imu',
    gyroNoise: 1e-3,
    accelNoise: 0.02,
    gyroWalk: 2e-3,
    accelWalk: 0.05,
    gyroBiasSigma: 0.03,
    accelBiasSigma: 0.2,
  },
  wheel: { type: 'wheel', input: 'twist', noise: [0.05, 0.2], scale: [2, 0.5] },
  gnss: { type: 'gnss', noise: [1, 2, 5] },
  mocap: { type: 'pose', noise: { position: 0.03, orientation: 0.004 } },
};
const trajectory = builtInTrajectory('drone');
const turn = (orientation, R) => log(mulTransposed(fromQuaternion(orientation), R));

/** Asserts zero mean, the given sigma and no correlation between neighbours, each to four standard errors. */
function assertWhite(t, values, sigma, name) {
  const slack = 4 / Math.sqrt(values.length);
  t.ok(Math.abs(average(values)) < slack * sigma, `${name} mean`);
  t.ok(Math.abs(rms(values) / sigma - 1) < slack / Math.SQRT2, `${name} sigma`);
  t.ok(
    Math.abs(average(values.slice(1).map((value, i) => value * values[i]))) < slack * sigma ** 2,
    `${name} whiteness`,
  );
}

t.test('every reading has the noise that the rig states', async (t) => {
  const rates = { imu: { rate: 100 }, gnss: { rate: 50, noiseScale: 3 }, mocap: { rate: 50 } };
  const options = { rig: { sensors }, trajectory, seed: 3, duration: 60, sensors: rates };
  const simulation = simulate(options);
  const [noisy, clean] = [packetsOf(simulation), packetsOf(simulate({ ...options, noise: false }))];
  const errors = (sensor, error) =>
    noisy.flatMap((packet, i) => (packet.sensor === sensor ? error(packet, clean[i]) : []));
  const biases = (packet) => simulation.truth(packet.t);

  assertWhite(
    t,
    errors('imu', (a, b) => sub(sub(a.gyro, b.gyro), biases(a).gyroBias)),
    0.01,
    'gyro',
  );
  assertWhite(
    t,
    errors('imu', (a, b) => sub(sub(a.accel, b.accel), biases(a).accelBias)),
    0.2,
    'accel',
  );
  assertWhite(
    t,
    errors('wheel', (a, b) => a.v - b.v),
    0.05,
    'v',
  );
  assertWhite(
    t,
    errors('wheel', (a, b) => a.w - b.w),
    0.2,
    'w',
  );
  [3, 6, 15].forEach((sigma, i) =>
    assertWhite(
      t,
      errors('gnss', (a, b) => a.enu[i] - b.enu[i]),
      sigma,
      `gnss ${i}`,
    ),
  );
  assertWhite(
    t,
    errors('mocap', (a, b) => sub(a.position, b.position)),
    0.03,
    'position',
  );
  assertWhite(
    t,
    errors('mocap', (a, b) => turn(a.orientation, fromQuaternion(b.orientation))),
    0.004,
    'orientation',
  );
});

/** One sensor's packets, each with its exact twin. */
function twins(sensor, options) {
  const rig = { sensors: { imu: { type: 'imu' }, sensor } };
  const common = { rig, trajectory, duration: 40, sensors: { imu: { rate: 1 }, sensor: { rate: 50 } }, ...options };
  const [noisy, clean] = [true, false].map((noise) => packetsOf(simulate({ ...common, noise }), 'sensor'));
  return noisy.map((packet, i) => [packet, clean[i]]);
}

t.test('velocities, heights, fields, headings and ranges have the white noise that the rig states', async (t) => {
  const wrapped = (angle) => Math.asin(Math.sin(angle));
  for (const [sensor, error] of [
    [{ type: 'velocity', noise: 0.3, scale: [2] }, (a, b) => sub(a.velocity, b.velocity)],
    [{ type: 'barometer', noise: 0.7, drift: 1e-9 }, (a, b) => a.altitude - b.altitude],
    [{ type: 'magnetometer', noise: 1e-6 }, (a, b) => sub(a.field, b.field)],
    [{ type: 'heading', noise: 0.1 }, (a, b) => wrapped(a.yaw - b.yaw)],
    [{ type: 'range', noise: 0.2, biasSigma: 1e-9, anchors: { a: [0, 0, 20] } }, (a, b) => a.range - b.range],
  ]) {
    const errors = twins(sensor).flatMap(([a, b]) => error(a, b));
    assertWhite(t, errors, sensor.noise, sensor.type);
  }
});

t.test("a barometer's datum walks, and each anchor keeps a bias of its own", async (t) => {
  const datums = twins({ type: 'barometer', noise: 1e-9, drift: 0.3 }).map(([a, b]) => a.altitude - b.altitude);
  const steps = datums.slice(1).map((datum, i) => datum - datums[i]);
  assertWhite(t, steps, 0.3 / Math.sqrt(50), 'datum');

  const anchors = Object.fromEntries(Array.from({ length: 60 }, (_, i) => [`a${i}`, [i, 0, 20]]));
  const pairs = twins({ type: 'range', noise: 1e-9, biasSigma: 0.4, anchors }, { duration: 0.04 });
  const biases = pairs.map(([a, b]) => a.range - b.range);
  assertWhite(t, biases.slice(0, 60), 0.4, 'biases');
  t.ok(largestDifference(biases.slice(0, 60), biases.slice(60)) < 1e-7);
});

t.test('odometry drifts with the root of the way, and its jitter does not add up', async (t) => {
  const [tiny, stated] = [1e-9, 0.01].map((sigma) => ({ position: 3 * sigma, orientation: sigma }));
  const poses = (config) => twins({ type: 'odometry', ...config }).map((pair) => pair.map(transformOf));
  const drifting = poses({ noise: stated, jitter: tiny });
  const increments = drifting.slice(1).map((pair, i) => pair.map((pose, k) => compose(invert(drifting[i][k]), pose)));
  const [shift, twist] = [(a, b) => sub(a.p, b.p), (a, b) => log(mulTransposed(a.R, b.R))];
  const perRoot = (error, way) => increments.flatMap(([a, b]) => scale(error(a, b), 1 / Math.sqrt(way(b))));
  assertWhite(
    t,
    perRoot(shift, ({ p }) => norm(p)),
    0.03,
    'position',
  );
  assertWhite(
    t,
    perRoot(twist, ({ R, p }) => norm(p) + norm(log(R))),
    0.01,
    'orientation',
  );

  const jittering = poses({ noise: tiny, jitter: stated });
  assertWhite(
    t,
    jittering.flatMap(([a, b]) => shift(a, b)),
    0.03,
    'position jitter',
  );
  assertWhite(
    t,
    jittering.flatMap(([a, b]) => twist(a, b)),
    0.01,
    'orientation jitter',
  );
});

t.test('over many seeds, biases and the initial state scatter as stated', async (t) => {
  const runs = Array.from({ length: 400 }, (_, seed) => simulate({ rig: { sensors }, trajectory, seed }));
  const across = (error) => runs.flatMap((run) => error(run, run.truth(0), run.initialState('enu', { position: 2 })));
  const { sigma } = runs[0].initialState('enu', { position: 2 });

  assertWhite(
    t,
    across((_, start) => start.gyroBias),
    0.03,
    'gyro bias',
  );
  assertWhite(
    t,
    across((_, start) => start.accelBias),
    0.2,
    'accel bias',
  );
  assertWhite(
    t,
    across((run, start) => sub(run.truth(100).gyroBias, start.gyroBias)),
    0.02,
    'gyro walk',
  );
  assertWhite(
    t,
    across((run, start) => sub(run.truth(100).accelBias, start.accelBias)),
    0.5,
    'accel walk',
  );
  assertWhite(
    t,
    across((_, start, state) => sub(state.position, start.p)),
    2,
    'position',
  );
  assertWhite(
    t,
    across((_, start, state) => turn(state.orientation, start.R)),
    sigma.orientation,
    'orientation',
  );
  for (const key of ['velocity', 'gyroBias', 'accelBias']) {
    assertWhite(
      t,
      across((_, start, state) => sub(state[key], start[key])),
      sigma[key],
      key,
    );
  }
  t.equal(parseRig({ sensors, initialState: runs[0].initialState() }).initialState.frame, 'enu');
});

t.test('a miscalibrated rig has scales and hard iron that are wrong by their priors', async (t) => {
  const truth = {
    imu: { type: 'imu' },
    flow: { type: 'velocity', scale: [2], priorSigma: { scale: 0.05 } },
    tracker: { type: 'odometry' },
    compass: { type: 'magnetometer', hardIron: [1e-5, 0, 0], priorSigma: { hardIron: 2e-6 } },
  };
  const draw = (_, seed) => miscalibrate({ sensors: truth }, { seed, level: 2, groups: ['intrinsics'] }).sensors;
  const rigs = Array.from({ length: 100 }, draw);
  assertWhite(
    t,
    rigs.map(({ flow }) => flow.scale[0] / 2 - 1),
    0.1,
    'velocity',
  );
  assertWhite(
    t,
    rigs.map(({ tracker }) => tracker.scale[0] - 1),
    0.06,
    'odometry',
  );
  assertWhite(
    t,
    rigs.flatMap(({ compass }) => sub(compass.hardIron, truth.compass.hardIron)),
    4e-6,
    'hard iron',
  );
});

t.test('a random walk has independent steps, in whatever order it is read', async (t) => {
  const walk = new RandomWalk(new Random(1));
  const path = Array.from({ length: 20_000 }, (_, step) => walk.at(step));
  t.same(path[0], [0, 0, 0]);
  assertWhite(
    t,
    path.slice(1).map(([x], i) => x - path[i][0]),
    1,
    'steps',
  );
  for (const step of [12_345, 1, 4096]) t.strictSame(walk.at(step), path[step]);
});
