// Gaps, disorder, the loss of all aid, and a filter that has gone wrong.
import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { apply, mul } from '#src/math/mat3.js';
import { Random } from '#src/math/random.js';
import { fromQuaternion, toQuaternion, yawRotation } from '#src/math/so3.js';
import { add, distance } from '#src/math/vec3.js';
import { simulate } from '#src/simulator/index.js';
import { assertJumpsAnnounced, assertPassed, during, raised } from '../../../test/support/faults.js';
import { assertWithin } from '../../../test/support/numeric.js';
import {
  assertCountsAddUp,
  bodyErrors,
  CAR,
  drive,
  GNSS,
  IMU,
  LEFT,
  MOCAP,
  overSeeds,
  RIGHT,
  ROOF,
  TIGHT,
  WHEEL,
} from '../../../test/support/scenario.js';
import { startServer } from '../../../test/support/server.js';

const AIDS = {
  wheels: { wheel: WHEEL },
  'GNSS on a car': { gnss: GNSS, car: CAR },
  'a pose sensor': { mocap: MOCAP },
  cameras: { left: { ...LEFT, features: 30 }, right: { ...RIGHT, features: 30 } },
  'a LiDAR': { roof: ROOF },
};
const BOTH = { wheel: WHEEL, gnss: GNSS };
const LIGHT = { left: { rate: 10 }, right: { rate: 10 }, roof: { columns: 120 } };

const sendersOf = (sensors) => Object.keys(sensors).filter((name) => name !== 'car');

/** A rover whose IMU has the behaviour `imu`, and whose other sensors have `aids`. */
const rover = (sensors, { imu = {}, aids, ...scenario }) =>
  drive({
    sensors,
    behaviour: { imu, ...Object.fromEntries(sendersOf(sensors).map((name) => [name, { ...LIGHT[name], ...aids }])) },
    trajectory: 'rover',
    sigma: TIGHT,
    ...scenario,
  });

const speedError = ({ simulation }, pose) => bodyErrors(pose, simulation.truth(pose.t)).velocity;

/** A false turn rate that is too gentle for a burst, and turns the filter's gravity on its side. */
const wreck = (from) => during('imu', from, from + 1, ({ gyro }) => ({ gyro: add(gyro, [1.2, 1.2, 0]) }));

function wildBurst(from) {
  const random = new Random(1);
  return during('imu', from, from + 0.3, () => ({
    gyro: add([3, -2, 4], random.gaussian3(10)),
    accel: random.gaussian3(80),
  }));
}

