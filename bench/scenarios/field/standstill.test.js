import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { Filter } from '#src/estimator/filter/filter.js';
import { givenStart } from '#src/estimator/init/start.js';
import { createMemory } from '#src/estimator/snapshot/memory.js';
import { traitsOf } from '#src/estimator/sensors/index.js';
import { RigContext } from '#src/estimator/context/rig-context.js';
import { createState, partOf } from '#src/estimator/state/state.js';
import { variances } from '#src/estimator/state/covariance.js';
import { update } from '#src/estimator/state/update.js';
import { IDENTITY } from '#src/math/mat3.js';
import { add, distance, ZERO } from '#src/math/vec3.js';
import { freeTrajectory, groundTrajectory, simulate } from '#src/simulator/index.js';
import { assertWithin } from '../../../test/support/numeric.js';
import {
  assertCountsAddUp,
  bodyErrors,
  drive,
  GNSS,
  IMU,
  LEFT,
  MOCAP,
  overSeeds,
  ROOF,
  STEREO,
  TIGHT,
  WHEEL,
} from '../../../test/support/scenario.js';
import { paced } from '../../../test/support/stops.js';

const RIGS = {
  wheels: { wheel: WHEEL },
  'wheels and GNSS': { wheel: WHEEL, gnss: GNSS },
  GNSS: { gnss: GNSS },
  'a pose sensor': { mocap: MOCAP },
  'one camera': { left: { ...LEFT, features: 40 } },
  'two cameras': { left: { ...STEREO.left, features: 30 }, right: { ...STEREO.right, features: 30 } },
  'a LiDAR': { roof: ROOF },
};
const RATES = { imu: 50, wheel: 50, gnss: 5, mocap: 10, left: 10, right: 10, roof: 5 };
/** At 1 m/s. */
const LINE = groundTrajectory(
  [0, 1, 2, 3, 4].map((k) => ({ position: [80 * k, 60 * k, 0] })),
  { interval: 100 },
);

/** As `drive`, at low rates. `rests` are the times, four a second, at which health said `atRest`. */
function run({ sensors, duration, ...scenario }) {
  const rests = [];
  const look = (time) => [time, (estimator) => estimator.health().atRest && rests.push(time)];
  const result = drive({
    sensors,
    duration,
    sigma: TIGHT,
    behaviour: Object.fromEntries(['imu', ...Object.keys(sensors)].map((name) => [name, { rate: RATES[name] }])),
    actions: Array.from({ length: 4 * duration }, (_, k) => look(k / 4)),
    ...scenario,
  });
  return { ...result, rests, between: (from, to) => result.poses.filter((pose) => pose.t >= from && pose.t <= to) };
}

const reach = (positions) => Math.max(...positions.map((position) => distance(position, positions[0])));
const moved = (poses) => reach(poses.map(({ position }) => position));
const sigmaOf = ({ covariance }, k) => Math.sqrt(covariance[7 * k]);
const zeroWheelsFrom = (from) => (packet) => [
  packet.sensor === 'wheel' && packet.t > from ? { ...packet, left: 0, right: 0 } : packet,
];

/** Seconds until the hold begins, and seconds parked. */
const STOPS = {
  wheels: [4, 10],
  'wheels and GNSS': [4, 30],
  GNSS: [50, 300],
  'a pose sensor': [5, 20],
  'one camera': [5, 45],
  'two cameras': [5, 7],
  'a LiDAR': [4, 6],
};
for (const [name, [patience, parked]] of Object.entries(STOPS)) {
  t.test(`a robot with ${name} that parks after a drive`, async (t) => {
    // Given a robot that has been driving,
    const [stop, go] = [5, 5 + parked];
    // when it parks, and later drives on,
    const changes = [
      [stop - 3, 0],
      [go, 1],
    ];
    const { rests, between, diagnosed, codes, score, health } = run({
      sensors: RIGS[name],
      trajectory: paced('warehouse', 1, changes),
      duration: go + 3,
    });
    // then it is held all the while, stays put, and grows neither surer nor less sure of its place.
    assertWithin(t, rests[0], [stop, stop + patience], 'held');
    assertWithin(t, rests.at(-1), [go - 0.3, go + 0.8], 'let go');
    t.equal(rests.length, 4 * (rests.at(-1) - rests[0]) + 1, 'without a break');
    const poses = between(rests[0], go);
    t.ok(moved(poses) < 0.05);
    t.ok(reach(poses.map(({ odom }) => odom.position)) < 0.05);
    assertWithin(t, sigmaOf(poses.at(-1), 0) / sigmaOf(poses[0], 0), [0.4, 2], 'sigma');
    t.ok(score({ from: go }).positionNees < 12);
    t.ok(poses.every(({ status }) => status === 'tracking'));
    t.strictSame([diagnosed, codes], [[], ['started']]);
    assertCountsAddUp(t, health);
  });
}

