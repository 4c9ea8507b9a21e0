import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { LIMITS } from '#src/protocol/limits.js';
import { BASE, inCorridor, inWarehouse, laser, patrol } from '../../support/lasers.js';
import { assertWithin } from '../../support/numeric.js';
import { assertCountsAddUp, bodyErrors, overSeeds } from '../../support/scenario.js';

const withBase = (front = laser()) => ({ base: BASE, front });
const codesOf = ({ diagnosed }) => diagnosed.map(({ code, sensor }) => `${code} ${sensor}`);
const scans = (change) => (packet) => [packet.ranges ? { ...packet, ...change(packet) } : packet];

t.test('with an IMU alone it tracks at any mount near level, and keeps to its floor', async (t) => {
  for (const [name, turn, metres] of [
    ['yawed', [0, 0, 2], 0.03],
    ['upside down', [Math.PI, 0, 0], 0.03],
    ['tilted, so that it sees the floor', [0, 0.25, 0], 0.04],
  ]) {
    const { score, health } = patrol({ sensors: { front: laser(turn) } });
    t.ok(score().positionRmse < metres, `${name}: ${score().positionRmse} m`);
    t.equal(health.status, 'tracking');
    assertCountsAddUp(t, health);
  }
});

t.test('its covariance is honest', async (t) => {
  const mean = overSeeds(5, (seed) => patrol({ seed, sensors: withBase() }).score());
  assertWithin(t, mean.positionNees, [0.7, 4.5], 'position');
  assertWithin(t, mean.orientationNees, [0.7, 4.5], 'orientation');
});

t.test('an upright laser does no harm, and alone keeps no robot tracking', async (t) => {
  const upright = laser([Math.PI / 2, 0, 0], [0, 0, 1]);
  const [alone, aided] = [{ base: BASE }, withBase(upright)].map((sensors) => patrol({ sensors }));
  t.ok(aided.health.sensors.front.fused > 50);
  t.ok(aided.score().positionRmse < 1.2 * alone.score().positionRmse);
  t.not(patrol({ sensors: { front: upright }, duration: 6 }).health.status, 'tracking');
});

t.test('a front and a rear laser, late and out of step, among people', async (t) => {
  const half = { fov: Math.PI, beams: 181 };
  const run = patrol({
    ...inWarehouse({ people: 12 }),
    sensors: { front: laser(), rear: laser([0, 0, 3], [-0.3, 0, 0.3]) },
    behaviour: { front: half, rear: { ...half, rate: 7, delay: 0.2, jitter: 0.1 } },
  });
  t.ok(run.score().positionRmse < 0.03, `${run.score().positionRmse} m`);
  for (const name of ['front', 'rear']) t.ok(run.health.sensors[name].fused > 0.9 * run.health.sensors[name].received);
  t.ok(run.estimator.map().length > 300, 'its landmarks are the local map');
});

t.test('de-skewing lowers the error, and a clockwise scan is as good', async (t) => {
  const error = (scenario) => patrol({ pace: 2, duration: 6, ...scenario }).score().positionRmse;
  const reversed = scans(({ t, angleMin, angleIncrement, timeIncrement, ranges: { length }, ranges }) => ({
    t: t + timeIncrement * (length - 1),
    angleMin: angleMin + angleIncrement * (length - 1),
    angleIncrement: -angleIncrement,
    timeIncrement: -timeIncrement,
    ranges: ranges.toReversed(),
  }));
  const distorted = error({ behaviour: { front: { pointTimes: false } } });
  for (const straightened of [error(), error({ alter: reversed })])
    t.ok(straightened < distorted / 2, `${straightened} m, against ${distorted} m`);
});

t.test('a corridor leaves the way along it free, and health says so', async (t) => {
  const { health, poses } = patrol({ ...inCorridor(), sensors: { front: { ...laser(), maxRange: 20 } }, duration: 8 });
  const { translation, rotation } = health.sensors.front.weak;
  t.ok(translation.length === 1 && Math.abs(translation[0][0]) > 0.99 && rotation.length === 0);
  const { covariance } = poses.at(-1);
  t.ok(covariance[0] > 100 * covariance[7]);
});

t.test('people who walk along a bare corridor do not take the robot with them', async (t) => {
  const people = [0.5, 0.8, 1.2].map((speed, k) => ({
    path: [k + 1, k % 2 ? 1.6 : -1.2, 40, k % 2 ? 1.6 : -1.2],
    speed,
  }));
  const { score, codes } = patrol({ ...inCorridor(people), sensors: withBase() });
  t.ok(score().horizontalRmse < 0.04, `${score().horizontalRmse} m`);
  t.strictSame(codes, ['started']);
});

t.test('the scans win over a gyro and wheels that agree on turns which never happened', async (t) => {
  const lie = (stamp) => (stamp % 3 > 2.8 ? 1.2 : 0);
  const alter = (packet) => {
    if (packet.gyro) return [{ ...packet, gyro: packet.gyro.with(2, packet.gyro[2] + lie(packet.t)) }];
    return [packet.sensor === 'base' ? { ...packet, w: packet.w + lie(packet.t) } : packet];
  };
  const { score, codes, health } = patrol({ sensors: withBase(), alter, behaviour: { front: { rate: 4, sweep: 0 } } });
  t.ok(score().horizontalRmse < 0.1, `${score().horizontalRmse} m`);
  t.strictSame(codes, ['started']);
  t.equal(health.sensors.front.state, 'fusing');
});