for (const [aid, sensors] of Object.entries(AIDS)) {
  t.test(`short gaps in the IMU, with ${aid}`, async (t) => {
    const mean = overSeeds(2, (seed) => {
      // Given a rover on a bumpy trail,
      // when its IMU falls silent for 0.1 s, and then for 1 s,
      const outages = [
        [1, 1.1],
        [1 + seed / 2, 2 + seed / 2],
      ];
      const run = rover(sensors, { seed, duration: seed === 1 ? 7 : 4.5, imu: { outages } });
      // then the gaps are named and bridged, no other sensor is blamed, and the covariance is honest.
      t.strictSame([run.codes, raised(run)], [['started'], ['imu_gap of imu']]);
      assertWithin(t, run.diagnosed[0].evidence.seconds, [0.09, 0.12], 'the gap');
      if (seed === 1) assertPassed(t, run, ['imu_gap of imu']);
      return run.score({ from: 1.1, to: 4.5 });
    });
    t.ok(mean.positionNees < 7 && mean.orientationNees < 7, `NEES ${mean.positionNees} and ${mean.orientationNees}`);
  });

  t.test(`a gap of 30 s in the IMU, with ${aid}`, async (t) => {
    // Given a rover,
    // when nothing comes for 30 s,
    const gap = { outages: [[1, 31]] };
    const run = rover(sensors, { duration: 34, imu: gap, aids: gap, everyPose: true });
    // then the filter starts again within 2 s, and says why.
    t.match(run.events.slice(1), [
      { code: 'reset', reason: 'imu_gap', message: /gap of 30.0 s/ },
      { code: 'started', reason: 'imu_gap' },
    ]);
    assertWithin(t, run.events[2].t, [31, 33], 'the new start');
    t.equal(run.health.resets, 1);
    assertJumpsAnnounced(t, run);
    assertPassed(t, run, []);
  });

  t.test(`packets out of order and twice, with ${aid}`, async (t) => {
    // Given a rover whose packets come in order, at worst 0.65 s late,
    const runs = (scenario) => [1, 2].map((seed) => rover(sensors, { seed, duration: 4, ...scenario }));
    const ordered = runs({ aids: { delay: 0.65 } });
    // when they overtake each other within that time, the IMU's too, and each comes twice,
    const disorder = { imu: { jitter: 0.05 }, aids: { delay: 0.05, jitter: 0.6 } };
    const shuffled = runs({ ...disorder, alter: (packet) => [packet, packet] });
    // then the error grows by under 10%, each packet counts once, and nothing is diagnosed.
    const error = (both) => both.reduce((sum, { score }) => sum + score({ from: 1.5 }).positionRmse, 0);
    t.ok(error(shuffled) < 1.1 * error(ordered), `${error(shuffled)} m against ${error(ordered)} m`);
    const [run] = shuffled;
    t.ok(
      JSON.stringify(run.poses) === JSON.stringify(rover(sensors, { duration: 4, ...disorder }).poses),
      'the same bits',
    );
    for (const name of ['imu', ...sendersOf(sensors)])
      t.equal(run.health.sensors[name].dropped.duplicate, run.health.sensors[name].received / 2, name);
    assertCountsAddUp(t, run.health);
    assertPassed(t, run, []);
  });

  t.test(`all aid is gone, with ${aid}`, async (t) => {
    // Given a rover that counts as lost at 1 m,
    // when its sensors fall silent at 2 s and come back at 13 s,
    const trajectory = sensors.gnss ? 'car' : 'rover';
    const run = rover(sensors, {
      trajectory,
      duration: 16.5,
      rig: { estimator: { lostSigma: 1 } },
      aids: { outages: [[2, 13]] },
    });
    // then it is dead reckoning a second after the next measurement fell due, then lost, and then tracking again.
    const changes = run.poses.filter((pose, k) => pose.status !== run.poses[k - 1]?.status);
    t.strictSame(
      changes.map(({ status }) => status),
      ['tracking', 'deadReckoning', 'lost', 'tracking'],
    );
    assertWithin(t, changes[1].t, [2, 3.1], 'dead reckoning');
    const variance = ({ covariance }) => covariance[0] + covariance[7] + covariance[14];
    assertWithin(t, variance(changes[2]) - variance(changes[1]), [0.8, 1.2], 'the variance gained until lost');
    assertPassed(t, run, ['no_aiding', ...sendersOf(sensors).map((name) => `silent of ${name}`)]);
  });

  t.test(`a burst of wild IMU samples, with ${aid}`, async (t) => {
    // Given a robot that is tracking,
    // when its IMU reads wildly for 0.3 s,
    const trajectory = sensors.gnss ? 'car' : 'rover';
    const run = rover(sensors, { trajectory, duration: 7, alter: wildBurst(1.5), everyPose: true });
    // then the filter goes back to before the burst and leaves it out, and only the IMU is named.
    t.match(run.events.slice(1), { length: 1, 0: { code: 'recovered', sensor: 'imu' } });
    t.ok(run.events[1].t < 4 && speedError(run, run.poses.at(-1)) < 0.5);
    assertJumpsAnnounced(t, run);
    t.match(run.health, { status: 'tracking', diagnoses: { length: 0 } });
    t.strictSame(
      raised(run).filter((name) => name !== 'no_aiding'),
      ['imu_burst of imu'],
    );
  });

  t.test(`a gyro that wrecks the filter, with ${aid}`, async (t) => {
    // Given a robot that is tracking,
    // when a false turn wrecks its filter,
    const trajectory = sensors.gnss ? 'car' : 'rover';
    const run = rover(sensors, { trajectory, duration: 13.5, alter: wreck(1), everyPose: true });
    // then it does not pass for tracking, and starts again by itself, once.
    const blind = run.poses.filter((pose) => pose.t > 4.5 && pose.t < 7 && pose.status === 'tracking');
    t.ok(blind.length <= 200, 'a chance fit may count for a second');
    t.match(
      run.events.filter(({ code }) => code === 'reset'),
      [{ reason: /rejected|diverged/ }],
    );
    t.equal(run.health.status, 'tracking');
    t.strictSame(
      run.health.diagnoses.filter(({ sensor }) => sensor !== 'imu'),
      [],
    );
    t.ok(speedError(run, run.poses.at(-1)) < 0.5);
    assertJumpsAnnounced(t, run);
    t.ok(raised(run).includes('no_aiding'));
    // At first, wheels that nothing backs cannot be told from wheels that slip.
    t.strictSame(
      raised(run).filter((name) => !/^(no_aiding|rejected|wheel_slip)|of imu$/.test(name)),
      [],
    );
  });
}