for (const name of ['wheels', 'GNSS', 'a pose sensor', 'one camera', 'a LiDAR']) {
  t.test(`a robot with ${name} that cruises and then creeps`, async (t) => {
    // Given a robot that cruises along a straight line, so that its IMU reads as at rest,
    // when it slows to 2 cm/s,
    const duration = name === 'GNSS' ? 90 : 11;
    const { rests } = run({ sensors: RIGS[name], trajectory: paced(LINE, 1, [[3, 0.02]], 1), duration });
    // then it is never held.
    t.strictSame(rests, []);
  });
}

t.test('a creep that begins too gently for the IMU', async (t) => {
  // Given a parked robot with noisy wheels,
  // when it eases into 2 cm/s,
  const trajectory = paced(LINE, 0, [[10, 0.02]]);
  const { rests, score } = run({ sensors: RIGS.wheels, trajectory, duration: 25 });
  // then the wheels end the hold, and the covariance covers what it hid.
  assertWithin(t, rests.at(-1), [10, 17]);
  t.ok(score({ from: 18 }).positionNees < 8);
});

t.test('a creep that nothing can see', async (t) => {
  // Given an IMU alone, which starts at what seems to be rest,
  // when the robot is in truth creeping at 2 cm/s,
  const { poses } = run({ sensors: {}, start: 'cold', trajectory: paced(LINE, 0.02, []), duration: 60 });
  // then the covariance covers the 1.2 m that it went.
  t.ok(moved(poses) < 0.05);
  assertWithin(t, 1.2 / sigmaOf(poses.at(-1), 0), [1, 2.5]);
});

t.test('a turn on the spot that is too slow for a jolt', async (t) => {
  // Given a parked robot whose only witness does not see turns,
  const spin = freeTrajectory(
    [0, 1, 2, 3].map((yaw) => ({ position: ZERO, yaw })),
    { interval: 1 },
  );
  // when it turns at half a degree a second,
  const trajectory = paced({ ...spin, at: (time) => spin.at(1 + time) }, 0, [[20, 0.009]], 1);
  const sensors = { mocap: { ...MOCAP, T_imu_sensor: undefined } };
  const { rests, score } = run({ sensors, trajectory, duration: 35 });
  // then the hold ends, and the turn is not taken for a bias.
  assertWithin(t, rests.at(-1), [20, 24]);
  t.ok(score({ from: 30 }).orientationRmse < 0.005);
});

t.test('stop and go', async (t) => {
  // Given a robot with wheels,
  // when it stops twice, with and without the hold,
  const changes = [3, 12, 17, 26].map((time, k) => [time, k % 2]);
  const [held, free] = [true, false].map((holdAtRest) =>
    overSeeds(6, (seed) => {
      const scenario = { sensors: RIGS.wheels, trajectory: paced('warehouse', 1, changes), duration: 30, seed };
      const { score, rests } = run({ ...scenario, rig: { estimator: { holdAtRest } } });
      return { ...score(), seconds: rests.length / 4 };
    }),
  );
  // then the hold makes it more accurate, and no more confident than that.
  t.ok(held.seconds > 5);
  t.equal(free.seconds, 0);
  t.ok(held.positionRmse < free.positionRmse);
  assertWithin(t, held.positionNees, [1.5, 5], 'position');
  assertWithin(t, held.orientationNees, [1.5, 5], 'orientation');
});

t.test('a long rest does not show the heading', async (t) => {
  // Given a robot that knows its heading to 0.1 rad, and its place to a metre,
  // when it stands under a receiver for minutes,
  const scenario = { trajectory: 'warehouse', rest: 200, duration: 90, sigma: { orientation: 0.1, position: 1 } };
  const { poses } = run({ sensors: RIGS['wheels and GNSS'], ...scenario });
  // then the heading is as unsure as it was, and the place is no surer than the first seconds of fixes made it.
  t.ok(sigmaOf(poses.at(-1), 5) > 0.09);
  t.ok(sigmaOf(poses.at(-1), 0) > 0.05);
});

