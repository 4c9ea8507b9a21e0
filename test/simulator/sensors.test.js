// Readings without noise, against the truth's poses alone.
import t from 'tap';
import { EnuFrame } from '#src/math/geodesy.js';
import { apply, applyTransposed, mul, transposedMul } from '#src/math/mat3.js';
import { compose, fromRows, invert, transformPoint } from '#src/math/se3.js';
import { exp, fromQuaternion, log } from '#src/math/so3.js';
import { add, addScaled, cross, distance, lerp, normalize, scale, sub } from '#src/math/vec3.js';
import { packetChecker } from '#src/protocol/packets.js';
import { simulate } from '#src/simulator/index.js';
import { largestDifference } from '../support/numeric.js';
import { mount, packetsOf } from '../support/scenario.js';

const T_imu_sensor = mount([0.4, -0.7, 2.1], [-1.2, 0.3, 0.6]);
const MOUNTED = { T_imu_sensor, timeOffset: 0.13 };

function exact(sensor, { rig, ...options } = {}) {
  const sensors = { imu: { type: 'imu' }, sensor: { ...sensor, ...MOUNTED } };
  const simulation = simulate({
    rig: { ...rig, sensors },
    trajectory: 'rover',
    duration: 10,
    startTime: 100,
    noise: false,
    ...options,
  });
  const packets = packetsOf(simulation, 'sensor').map(packetChecker(simulation.rig));
  const poseAt = (stamp) => compose(simulation.truth(stamp + MOUNTED.timeOffset), fromRows(T_imu_sensor));
  /** The largest error of any packet; Infinity if there are none. */
  const worst = (error) => (packets.length > 0 ? Math.max(...packets.map(error)) : Infinity);
  return { simulation, poseAt, worst };
}

/** A frame's velocity along its own axes, from its poses. */
function ownVelocity(poseAt, time, step = 1e-4) {
  return scale(applyTransposed(poseAt(time).R, sub(poseAt(time + step).p, poseAt(time - step).p)), 0.5 / step);
}

for (const trajectory of ['car', 'rover', 'drone']) {
  t.test(`the IMU integrates to the truth: ${trajectory}`, async (t) => {
    const options = { trajectory, rest: 1, rig: { gravity: 9.79 }, sensors: { imu: { rate: 1000 } } };
    const { simulation } = exact({ type: 'nonholonomic' }, options);
    const samples = packetsOf(simulation, 'imu');
    let { R, p, velocity } = simulation.truth(100);
    for (let i = 1; i < samples.length; i++) {
      const [a, b] = [samples[i - 1], samples[i]];
      const next = mul(R, exp(scale(lerp(a.gyro, b.gyro, 0.5), b.t - a.t)));
      const acceleration = add(lerp(apply(R, a.accel), apply(next, b.accel), 0.5), [0, 0, -9.79]);
      const faster = addScaled(velocity, acceleration, b.t - a.t);
      [R, p, velocity] = [next, addScaled(p, lerp(velocity, faster, 0.5), b.t - a.t), faster];
    }
    t.equal(samples.length, 10_001);
    t.ok(distance(p, simulation.truth(100).p) > 3, 'it moved');
    t.ok(distance(p, simulation.truth(110).p) < 1e-3);
    t.ok(largestDifference(R, simulation.truth(110).R) < 1e-5);
  });
}

t.test('a mounted nonholonomic frame neither slides nor lifts', async (t) => {
  const { poseAt } = exact({ type: 'nonholonomic' });
  for (const time of [101, 104.3, 108]) t.ok(largestDifference(ownVelocity(poseAt, time).slice(1), [0, 0]) < 1e-6);
});

t.test('wheels read the speeds of their contact points, over their radii or scales', async (t) => {
  const inputs = {
    wheelRates: [{ radii: [0.3, 0.32], baseline: 0.8 }, ({ left, right }) => [0.3 * left, 0.32 * right]],
    wheelSpeeds: [{ scale: [1.1, 0.9], baseline: 0.8 }, ({ left, right }) => [1.1 * left, 0.9 * right]],
    twist: [{ scale: [1.1, 0.9] }, ({ v, w }) => [1.1 * v - 0.36 * w, 1.1 * v + 0.36 * w]],
  };
  for (const [input, [geometry, speeds]] of Object.entries(inputs)) {
    const { poseAt, worst } = exact({ type: 'wheel', input, ...geometry });
    const side = (y, stamp) =>
      ownVelocity((time) => ({ ...poseAt(time), p: transformPoint(poseAt(time), [0, y, 0]) }), stamp)[0];
    t.ok(
      worst((packet) => largestDifference(speeds(packet), [side(0.4, packet.t), side(-0.4, packet.t)])) < 1e-6,
      input,
    );
  }
});

