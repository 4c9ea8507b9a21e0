import t from 'tap';
import { InputError } from '#src/estimator/index.js';
import { MOST_POINTS, thinScan } from '#src/scans/thin.js';
import { freeTrajectory, simulate } from '#src/simulator/index.js';
import { assertWithin } from '../../../../test/support/numeric.js';
import {
  assertCalibrated,
  assertCountsAddUp,
  bodyErrors,
  fly,
  GNSS,
  IMU,
  mount,
  overSeeds,
  ROOF,
  roughMount,
  TILTED,
} from '../../../../test/support/scenario.js';

const scan = (scenario) => fly({ sensors: { roof: ROOF }, duration: 8, ...scenario });

t.test('two LiDARs that are late and out of order share one map', async (t) => {
  const { score, health } = scan({
    sensors: { roof: ROOF, tilted: TILTED },
    behaviour: { roof: { delay: 0.1, jitter: 0.2 }, tilted: { rate: 7, delay: 0.6 } },
  });
  t.ok(score().positionRmse < 0.04, `${score().positionRmse} m`);
  for (const name of ['roof', 'tilted']) t.ok(health.sensors[name].fused > 0.9 * health.sensors[name].received);
  t.equal(health.sensors.roof.weak, undefined);
  assertCountsAddUp(t, health);
});

t.test('de-skewing lowers the error in fast turns, and scans without times work too', async (t) => {
  const error = (pointTimes, pace) =>
    overSeeds(3, (seed) => scan({ seed, pace, behaviour: { roof: { pointTimes } } }).score()).positionRmse;
  const [straightened, distorted, slow] = [error(true, 2), error(false, 2), error(false, 0.3)];
  t.comment(
    `with times: ${straightened.toFixed(3)} m, without: ${distorted.toFixed(3)} m, without at a slow pace: ${slow.toFixed(3)} m`,
  );
  t.ok(straightened < distorted / 3);
  t.ok(slow < 0.15);
});

t.test('after an outage of 3 s the old map is found again', async (t) => {
  for (const seed of [1, 2, 3]) {
    const { score, codes } = scan({ seed, duration: 12, behaviour: { roof: { outages: [[4, 7]] } } });
    t.ok(score({ from: 6.8, to: 7 }).positionRmse > 2 * score({ from: 8 }).positionRmse);
    t.ok(score({ from: 8 }).positionRmse < 0.04);
    t.strictSame(codes, ['started']);
  }
});

t.test('after an outage too long to match, a new map is started', async (t) => {
  const { poses, simulation } = scan({ duration: 32, behaviour: { roof: { outages: [[2, 27]] } } });
  t.equal(poses.at(-1).status, 'tracking');
  t.ok(bodyErrors(poses.at(-1), simulation.truth(poses.at(-1).t)).velocity < 0.1);
});

const SHORT_SIGHTED = { ...ROOF, maxRange: 25 };
const along = (y, z) => [0, 1, 2, 3, 4].map((k) => ({ position: [10 * k, y * (k % 2), z] }));
const CORRIDOR = {
  walls: [
    [-500, -2, 500, -2],
    [-500, 2.5, 500, 2.5],
  ],
  floor: -0.3,
  ceiling: 3,
};

t.test('a corridor leaves the way along it uncertain, and health says so', async (t) => {
  const scenario = {
    sensors: { roof: SHORT_SIGHTED },
    world: CORRIDOR,
    trajectory: freeTrajectory(along(0.5, 0.5), { interval: 5 }),
    duration: 15,
  };
  const mean = overSeeds(8, (seed) => {
    const { poses, simulation, health } = scan({ ...scenario, seed });
    const { position, covariance, t: end } = poses.at(-1);
    const { translation, rotation } = health.sensors.roof.weak;
    t.ok(
      translation.length === 1 && Math.abs(translation[0][0]) > 0.99 && rotation.length === 0,
      'health names the x axis',
    );
    return {
      along: covariance[0] ** 0.5,
      across: covariance[7] ** 0.5,
      nees: (position[0] - simulation.truth(end).p[0]) ** 2 / covariance[0],
    };
  });
  t.ok(mean.along > 10 * mean.across, `${mean.along} m against ${mean.across} m`);
  assertWithin(t, mean.nees, [0.3, 2.5], 'NEES along it');
});

t.test('a single wall holds only the distance to it and two turns', async (t) => {
  const { health, score } = scan({
    sensors: { roof: SHORT_SIGHTED },
    world: { walls: [[-500, 4, 500, 4]] },
    trajectory: freeTrajectory(along(0.5, 0), { interval: 5 }),
  });
  const { translation, rotation } = health.sensors.roof.weak;
  t.ok(translation.length === 2 && translation.every((axis) => Math.abs(axis[1]) < 0.05));
  t.ok(rotation.length === 1 && Math.abs(rotation[0][1]) > 0.99);
  t.ok(score().positionNees < 9, `NEES ${score().positionNees}`);
});

t.test("a LiDAR's mount and time offset converge, and stay inside their sigmas", async (t) => {
  const believed = { tilted: roughMount(TILTED) };
  assertCalibrated(
    t,
    scan({ sensors: { roof: ROOF, tilted: TILTED }, believed, pace: 1.5, duration: 20 }).estimator,
    'tilted',
    TILTED,
  );
});