t.test('a drone that runs away', async (t) => {
  // Given a drone with slow cameras,
  // when it is wrecked while it turns fast,
  const run = rover(AIDS.cameras, { trajectory: 'drone', seed: 4, duration: 18, alter: wreck(1) });
  // then it starts again.
  t.match(
    run.events.find(({ code }) => code === 'reset'),
    { reason: /diverged|rejected/ },
  );
  t.match(run.health, { status: 'tracking', diagnoses: { length: 0 } });
  t.ok(speedError(run, run.poses.at(-1)) < 0.5);
});

t.test('a gap of 30 s in the IMU alone', async (t) => {
  // Given a rover with wheels and GNSS,
  // when only its IMU falls silent,
  const run = rover(BOTH, { duration: 40, imu: { outages: [[2, 32]] }, everyPose: true });
  // then the IMU is named, and the filter starts again and finds its heading.
  t.strictSame(run.codes, ['started', 'reset', 'started', 'aligned']);
  assertPassed(t, run, ['silent of imu']);
  assertJumpsAnnounced(t, run);
  assertCountsAddUp(t, run.health);
});

t.test('a stray IMU stamp that comes twice', async (t) => {
  // Given a rover,
  // when one sample is stamped a minute ahead, and is sent twice,
  const alter = (packet) =>
    packet.sensor === 'imu' && packet.t === 2 ? [packet, { ...packet, t: 62 }, { ...packet, t: 62 }] : [packet];
  const run = rover(BOTH, { duration: 4, alter });
  // then it is not taken for a gap.
  t.strictSame([run.codes, run.health.sensors.imu.dropped], [['started'], { duplicate: 1, early: 1 }]);
});

t.test('late and shuffled wheels and fixes', async (t) => {
  // Given a rover whose packets come at once,
  const error = (behaviour) =>
    overSeeds(6, (seed) =>
      drive({ sensors: BOTH, trajectory: 'rover', duration: 15, seed, behaviour }).score({ from: 2 }),
    ).positionRmse;
  // when they come late and out of order instead,
  const shuffled = { imu: { jitter: 0.05 }, wheel: { delay: 0.1, jitter: 0.3 }, gnss: { delay: 0.1, jitter: 0.7 } };
  // then even the wait for them costs under 10%.
  t.ok(error(shuffled) < 1.1 * error({}));
});

for (const aid of ['wheels', 'a LiDAR']) {
  t.test(`a knock that the IMU overstates, with ${aid}`, async (t) => {
    // Given a rover,
    // when a knock leaves its velocity 5 m/s off, so that only the floor, or only a part of the motion, still fits,
    const knock = during('imu', 4, 4.05, ({ accel }) => ({ accel: add(accel, [100, 0, 0]) }));
    const run = rover(AIDS[aid], {
      aids: aid === 'wheels' ? {} : { columns: 200 },
      duration: aid === 'wheels' ? 30 : 15,
      alter: knock,
      everyPose: true,
    });
    // then the good sensor is not locked out, nor taken for one in a corridor.
    t.match(run.events[1], { reason: 'rejected' });
    t.ok(speedError(run, run.poses.at(-1)) < 0.1);
    t.match(run.health, { status: 'tracking', diagnoses: { length: 0 } });
    t.notOk(raised(run).includes('weak_geometry of roof'));
    assertJumpsAnnounced(t, run);
  });
}

