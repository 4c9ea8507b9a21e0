import rosmsg from '@foxglove/rosmsg';
import t from 'tap';
import { InitialPose } from '#src/cli/bridge/initial-pose.js';
import { publisherFor } from '#src/cli/bridge/outputs.js';
import { RobotLink } from '#src/cli/bridge/robot-link.js';
import { rosWriter } from '#src/cli/bridge/ros-writer.js';
import { TfBuffer } from '#src/cli/bridge/tf-buffer.js';
import { MinsClient } from '#src/client/index.js';
import { packGrid, writeGrid } from '#src/maps/formats/index.js';
import { compose, toRows, transformOf } from '#src/math/se3.js';
import { exp, toQuaternion, yawOf, yawRotation } from '#src/math/so3.js';
import { warehouse } from '#src/simulator/index.js';
import { bridge, drive, EPOCH, isNear } from '../support/bridge.js';
import { foxgloveRobot, readOdometry, readTransform } from '../support/foxglove-robot.js';
import { eventually, startServer } from '../support/server.js';

const server = await startServer(t);
await new MinsClient(server.url).putMap('hall', packGrid(writeGrid(warehouse().grid(0.1))));

const INITIAL_POSE = 'geometry_msgs/PoseWithCovarianceStamped';
const planar = (x, y, yaw, z = 0) => ({ R: yawRotation(yaw), p: [x, y, z] });
const T_imu_body = toRows(planar(0, 0, 0));
const xyzw = ([x, y, z, w]) => ({ x, y, z, w });
const isSame = (A, B) => isNear([...A.R, ...A.p], [...B.R, ...B.p]);
const secondsOf = ({ sec, nsec }) => Math.round(1000 * (sec - EPOCH + nsec / 1e9)) / 1000;

function headerAt(seconds, frame) {
  const [sec, nsec] = seconds === undefined ? [0, 0] : [EPOCH + Math.floor(seconds), Math.round((seconds % 1) * 1e9)];
  return { seq: 0, stamp: { sec, nsec, nanosec: nsec }, frame_id: frame };
}

const tfMessage = (seconds, parent, child, { R, p }) => ({
  transforms: [
    {
      header: headerAt(seconds, parent),
      child_frame_id: child,
      transform: { translation: xyzw(p), rotation: xyzw(toQuaternion(R)) },
    },
  ],
});

const guess = (seconds, { R, p }, { frame = 'map', covariance = Array(36).fill(0) } = {}) => ({
  header: headerAt(seconds, frame),
  pose: { pose: { position: xyzw(p), orientation: xyzw(toQuaternion(R)) }, covariance },
});

const transformsOf = (robot, encoding, child) =>
  robot
    .publishedOn('/tf')
    .map((bytes) => readTransform(bytes, encoding))
    .filter((each) => each.child === child);