t.test('wheels that begin to read too fast cost none of its accuracy', async (t) => {
  for (const factor of [1.15, 1.5, 3]) {
    const alter = (packet) => [packet.sensor === 'base' && packet.t > 4 ? { ...packet, v: factor * packet.v } : packet];
    const { score, health, codes } = patrol({ sensors: withBase(), alter, duration: 16 });
    t.ok(score({ from: 12 }).horizontalRmse < 0.1, `by ${factor}: ${score({ from: 12 }).horizontalRmse} m, ${codes}`);
    t.equal(health.sensors.front.state, 'fusing');
  }
});

t.test('a laser whose driver hangs does not stop the robot', async (t) => {
  let held;
  const alter = scans((packet) => ({ ranges: packet.t < 4 ? (held = packet.ranges) : held }));
  const { score } = patrol({ sensors: withBase(), alter });
  t.ok(score().horizontalRmse < 0.3, `${score().horizontalRmse} m`);
});

t.test('a mirrored or a turned laser is diagnosed', async (t) => {
  for (const turn of [
    [Math.PI, 0, 0],
    [0, 0, Math.PI / 2],
  ]) {
    const run = patrol({ sensors: withBase(laser(turn)), believed: { front: laser([0, 0, 0]) } });
    t.ok(codesOf(run).includes('wrong_mount front'), codesOf(run).join());
  }
});

t.test('a gyro that overstates its turns is not taken for a tilted laser', async (t) => {
  const alter = (packet) => [packet.gyro ? { ...packet, gyro: packet.gyro.map((rate) => 1.8 * rate) } : packet];
  const run = patrol({ alter, pace: 1.5 });
  t.notOk(codesOf(run).includes('wrong_mount front'), codesOf(run).join());
  t.equal(run.health.sensors.front.state, 'fusing');
});

t.test('its yaw, lever and time offset are calibrated, and its height is not', async (t) => {
  const rough = { ...laser([0, 0, 0.43], [0.35, 0.06, 0.15]), timeOffset: 0.025 };
  const believed = { front: { ...rough, calibrate: ['extrinsics', 'timeOffset'] } };
  const { estimator } = patrol({ sensors: withBase(), believed, duration: 15 });
  const { rotation, translation, timeOffset } = estimator.calibration().sensors.front;
  for (const [{ values, sigmas }, k, truth, most] of [
    [rotation, 2, 0.4, 0.005],
    [translation, 0, 0.3, 0.01],
    [translation, 1, 0.1, 0.01],
    [timeOffset, 0, 0.012, 0.003],
  ])
    t.ok(sigmas[k] < most && Math.abs(values[k] - truth) < 4 * sigmas[k], `${values[k]} ± ${sigmas[k]}`);
  t.ok(translation.sigmas[2] > 0.09);
});

t.test('it starts a filter in a turn', async (t) => {
  const { events, poses, simulation } = patrol({ start: 'cold', pace: 2, duration: 6 });
  t.match(events, [{ code: 'started', message: /from the IMU and front/ }]);
  t.ok(bodyErrors(poses.at(-1), simulation.truth(poses.at(-1).t)).velocity < 0.05);
});

t.test('a restored snapshot goes on bit for bit', async (t) => {
  const { simulation } = patrol({ sensors: withBase(), duration: 5 });
  const packets = [...simulation.packets()].map(({ packet }) => packet);
  const first = new Estimator({ ...simulation.rig, initialState: simulation.initialState() });
  const later = packets.splice(packets.length >> 1);
  for (const packet of packets) first.push(packet);
  const second = Estimator.restore(first.snapshot());
  for (const packet of later) for (const each of [first, second]) each.push(packet);
  t.strictSame(second.pose(), first.pose());
});

t.test('bad scans are refused by name, and empty ones are counted', async (t) => {
  const { estimator, health } = patrol({ duration: 2, alter: scans(() => ({ ranges: [null, 0, -1, Infinity, 99] })) });
  t.match(health.sensors.front, { fused: 0, dropped: { unused: Number } });
  const good = { sensor: 'front', t: 2, angleMin: -1, angleIncrement: 0.01, ranges: new Array(200).fill(2) };
  for (const [change, message] of [
    [{ angleMin: -135 }, /angleMin.*radians/],
    [{ angleIncrement: 0 }, /angleIncrement/],
    [{ angleIncrement: 0.5 }, /angleIncrement/],
    [{ timeIncrement: 0.1 }, /timeIncrement/],
    [{ ranges: [1, 'far'] }, /ranges\[1\]/],
    [{ ranges: new Uint8Array(7) }, /7 bytes/],
    [{ ranges: new Float32Array(LIMITS.beams + 1) }, /limit beams/],
  ])
    t.throws(() => estimator.push({ ...good, ...change }), message);
});