t.test('speed is signed', async (t) => {
  const { simulation, poseAt, worst } = exact({ type: 'wheel', input: 'speed', scale: [1.2] }, { trajectory: 'drone' });
  t.ok(worst(({ t: stamp, v }) => Math.abs(1.2 * v - ownVelocity(poseAt, stamp)[0])) < 1e-6);
  t.ok(packetsOf(simulation, 'sensor').some(({ v }) => v < -0.5));
});

t.test('GNSS gives the antenna, geodetic if the rig has an origin', async (t) => {
  const plain = exact({ type: 'gnss' });
  t.ok(plain.worst(({ t: stamp, enu }) => distance(enu, plain.poseAt(stamp).p)) < 1e-9);
  t.notOk(packetsOf(plain.simulation, 'sensor')[0].sigma);

  const origin = { lat: -33.9, lon: 151.2, alt: 40 };
  const placed = exact({ type: 'gnss', noise: 0.5 }, { rig: { origin }, sensors: { sensor: { sigma: true } } });
  t.ok(placed.worst((fix) => distance(new EnuFrame(origin).toEnu(fix), placed.poseAt(fix.t).p)) < 1e-6);
  t.same(packetsOf(placed.simulation, 'sensor')[0].sigma, [0.5, 0.5, 0.5]);
});

t.test('a pose sensor gives its own frame', async (t) => {
  const config = { type: 'pose', noise: { position: 2, orientation: 0.5 } };
  const { simulation, poseAt, worst } = exact(config, { sensors: { sensor: { sigma: true } } });
  t.ok(worst(({ t: stamp, position }) => distance(position, poseAt(stamp).p)) < 1e-9);
  t.ok(worst((pose) => Math.hypot(...log(transposedMul(fromQuaternion(pose.orientation), poseAt(pose.t).R)))) < 1e-9);
  t.same(packetsOf(simulation, 'sensor')[0].covariance.filter(Boolean), [4, 4, 4, 0.25, 0.25, 0.25]);
});

t.test("the IMU reports in its rig's units", async (t) => {
  const last = (units) => {
    const rig = { sensors: { imu: { type: 'imu', ...units } } };
    return packetsOf(simulate({ rig, trajectory: 'drone', duration: 0.1 })).at(-1);
  };
  const [si, other] = [last({}), last({ gyroUnit: 'deg/s', accelUnit: 'g' })];
  t.ok(largestDifference(scale(other.gyro, Math.PI / 180), si.gyro) < 1e-12);
  t.ok(largestDifference(scale(other.accel, 9.80665), si.accel) < 1e-12);
});

t.test('velocity is that of the mount, over its scale, on the axes that it measures', async (t) => {
  const body = exact({ type: 'velocity', scale: [1.2] });
  t.ok(body.worst((packet) => distance(scale(packet.velocity, 1.2), ownVelocity(body.poseAt, packet.t))) < 1e-6);

  const config = { type: 'velocity', frame: 'world', axes: ['x', 'z'], noise: [1, 2, 3] };
  const { simulation, poseAt, worst } = exact(config, { sensors: { sensor: { sigma: true } } });
  const inWorld = (stamp) => apply(poseAt(stamp).R, ownVelocity(poseAt, stamp));
  t.ok(worst(({ t: stamp, velocity: [x, , z] }) => largestDifference([x, z], inWorld(stamp).toSpliced(1, 1))) < 1e-6);
  const [{ velocity, sigma }] = packetsOf(simulation, 'sensor');
  t.strictSame([velocity[1], sigma], [null, [1, null, 3]]);
});

t.test('odometry is the way since its first pose, over its scale', async (t) => {
  const { simulation, poseAt, worst } = exact({ type: 'odometry', scale: [1.2] });
  const sinceFirst = (stamp) => compose(invert(poseAt(first.t)), poseAt(stamp));
  const [first] = packetsOf(simulation, 'sensor');
  t.ok(worst(({ t: stamp, position }) => distance(scale(position, 1.2), sinceFirst(stamp).p)) < 1e-9);
  t.ok(
    worst(({ t: stamp, orientation }) => largestDifference(fromQuaternion(orientation), sinceFirst(stamp).R)) < 1e-9,
  );
});

