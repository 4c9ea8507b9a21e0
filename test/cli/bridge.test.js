import { once } from 'node:events';
import net from 'node:net';
import rosmsg from '@foxglove/rosmsg';
import t from 'tap';
import { defaultSession, outputTopic, positive, robotUrl } from '#src/cli/bridge/flags.js';
import { PosePublisher } from '#src/cli/bridge/pose-publisher.js';
import { RobotLink } from '#src/cli/bridge/robot-link.js';
import { odometryOf } from '#src/cli/bridge/ros-messages.js';
import { rosWriter } from '#src/cli/bridge/ros-writer.js';
import { bridge, drive, EPOCH, isNear } from '../support/bridge.js';
import { foxgloveRobot, readOdometry } from '../support/foxglove-robot.js';
import { eventually, startServer } from '../support/server.js';

const server = await startServer(t);

/** The way to the server. It can be cut, and reads nothing more of a socket whose request has `stalls` in it. */
async function network(t, stalls) {
  const sockets = new Set();
  const listener = net.createServer((near) => {
    const far = net.connect(new URL(server.url).port, '127.0.0.1');
    for (const socket of [near, far]) sockets.add(socket.on('error', () => undefined));
    far.pipe(near);
    near.once('data', (request) => {
      far.write(request);
      if (stalls && request.includes(stalls)) near.pause();
      else near.pipe(far);
    });
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  const cut = () => sockets.forEach((socket) => socket.destroy());
  t.teardown(() => (cut(), listener.close()));
  return { url: `http://127.0.0.1:${listener.address().port}`, cut };
}

/** Waits for the pose of sample `k`, and sets it against the truth and the server's own. */
async function checkOdometry(t, robot, encoding, session, k) {
  const seconds = k / 100;
  const isIt = ({ sec, nsec }) => Math.abs(sec - EPOCH + nsec / 1e9 - seconds) < 1e-6;
  const odometry = await eventually(() => robot.published.map((bytes) => readOdometry(bytes, encoding)).find(isIt));
  const { position, orientation, covariance } = (await server.state(session)).pose;
  t.has(odometry, { position, orientation, covariance }, "it has the server's pose");
  t.ok(isNear(odometry.position, [2 * Math.cos(seconds / 2) - 1, 2 + 2 * Math.sin(seconds / 2), 3]), 'on the circle');
  t.ok(isNear([...odometry.linear, ...odometry.angular], [1, 0, 0, 0, 0, 0.5]), 'the twist is in the child frame');
  return odometry;
}

t.test('ROS 2: topics come and go, and both connections break', async (t) => {
  const robot = await foxgloveRobot(t, { encoding: 'cdr', subprotocol: 'foxglove.sdk.v1', base64: true });
  const imu = robot.advertise('/imu/data', 'sensor_msgs/Imu');
  robot.advertise('/chatter\u001b[2J', 'std_msgs/String');
  robot.advertise('/gps/fix', 'sensor_msgs/NavSatFix');
  robot.advertise('/mocap', 'std_msgs/String');
  const way = await network(t);
  const sensors = {
    imu: { type: 'imu', topic: 'imu/data' },
    odom: { type: 'wheel', input: 'twist' },
    gnss: { type: 'gnss', topic: '/fix' },
    mocap: { type: 'pose' },
  };
  const { child, says, ended } = bridge(t, robot, way.url, sensors, [
    '--session',
    'two',
    '--wait',
    '0.2',
    '--rate',
    '10',
  ]);
  await says(
    /gnss: the robot has no topic \/fix.*sensors.gnss.topic. It has 4:\n.* \/gps\/fix \(sensor_msgs\/msg\/NavS/,
  );
  await says(/imu: \/imu\/data is advertised, but no message has come/);
  await says(/mocap: cannot use \/mocap: sensors.mocap.topic holds std_msgs\/String/);

  let wheels = robot.advertise('/odom', 'nav_msgs/Odometry');
  await eventually(() => wheels.isSubscribed());
  drive(0, 51, imu, wheels);
  t.has(await checkOdometry(t, robot, 'cdr', 'two', 50), { frame: 'map', child: 'imu_link' });
  t.match(robot.advertised, [{ topic: '/mins/odometry', encoding: 'cdr', schemaName: 'nav_msgs/msg/Odometry' }]);
  t.equal(robot.published.length, 6, 'at the rate asked for');

  imu.sendBytes(Uint8Array.of(0, 1, 0, 0, 9));
  await says(/imu: skipped a message of \/imu\/data: message is no valid sensor_msgs\/Imu/);
  for (const socket of robot.sockets) for (const frame of ['{', 'null', Buffer.of(1, 2)]) socket.send(frame);
  await says(/skipped a frame that is not of the Foxglove protocol/);
  for (const socket of robot.sockets) socket.send(JSON.stringify({ op: 'status', level: 2, message: 'Buffer full' }));
  await says(/the robot says: Buffer full/);

  wheels.remove();
  await says(/odom: \/odom went away/);
  wheels = robot.advertise('/odom', 'nav_msgs/Odometry');
  await eventually(() => wheels.isSubscribed());
  way.cut();
  drive(51, 101, imu, wheels);
  await says(/lost the server[^]*the server is back/);
  await eventually(async () => (await server.state('two')).pose.t === EPOCH + 1);

  robot.cut();
  await eventually(() => robot.advertised.length === 2 && imu.isSubscribed() && wheels.isSubscribed());
  await says(/lost the robot/);
  // Poses come again once the bridge's subscription is back too.
  let k = 101;
  const before = robot.published.length;
  await eventually(() => (drive(k, ++k, imu, wheels), robot.published.length > before));
  const { sec, nsec } = readOdometry(robot.published.at(-1), 'cdr');
  const end = Math.round(100 * (sec - EPOCH + nsec / 1e9)) + 10 * Math.ceil((k - 100) / 10);
  drive(k, end + 1, imu, wheels);
  await checkOdometry(t, robot, 'cdr', 'two', end);

  drive(end + 100, end + 110, imu, wheels);
  await says(/diagnosed imu_gap: /);
  child.kill('SIGINT');
  const { code, output } = await ended;
  t.equal(code, 0);
  t.match(output, new RegExp(`^imu +/imu/data +${end + 12} +1 +0\nodom +/odom +${end + 11} +0 +0$`, 'm'));
  t.equal(output.match(/diagnosed imu_gap/g).length, 1);
  t.notMatch(output, '\u001b');
  const { health, sockets } = await server.state('two');
  t.same([health.sensors.imu.received, health.sensors.odom.received], [end + 11, end + 11], 'none lost, none twice');
  t.equal(sockets, 0);
});

t.test('ROS 1: the robot comes late, and the server takes no scans', async (t) => {
  const robot = await foxgloveRobot(t, { encoding: 'ros1' });
  robot.isUp = false;
  const [imu, lidar] = [
    robot.advertise('/imu', 'sensor_msgs/Imu'),
    robot.advertise('/points', 'sensor_msgs/PointCloud2'),
  ];
  const way = await network(t, 'stream=bridge-lidars');
  const sensors = { imu: { type: 'imu' }, points: { type: 'lidar' } };
  const flags = ['--topic', 'pose', '--frame', 'world', '--child-frame', 'körper'];
  const { says, ended } = bridge(t, robot, way.url, sensors, flags);
  await says(/cannot reach the robot/);
  robot.isUp = true;
  await eventually(() => imu.isSubscribed() && lidar.isSubscribed());
  t.equal(robot.sockets.size, 2, 'scans have their own socket');

  const width = 2 ** 17;
  const fields = ['x', 'y', 'z'].map((name, k) => ({ name, offset: 4 * k, datatype: 7, count: 1 }));
  const data = new Uint8Array(new Float32Array(3 * width).fill(2).buffer);
  for (let k = 0; k < 24; k++)
    lidar.send(1000 * EPOCH + k, { height: 1, width, fields, point_step: 12, row_step: 12 * width, data });
  await says(/points: dropped a message, because the server or the network does not keep up/);
  drive(0, 51, imu);
  t.has(await checkOdometry(t, robot, 'ros1', '127-0-0-1', 50), { seq: 25, frame: 'world', child: 'körper' });
  t.match(robot.advertised, [{ topic: '/pose', encoding: 'ros1', schemaName: 'nav_msgs/Odometry' }]);

  await eventually(() => [...robot.sockets].every((socket) => socket.bufferedAmount === 0));
  await server.request('DELETE', '/v1/sessions/127-0-0-1');
  const { code, output } = await ended;
  t.equal(code, 1);
  t.match(output, /The server ended the bridge: .*(deleted|no session)/i);
  t.ok(/^points +\/points +\d+ +0 +(\d+)$/m.exec(output)[1] > 10, 'the summary counts them');
  t.equal(output.match(/dropped a message/g).length, 1, 'without a line for each');
});

t.test("a laser's scans reach the filter", async (t) => {
  const robot = await foxgloveRobot(t, { encoding: 'cdr' });
  const [imu, laser] = [robot.advertise('/imu', 'sensor_msgs/Imu'), robot.advertise('/scan', 'sensor_msgs/LaserScan')];
  const { child, ended } = bridge(t, robot, server.url, { imu: { type: 'imu' }, scan: { type: 'laser' } }, [
    '--session',
    'laser',
  ]);
  await eventually(() => imu.isSubscribed() && laser.isSubscribed());
  const ranges = Array.from({ length: 100 }, (_, k) => (k % 10 ? 2 / Math.cos(k / 100 - 0.5) : Infinity));
  const scan = { angle_min: -0.5, angle_increment: 0.01, time_increment: 1e-5, range_max: 10, ranges, intensities: [] };
  for (const ms of [10, 20, 30]) laser.send(1000 * EPOCH + ms, scan);
  drive(0, 51, imu);
  await eventually(async () => (await server.state('laser')).health.sensors.scan.fused > 0);
  t.has((await server.state('laser')).health.sensors.scan, { received: 3, fused: 2 });
  child.kill('SIGINT');
  await ended;
});

const POSE = {
  t: 5,
  resets: 0,
  position: [1, 2, 3],
  // Rolled a quarter turn: the body's y is up.
  orientation: [Math.SQRT1_2, 0, 0, Math.SQRT1_2],
  velocity: [1, 0, 2],
  angularVelocity: [0.1, 0.2, 0.3],
  covariance: Array.from({ length: 36 }, (_, k) => k),
};
const FRAMES = { parent: 'map', child: 'base' };

t.test('Odometry', async (t) => {
  for (const encoding of ['ros1', 'cdr']) {
    const { write, channel } = rosWriter('nav_msgs/Odometry', ['json', encoding]);
    const odometry = readOdometry(Buffer.from(write(odometryOf({ ...POSE, t: 5.9999999999 }, FRAMES))), encoding);
    t.has(odometry, { sec: 6, nsec: 0, covariance: POSE.covariance, angular: POSE.angularVelocity });
    t.ok(isNear(odometry.linear, [1, 2, 0]));
    if (encoding === 'ros1') t.equal(rosmsg.md5(rosmsg.parse(channel.schema)), 'cd5e73d190d741a2f92e81eda573aca7');
  }
});

t.test('what the robot lets a client publish', async (t) => {
  const lines = t.capture(console, 'log').args;
  async function publishTo(info, pattern) {
    const robot = await foxgloveRobot(t, { encoding: 'cdr', ...info });
    const publisher = new PosePublisher({ poses: { topic: '/pose', frames: () => FRAMES } });
    const link = new RobotLink(new URL(robot.url), 'main', publisher.listeners);
    await eventually(() => pattern.test(lines().join()));
    for (const change of [{}, { t: 4 }, {}, { t: 5.5 }, { t: 1, resets: 1 }]) publisher.publish({ ...POSE, ...change });
    await link.close();
    return robot;
  }
  for (const [info, pattern] of [
    [{ capabilities: [] }, /lets no client publish.*Going on without/],
    [{ supportedEncodings: ['protobuf'] }, /takes protobuf from clients.*Going on without/],
    [{ subprotocol: 'rosbridge' }, /is no foxglove_bridge/],
  ]) {
    const { advertised, published } = await publishTo(info, pattern);
    t.same([advertised, published], [[], []]);
  }
  const { published } = await publishTo({ supportedEncodings: ['json'] }, /poses go to \/pose .*json/);
  t.same(
    published.map((bytes) => Object.values(JSON.parse(bytes).header.stamp).join()),
    ['5,0', '5,500000000', '1,0'],
    'a stamp steps back only with a reset',
  );
});

t.test('flags', async (t) => {
  t.equal(robotUrl('rover.local').href, 'ws://rover.local:8765/');
  t.equal(defaultSession(robotUrl('rover.local:1')), 'rover-local');
  t.throws(() => robotUrl('http://rover'), /--from is "http:\/\/rover".*ws:\/\/robot:8765/);
  for (const rate of ['0', 'fast', '']) t.throws(() => positive('--rate', rate), /--rate is/);
  t.throws(() => outputTopic('my pose', []), /--topic .*ROS name/);
  t.throws(() => outputTopic('odom', ['/odom']), /its own poses/);
});

t.test('one topic serves a velocity and a height, beside a compass', async (t) => {
  const robot = await foxgloveRobot(t, { encoding: 'cdr' });
  const imu = robot.advertise('/imu', 'sensor_msgs/Imu');
  const odom = robot.advertise('/odom', 'nav_msgs/Odometry');
  const mag = robot.advertise('/mag', 'sensor_msgs/MagneticField');
  const sensors = {
    imu: { type: 'imu' },
    base: { type: 'velocity', topic: '/odom' },
    height: { type: 'barometer', topic: '/odom' },
    mag: { type: 'magnetometer' },
  };
  bridge(t, robot, server.url, sensors, ['--session', 'aids']);
  await eventually(() => [imu, odom, mag].every((topic) => topic.isSubscribed()));
  for (let k = 0; k <= 100; k++) {
    const [ms, yaw] = [1000 * EPOCH + 10 * k, k / 200];
    drive(k, k + 1, imu, odom);
    mag.send(ms, { magnetic_field: { x: 2e-5 * Math.cos(yaw), y: -2e-5 * Math.sin(yaw), z: -4e-5 } });
  }
  await checkOdometry(t, robot, 'cdr', 'aids', 100);
  const { health } = await server.state('aids');
  for (const name of ['base', 'height', 'mag']) t.ok(health.sensors[name].fused > 50, name, health.sensors[name]);
});

t.test('an IMU on two topics', async (t) => {
  const robot = await foxgloveRobot(t, { encoding: 'cdr' });
  const [gyro, accel] = ['/gyro', '/accel'].map((topic) => robot.advertise(topic, 'sensor_msgs/Imu'));
  const sensors = { imu: { type: 'imu', topic: '/gyro', accelTopic: '/accel' } };
  bridge(t, robot, server.url, sensors, ['--session', 'halves', '--rate', '10']);
  await eventually(() => gyro.isSubscribed() && accel.isSubscribed() && robot.advertised.length > 0);
  const zero = { x: 0, y: 0, z: 0 };
  for (let ms = 0; ms < 530; ms += 2) {
    if (ms % 16 === 0)
      accel.send(1000 * EPOCH + ms, { angular_velocity: zero, linear_acceleration: { x: 0, y: 0.5, z: 9.81 } });
    if (ms % 10 === 0 && ms <= 500)
      gyro.send(1000 * EPOCH + ms, { angular_velocity: { ...zero, z: 0.5 }, linear_acceleration: zero });
  }
  await checkOdometry(t, robot, 'cdr', 'halves', 50);
});