for (const encoding of ['cdr', 'ros1']) {
  t.test(`${encoding}: map to odom fits the robot's own odometry, and /initialpose resets the session`, async (t) => {
    const robot = await foxgloveRobot(t, { encoding });
    const imu = robot.advertise('/imu', 'sensor_msgs/Imu');
    const [tf, fixed] = ['/tf', '/tf_static'].map((topic) => robot.advertise(topic, 'tf2_msgs/TFMessage'));
    const initial = robot.advertise('/initialpose', INITIAL_POSE);
    const sensors = { imu: { type: 'imu' }, lidar: { type: 'lidar' } };
    const flags = ['--session', encoding, '--rate', '10', '--transform-tolerance', '0.3'];
    const keys = { map: 'hall', T_imu_body, initialState: { frame: 'map' } };
    const { says } = bridge(t, robot, server.url, sensors, flags, keys);
    await eventually(() => [imu, tf, fixed, initial].every((topic) => topic.isSubscribed()));
    initial.send(0, guess(undefined, planar(9, 9, 0)));
    await says(/ignored a message of \/initialpose: it may be from before this connection/);

    // The robot's odometry has nothing in common with the session's, comes later, and is never of a pose's time.
    const T_footprint_base = planar(0.1, 0, 0.2, 0.3);
    const T_odom_footprint = (seconds) => planar(5 + 2 * seconds, -3, 1 - seconds);
    fixed.send(0, tfMessage(undefined, 'base_footprint', 'base_link', T_footprint_base));
    drive(0, 121, imu);
    await eventually(() => robot.publishedOn('/mins/odometry').length === 13);
    t.same(robot.publishedOn('/tf'), []);
    for (const seconds of [1.13, 1.23])
      tf.send(0, tfMessage(seconds, '/odom', 'base_footprint', T_odom_footprint(seconds)));
    const correction = await eventually(() => transformsOf(robot, encoding, 'odom')[0]);
    const T_map_base = compose(transformOf(correction), compose(T_odom_footprint(1.2), T_footprint_base));
    const { pose } = await server.state(encoding);
    t.ok(isSame(T_map_base, transformOf(pose)), 'the chain gives the pose');
    t.same([correction.frame, secondsOf(correction), robot.publishedOn('/tf').length], ['map', 1.5, 1]);
    const continuous = readOdometry(robot.publishedOn('/mins/odom').at(-1), encoding);
    t.has(continuous, { frame: 'mins_odom', child: 'base_link', ...pose.odom });
    t.ok(isNear([...continuous.linear, ...continuous.angular], [1, 0, 0, 0, 0, 0.5]));

    initial.send(0, guess(1.2, planar(9, 9, 0), { frame: 'odom' }));
    await says(/ignored a message of \/initialpose: its frame_id is "odom". Give it in map/);
    initial.send(0, guess(1.2, planar(1e30, 9, 0)));
    await says(/\/initialpose: the server did not take the pose: .*position/);
    initial.send(0, guess(1.2, planar(12, 6, 1)));
    await says(/starts again from near 12.00, 6.00/);
    drive(121, 123, imu);
    const after = await eventually(async () => {
      const { pose } = await server.state(encoding);
      return pose?.t > EPOCH + 1.215 && pose;
    });
    const { R, p } = transformOf(after);
    t.ok(after.resets === 1 && Math.hypot(p[0] - 12, p[1] - 6, yawOf(R) - 1) < 0.05);

    drive(123, 400, imu);
    await says(/\/tf has no transform from odom to base_link for the pose's time/);
  });
}

const FLAGS = { topic: '/mins/odometry', frame: 'map', odomFrame: 'odom', transformTolerance: '1' };

async function publishAll(t, flags, rig, changes) {
  const lines = t.capture(console, 'log').args;
  const robot = await foxgloveRobot(t, { encoding: 'cdr' });
  const publisher = publisherFor({ ...FLAGS, ...flags }, { T_imu_body, ...rig }, []);
  const link = new RobotLink(new URL(robot.url), 'main', publisher.listeners);
  await eventually(() => robot.advertised.length === publisher.outlets.length);
  changes.forEach((change, k) => publisher.publish({ ...POSE, t: EPOCH + k, ...change }));
  await link.close();
  return { robot, said: lines().join('\n') };
}

const POSE = {
  ...{ status: 'tracking', frame: 'map', resets: 0, covariance: Array(36).fill(1) },
  ...{ position: [1, 2, 0.3], orientation: toQuaternion(exp([0.02, 0, 1])), velocity: [0, 0, 0] },
  ...{ angularVelocity: [0, 0, 0], odom: { position: [40, 5, -1], orientation: toQuaternion(exp([0, 0.02, -2])) } },
};

t.test('with both transforms, map to odom is withheld while the pose is local or lost', async (t) => {
  const changes = [{ frame: 'local' }, {}, { status: 'lost' }, { status: 'deadReckoning' }];
  const { robot, said } = await publishAll(t, { tf: 'both', odomFrame: 'r1/odom' }, { map: 'hall' }, changes);
  const [corrections, bases] = ['r1/odom', 'base_link'].map((child) => transformsOf(robot, 'cdr', child));
  t.same(
    [corrections.map(secondsOf), bases.map(secondsOf)],
    [
      [2, 4],
      [0, 1, 2, 3],
    ],
  );
  t.ok(isSame(transformOf(bases[1]), transformOf(POSE.odom)));
  t.ok(isSame(compose(transformOf(corrections[0]), transformOf(bases[1])), transformOf(POSE)));
  t.match(said, /withheld: the robot's place in the map is not known[^]*no longer[^]*withheld: the pose is lost/);
  const framesOn = (topic) => robot.publishedOn(topic).map((bytes) => readOdometry(bytes, 'cdr').frame);
  t.same([framesOn('/mins/odometry'), framesOn('/mins/odom')[0]], [['mins_local', 'map', 'map', 'map'], 'r1/odom']);
});

t.test('without a map the local frame is the map, and --planar leaves out height and tilt', async (t) => {
  const { robot } = await publishAll(t, { tf: 'both', planar: true }, {}, [{ frame: 'local' }]);
  const [base, correction] = robot.publishedOn('/tf').map((bytes) => transformOf(readTransform(bytes, 'cdr')));
  t.ok(isSame(base, planar(40, 5, -2)) && isSame(compose(correction, base), planar(1, 2, 1)));
});

t.test('a latched /initialpose is obeyed once, and a new one always', async (t) => {
  t.capture(console, 'log');
  const robot = await foxgloveRobot(t, { encoding: 'ros1' });
  const topic = robot.advertise('/initialpose', INITIAL_POSE);
  const resets = [];
  const initialPose = new InitialPose('/initialpose', 'map', async (request) => resets.push(request));
  const seen = [];
  const witness = { receive: ({ op }) => seen.push(op), lose: () => undefined };
  const link = new RobotLink(new URL(robot.url), 'main', [initialPose, witness]);
  t.teardown(() => link.close());
  async function isObeyed(message) {
    const before = resets.length;
    await eventually(() => seen.length > 0 && topic.isSubscribed());
    seen.length = 0;
    topic.send(0, message);
    await eventually(() => seen.includes('data'));
    return resets.length > before;
  }
  const tick = (...stamps) => stamps.forEach((seconds) => initialPose.tick(EPOCH + seconds));
  const unstamped = guess(undefined, planar(1, 2, 0));

  tick(100, 100.5);
  t.notOk(await isObeyed(guess(undefined, planar(3, 4, 0))), 'not straight after connecting');
  tick(102);
  t.notOk(await isObeyed(guess(50, planar(3, 4, 0))), 'not with an old stamp');
  const covariance = Object.assign(Array(36).fill(0), { 0: 0.04, 7: 4, 35: 0.01 });
  t.ok(await isObeyed(guess(101, planar(3, 4, 0), { frame: '/map', covariance })));
  t.ok((await isObeyed(unstamped)) && (await isObeyed(unstamped)));
  t.match(resets, [
    { frame: 'map', of: 'body', position: [3, 4, 0], sigma: { position: 2, yaw: 0.1 } },
    { sigma: { position: 0.5, yaw: 0.26 } },
  ]);

  seen.length = 0;
  robot.cut();
  await eventually(() => seen.includes('advertise'));
  tick(110, 115);
  t.notOk(await isObeyed(unstamped), 'not again after reconnecting, however late it comes');
  t.ok(await isObeyed(unstamped));
});

t.test('the buffer of transforms', async (t) => {
  const buffer = new TfBuffer();
  const add = (seconds, x, parent = 'odom', child = 'base') =>
    buffer.add(tfMessage(seconds, parent, child, planar(x, 0, 0)), false);
  const at = (seconds) => buffer.lookUp('odom', 'base', EPOCH + seconds)?.p[0];
  for (const [seconds, x] of [
    [10, 0],
    [10.5, 1],
    [10.25, 9],
    [13, 2],
  ])
    add(seconds, x);
  t.same([9, 10.25, 12, 13, 13.5].map(at), [undefined, 0.5, undefined, 2, undefined], 'no extrapolation, and no gap');
  add(1, 7);
  t.same([1, 10.25].map(at), [7, undefined], 'a clock that starts again');
  t.throws(() => add(2, NaN), /not finite/);
  add(1, 0, 'base', 'odom');
  t.equal(buffer.lookUp('map', 'base', EPOCH + 1), undefined, 'a loop');
  t.throws(() => Array.from({ length: 500 }, (_, k) => add(1, 0, 'base', `frame${k}`)), /over 500 frames/);
});

t.test('flags, and the checksum that ROS 1 knows the message by', async (t) => {
  const refuses = (flags, message, feeds = []) =>
    t.throws(() => publisherFor({ ...FLAGS, ...flags }, { map: 'hall' }, feeds), message);
  refuses({ tf: 'both' }, /--tf .*T_imu_body/);
  refuses({ odomFrame: 'map' }, /fewer than three frames/);
  refuses({ transformTolerance: '-1' }, /--transform-tolerance/);
  refuses({ odomTopic: 'mins/odometry' }, /--odom-topic is the same/);
  refuses({ odomTopic: 'odom' }, /--odom-topic .*its own poses/, [{ topic: '/odom', config: {} }]);
  const { schema } = rosWriter('tf2_msgs/TFMessage', ['ros1']).channel;
  t.equal(rosmsg.md5(rosmsg.parse(schema)), '94810edda583a504dfda3829e70d7eec');
});