t.test('wheels that read zero on a robot that moves', async (t) => {
  // Given a parked robot, and one that drives,
  // when the first is carried off, and the second's wheels lock and skid,
  const carried = run({
    sensors: RIGS['wheels and GNSS'],
    trajectory: paced(LINE, 0, [[5, 0.5]], 1),
    duration: 25,
    alter: zeroWheelsFrom(0),
  });
  const skidding = run({ sensors: RIGS.wheels, trajectory: LINE, duration: 8, alter: zeroWheelsFrom(3) });
  // then neither is held.
  t.ok(carried.rests[0] < 2, 'wheels that read exactly 0 are believed at once');
  t.ok(carried.rests.at(-1) < 5.5);
  t.ok(carried.score({ from: 10 }).positionRmse < 0.5);
  t.strictSame(skidding.rests, []);
});

t.test('a wild fix and a jolt at a parked robot', async (t) => {
  // Given a robot that started at rest with GNSS alone,
  // when one fix is 50 m off, and later someone gets in,
  const alter = (packet) => {
    if (packet.enu && Math.abs(packet.t - 5) < 0.1) return [{ ...packet, enu: add(packet.enu, [50, 0, 0]) }];
    const isJolt = packet.accel && packet.t > 10 && packet.t < 11;
    return [isJolt ? { ...packet, accel: add(packet.accel, [2 * Math.cos(2 * Math.PI * packet.t), 0, 0]) } : packet];
  };
  const { health, poses } = run({ sensors: RIGS.GNSS, start: 'cold', rest: 100, duration: 20, alter });
  // then the hold goes on.
  t.match(health, { atRest: true, status: 'tracking' });
  t.ok(moved([poses[0], poses.at(-1)]) < 0.05);
});

t.test('a snapshot taken at rest', async (t) => {
  // Given a parked robot that is being held,
  const sensors = { ...RIGS['wheels and GNSS'], ...RIGS['one camera'] };
  const scenario = { sensors, trajectory: 'warehouse', rest: 7, duration: 9 };
  let copy;
  const restore = (estimator) => {
    t.ok(estimator.health().atRest);
    copy = Estimator.restore(estimator.snapshot());
  };
  // when a copy is restored from a snapshot, and both drive off,
  const alter = (packet) => (copy?.push(packet), [packet]);
  const { estimator } = run({ ...scenario, actions: [[5, restore]], alter });
  // then they agree to the bit.
  t.strictSame(copy.pose(), estimator.pose());
});

for (const [name, sensors] of Object.entries({ ...RIGS, 'an IMU alone': {} })) {
  t.test(`a still robot with ${name} is switched on`, async (t) => {
    // Given a robot that stands still,
    // when it is switched on,
    let waitingFor;
    const actions = [[0.05, (estimator) => ({ waitingFor } = estimator.health())]];
    const duration = name === 'one camera' ? 12 : 4;
    const { poses, health, diagnosed } = run({
      sensors,
      start: 'cold',
      trajectory: 'warehouse',
      rest: 100,
      duration,
      actions,
    });
    // then it has a pose within 2 s, health says what is missing until then, and nothing is diagnosed.
    t.ok(poses[0].t < 2);
    t.match(waitingFor, /second at rest/);
    t.match(health, { status: 'tracking', atRest: true });
    t.strictSame(diagnosed, []);
  });
}

t.test('a robot that cannot start', async (t) => {
  // Given one camera, which shows no scale,
  // when the robot is switched on in flight,
  const { health } = run({ sensors: RIGS['one camera'], start: 'cold', trajectory: 'drone', duration: 7 });
  // then a diagnosis says what it needs.
  t.match(health, { status: 'initializing', diagnoses: [{ code: 'no_start', fix: /second at rest/ }] });
});

for (const [name, speedError] of [
  ['wheels', 0.1],
  ['GNSS', 1],
]) {
  t.test(`joining a turn at 10 m/s with ${name}`, async (t) => {
    // Given a car on a circle of 40 m,
    const corners = Array.from({ length: 12 }, (_, k) => (k * Math.PI) / 6);
    const trajectory = groundTrajectory(
      corners.map((angle) => ({ position: [40 * Math.sin(angle), 40 - 40 * Math.cos(angle), 0] })),
      { interval: (4 * Math.PI) / 6, closed: true },
    );
    // when it is switched on,
    const { poses, simulation, codes } = run({ sensors: RIGS[name], start: 'cold', trajectory, duration: 5 });
    // then it has a pose within 2 s, and the right speed by 5 s.
    const pose = poses.at(-1);
    t.ok(poses[0].t < 2);
    t.notOk(codes.includes('reset'));
    t.ok(Math.abs(Math.hypot(...pose.velocity) - 10) < speedError);
    if (name === 'wheels') t.ok(bodyErrors(pose, simulation.truth(pose.t)).tilt < 0.03);
  });
}