const TURN = yawRotation(1.5);
const carried = (p) => add(apply(TURN, p), [40, 5, 0]);
const KIDNAPS = {
  gnss: [GNSS, ({ enu }) => ({ enu: carried(enu) })],
  mocap: [
    MOCAP,
    ({ position, orientation }) => ({
      position: carried(position),
      orientation: toQuaternion(mul(TURN, fromQuaternion(orientation))),
    }),
  ],
};
for (const [name, [config, change]] of Object.entries(KIDNAPS)) {
  t.test(`a kidnapped robot, with ${name}`, async (t) => {
    // Given a rover with wheels,
    // when it is suddenly elsewhere and faces another way, and neither its IMU nor its wheels have noticed,
    const run = rover(
      { wheel: WHEEL, [name]: config },
      { duration: name === 'gnss' ? 35 : 13, alter: during(name, 3, 99, change), everyPose: true },
    );
    // then it finds itself there.
    const { position, t: end } = run.poses.at(-1);
    t.ok(distance(position, carried(run.simulation.truth(end).p)) < 0.5);
    t.equal(run.diagnosed[0].code, 'position_jump');
    t.match(run.health, { status: 'tracking', diagnoses: { length: 0 } });
    assertJumpsAnnounced(t, run);
  });
}

t.test('a wreck spares the calibration', async (t) => {
  // Given a car that has learnt the radii of its wheels,
  const radii = (estimator) => estimator.calibration().sensors.wheel.intrinsics.values.slice(0, 2);
  let learnt, kept;
  const noteKept = (estimator) => (kept ??= estimator.health().resets > 0 ? radii(estimator) : undefined);
  // when its filter is wrecked,
  const { codes } = drive({
    sensors: BOTH,
    believed: { wheel: { radii: [0.3, 0.3], calibrate: ['intrinsics'] } },
    alter: wreck(20),
    actions: [
      [20, (estimator) => (learnt = radii(estimator))],
      ...Array.from({ length: 15 }, (_, k) => [20.5 + k / 2, noteKept]),
    ],
    duration: 28,
  });
  // then the next filter starts from them.
  t.ok(codes.includes('reset'));
  t.ok(
    learnt.every((radius, k) => Math.abs(radius - WHEEL.radii[k]) < 0.002),
    'they were learnt',
  );
  t.ok(
    kept.every((radius, k) => Math.abs(radius - learnt[k]) < 0.001),
    'they are kept',
  );
});

t.test('a wreck spares the other robots', async (t) => {
  // Given two robots on one worker of a server,
  const server = await startServer(t);
  const rig = { sensors: { imu: IMU, ...BOTH } };
  const packets = [...simulate({ rig, trajectory: 'car', duration: 14, seed: 1 }).packets()].map(
    ({ packet }) => packet,
  );
  const [wrecked, sound] = [await server.robot('wrecked', rig), await server.robot('sound', rig)];
  // when the filter of one is wrecked,
  const wild = wreck(3);
  for (let k = 0; k < packets.length; k += 500) {
    wrecked.sendJson(packets.slice(k, k + 500).flatMap(wild));
    sound.sendJson(packets.slice(k, k + 500));
  }
  await Promise.all([wrecked.flush(), sound.flush()]);
  // then that one starts again, and the other has the very pose that it would have alone.
  t.match((await server.state('wrecked')).health, { resets: 2, status: 'tracking' }, 'one jump, and one new start');
  const alone = new Estimator(rig);
  for (const packet of packets) alone.push(packet);
  const { pose, health } = await server.state('sound');
  t.strictSame([pose.position, health.resets, health.diagnoses], [alone.pose().position, 0, []]);
});