for (const trajectory of ['drone', 'car', 'rover']) {
  t.test(`a LiDAR starts a ${trajectory} in motion`, async (t) => {
    for (const seed of [1, 2, 3]) {
      const { poses, events, simulation } = scan({ trajectory, seed, start: 'cold', duration: 4 });
      t.match(events, [{ message: /IMU and roof/ }]);
      t.ok(poses[0].t < 1.5);
      const { tilt, velocity } = bodyErrors(poses.at(-1), simulation.truth(poses.at(-1).t));
      t.ok(tilt < 0.03 && velocity < 0.1, `tilt ${tilt}, velocity ${velocity}`);
    }
  });
}

t.test('a LiDAR starts from one scan a second', async (t) => {
  for (const trajectory of ['rover', 'car']) {
    let scans = 0;
    const alter = (packet) => (packet.points && scans++ % 9 > 0 ? [] : [packet]);
    const { poses, events, simulation } = scan({ trajectory, alter, start: 'cold' });
    t.match(events, [{ message: /IMU and roof/ }]);
    const { tilt, velocity } = bodyErrors(poses.at(-1), simulation.truth(poses.at(-1).t));
    t.ok(tilt < 0.03 && velocity < 0.2, `${trajectory}: tilt ${tilt}, velocity ${velocity}`);
  }
});

t.test('a parked robot starts at rest, and its map then moves into ENU with it', async (t) => {
  const { events, score } = scan({ sensors: { roof: ROOF, gnss: GNSS }, start: 'cold', rest: 3, duration: 14 });
  t.match(events, [{ message: /at rest/ }, { code: 'aligned' }]);
  t.ok(score({ from: 12, frame: 'enu' }).positionRmse < 0.25);
});

t.test('the map lies on the walls of the world', async (t) => {
  const world = {
    walls: [
      [-9, -7, 21, -7],
      [21, -7, 21, 22],
      [21, 22, -14, 22],
      [-14, 22, -9, -7],
    ],
    floor: -2,
    ceiling: 10,
  };
  const points = scan({ world, duration: 3 }).estimator.map();
  const nearFloor = Array.from({ length: points.length / 3 }, (_, k) => points.subarray(3 * k, 3 * k + 3)).filter(
    ([x, y, z]) => z < 0 && x > -8 && x < 20 && y > -6 && y < 21,
  );
  t.ok(points.length > 3 * 5000 && nearFloor.length > 500);
  t.ok(nearFloor.every(([, , z]) => Math.abs(z + 2) < 0.15));
  t.equal(fly({ duration: 0.1 }).estimator.map().length, 0, 'no LiDAR, no map');
});

t.test('a scan of 260,000 points is thinned over all its beams, and tracks as well', async (t) => {
  const behaviour = { roof: { beams: 128, columns: 2048, verticalFov: [-0.4, 0.4] } };
  const simulation = simulate({
    rig: { sensors: { imu: IMU, roof: ROOF } },
    trajectory: 'drone',
    duration: 0.3,
    sensors: behaviour,
  });
  const { points } = thinScan(
    [...simulation.packets()].find(({ packet }) => packet.points).packet,
    simulation.rig.sensors.roof,
  );
  assertWithin(t, points.length / 3, [0.7 * MOST_POINTS, MOST_POINTS], 'points kept');
  const beamOf = (k) =>
    Math.round((Math.atan2(points[3 * k + 2], Math.hypot(points[3 * k], points[3 * k + 1])) + 0.4) / (0.8 / 127));
  t.ok(new Set(Array.from({ length: points.length / 3 }, (_, k) => beamOf(k))).size > 120);
  t.ok(scan({ behaviour, duration: 2 }).score().positionRmse < 0.02);
});

t.test('NaN, infinite and zero points are skipped, in every encoding', async (t) => {
  const spoil = (encode) => (packet) => {
    if (!packet.points) return [packet];
    const [points, times] = [
      [NaN, 1, 1, 0, 0, 0, Infinity, 0, 0, ...packet.points],
      [0, 0, 0, ...packet.times],
    ].map((list) => encode(Float32Array.from(list)));
    return [{ ...packet, points, times }];
  };
  const misaligned = (floats) => Buffer.concat([Buffer.alloc(1), Buffer.from(floats.buffer)]).subarray(1);
  const last = (alter) => scan({ duration: 1, alter }).poses.at(-1);
  for (const encode of [
    misaligned,
    (floats) => misaligned(floats).toString('base64'),
    (floats) => JSON.parse(JSON.stringify([...floats])),
  ]) {
    t.strictSame(last(spoil(encode)), last());
  }
});

t.test('a scan that does not fit is refused, and changes nothing', async (t) => {
  const { estimator } = scan({
    sensors: { roof: { ...ROOF, T_imu_sensor: mount([0, 0, 0], [0, 0, 0]) } },
    duration: 0.5,
  });
  const before = estimator.snapshot();
  const cases = [
    [{ points: new Uint8Array(16) }, 'roof.points', /without intensity/],
    [{ points: [1, 2] }, 'roof.points', /multiple of 3/],
    [{ points: [1, 2, 'x'] }, 'roof.points[2]', /float32/],
    [{ points: {} }, 'roof.points', /base64/],
    [{ points: [1, 2, 3], times: [0, 0] }, 'roof.times', /2 times for 1 points/],
    [{}, 'roof.points', /missing/],
  ];
  for (const [fields, path, message] of cases)
    t.match(
      t.throws(() => estimator.push({ sensor: 'roof', t: 0.6, ...fields }), InputError),
      { path, message },
    );
  t.ok(Buffer.from(estimator.snapshot()).equals(before));
});