t.test('height with wheels', async (t) => {
  // Given wheels and an IMU with the default settings,
  const sensors = { imu: { type: 'imu' }, wheel: { type: 'wheel', radii: [0.3, 0.3], baseline: 1.5 } };
  const heightOf = (trajectory, wheel) => {
    const scenario = { sensors: { ...sensors, wheel: { ...sensors.wheel, ...wheel } }, start: 'cold', duration: 30 };
    const { poses, simulation } = run({ ...scenario, trajectory });
    const path = poses.map((pose) => simulation.truth(pose.t).p);
    const metres = path.slice(1).reduce((sum, p, k) => sum + distance(p, path[k]), 0);
    const climb = path.at(-1)[2] - path[0][2];
    const error = Math.abs(poses.at(-1).position[2] - poses[0].position[2] - climb);
    return { climb, share: error / metres, sigmas: error / sigmaOf(poses.at(-1), 2) };
  };
  // when the robot drives on a level floor, up a ramp of 10%, and along a line that never shows the IMU's tilt,
  const ramp = groundTrajectory(
    [
      [0, 0, 0],
      [6, 0, 0],
      [9, 5, 0],
      [5, 9, 0],
      [-2, 9, 0],
      [-9, 9, 0.7],
      [-16, 9, 1.4],
      [-23, 9, 2.1],
      [-30, 9, 2.1],
    ].map((position) => ({ position })),
    { interval: 4 },
  );
  // then the height is right to 1% of the distance; on the line it is honest, and right if the floor is declared level.
  t.ok(heightOf('warehouse').share < 0.01);
  const climbed = heightOf(ramp);
  t.ok(climbed.climb > 2 && climbed.share < 0.01);
  t.ok(heightOf(LINE).sigmas < 3);
  t.ok(heightOf(LINE, { planar: true }).share < 0.001);
});

t.test('the covariance after a long rest', async (t) => {
  // Given a parked robot whose wheels claim to be all but exact,
  const sensors = { wheel: { ...WHEEL, noise: 1e-6, slip: { speed: 1e-6, angle: 1e-6 } } };
  // when it rests for two minutes,
  const behaviour = { imu: { rate: 20 }, wheel: { rate: 10 } };
  const { poses, health } = run({
    sensors,
    trajectory: 'warehouse',
    rest: 1000,
    duration: 120,
    behaviour,
    actions: [],
  });
  // then every covariance is positive definite.
  const isDefinite = ({ covariance }) =>
    new CholeskyDecomposition(Matrix.from1DArray(6, 6, covariance)).isPositiveDefinite();
  t.ok(poses.every(isDefinite));
  t.match(health, { atRest: true, resets: 0 });
  t.equal(health.sensors.wheel.dropped.numeric, undefined);
});

t.test('a variance that would vanish', async (t) => {
  // Given a position that is known to 10 micrometres,
  const each = (value) =>
    Object.fromEntries(['rotation', 'position', 'velocity', 'gyroBias', 'accelBias'].map((key) => [key, value]));
  const state = createState({ ...each(ZERO), R: IDENTITY, p: ZERO, v: ZERO }, each([1e-5, 1e-5, 1e-5]));
  const position = partOf(state.imu, 'position');
  // when it is measured to a nanometre,
  update(state, { columns: [position.offset], H: [1], residual: [0], noise: [1e-18] });
  // then its variance stops at the floor.
  t.equal(variances(state.covariance, position)[0], 1e-16);
});

t.test('an update that cannot be computed', async (t) => {
  // Given a filter with a pose sensor,
  const simulation = simulate({ rig: { sensors: { imu: IMU, mocap: MOCAP } }, trajectory: 'drone', duration: 1 });
  const memory = createMemory(simulation.rig);
  const context = new RigContext(memory.context, traitsOf);
  const [first, ...packets] = [...simulation.packets()].map(({ packet }) => packet);
  const start = givenStart(context, simulation.initialState(), 0);
  const filter = Filter.start(context, start, start.estimates[0], first, memory.life.calibrations);
  // when one innovation has no Cholesky factor, which the packet's check would have prevented,
  packets.find(({ sensor }) => sensor === 'mocap').covariance = Array.from({ length: 36 }, (_, k) =>
    k % 7 ? 1 : 1e-4,
  );
  for (const packet of packets) filter[packet.sensor === 'imu' ? 'advance' : 'accept'](packet);
  // then it is skipped and counted, and the filter goes on.
  t.strictSame(filter.records.mocap.counts.dropped, { numeric: 1 });
  t.ok(distance(filter.state.imu.p, simulation.truth(1).p) < 0.03);
});