t.test('a barometer gives the height of its mount over a datum of its own', async (t) => {
  const { simulation, poseAt, worst } = exact({ type: 'barometer' });
  const datumOf = ({ t: stamp, altitude }) => poseAt(stamp).p[2] - altitude;
  const datum = datumOf(packetsOf(simulation, 'sensor')[0]);
  t.ok(Math.abs(datum) > 1);
  t.ok(worst((packet) => Math.abs(datumOf(packet) - datum)) < 1e-9);
});

t.test("a magnetometer reads the Earth's field and the robot's own", async (t) => {
  const hardIron = [3e-6, -8e-6, 5e-6];
  const earthField = (config, rig) => {
    const { simulation, poseAt, worst } = exact({ type: 'magnetometer', hardIron, ...config }, { rig });
    const inWorld = ({ t: stamp, field }) => scale(apply(poseAt(stamp).R, sub(field, hardIron)), 1e6);
    const [east, north, up] = inWorld(packetsOf(simulation, 'sensor')[0]);
    t.ok(worst((packet) => distance(inWorld(packet), [east, north, up])) < 1e-6, 'it is steady');
    return [(Math.atan2(east, north) * 180) / Math.PI, Math.hypot(east, north), up];
  };
  // In Sydney a compass points 13° east of north, and the field points out of the ground.
  const origin = { lat: -33.9, lon: 151.2, alt: 40 };
  t.ok(largestDifference(earthField({}, { origin }), [13, 24.6, 51.4]) < 0.5);
  t.ok(largestDifference(earthField({ declination: -Math.PI / 6 }, { origin }), [-30, 24.6, 51.4]) < 0.5);
  t.ok(largestDifference(earthField({}), [0, 22, -42]) < 1e-6);
});

t.test("a heading is the bearing of the sensor's x axis, however it is tilted", async (t) => {
  const { poseAt, worst } = exact({ type: 'heading' });
  const miss = ({ t: stamp, yaw }) => {
    const [east, north] = apply(poseAt(stamp).R, [1, 0, 0]);
    return distance([Math.cos(yaw), Math.sin(yaw), 0], normalize([east, north, 0]));
  };
  t.ok(worst(miss) < 1e-9);
});

t.test('each anchor has a packet of its own, which is lost on its own', async (t) => {
  const anchors = { a: [10, 0, 3], 7: [-4, 6, 2] };
  const { simulation, poseAt, worst } = exact({ type: 'range', anchors }, { sensors: { sensor: { dropRate: 0.5 } } });
  t.ok(worst(({ t: stamp, anchor, range }) => Math.abs(range - distance(anchors[anchor], poseAt(stamp).p))) < 1e-9);
  const packets = packetsOf(simulation, 'sensor');
  const [first, second] = ['a', '7'].map((name) => packets.filter(({ anchor }) => anchor === name).map(({ t }) => t));
  t.ok(Math.abs(first.filter((stamp) => second.includes(stamp)).length - 25) < 15);
});

t.test("a good IMU at a known place feels the Earth's rotation and the Coriolis force", async (t) => {
  const origin = { lat: 30, lon: 10, alt: 0 };
  const run = (imu, place) =>
    simulate({
      rig: { ...place, sensors: { imu: { type: 'imu', ...imu } } },
      trajectory: 'car',
      duration: 0,
      noise: false,
    });
  const [still] = packetsOf(run({}, { origin }));
  t.same(packetsOf(run({ gyroBiasSigma: 1e-5 })), [still], 'not without an origin');
  t.same(packetsOf(run({ gyroBiasSigma: 1e-5, earthRotation: false }, { origin })), [still], 'nor if the rig says no');

  const simulation = run({ gyroBiasSigma: 1e-5 }, { origin });
  const [[turning], { R, velocity }] = [packetsOf(simulation), simulation.truth(0)];
  t.equal(simulation.initialState().frame, 'enu', 'its start says where north is');
  const earthRate = scale([0, Math.sqrt(3) / 2, 0.5], 7.292115e-5);
  t.ok(distance(apply(R, sub(turning.gyro, still.gyro)), earthRate) < 1e-10);
  t.ok(distance(apply(R, sub(turning.accel, still.accel)), scale(cross(earthRate, velocity), 2)) < 1e-9);
});
