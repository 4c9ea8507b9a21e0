import fs from 'node:fs';
import path from 'node:path';
import rosbag from '@foxglove/rosbag';
import rosbagNode from '@foxglove/rosbag/node.js';
import t from 'tap';
import { runRecording } from '#src/cli/run/run-recording.js';
import { parseRig } from '#src/protocol/rig.js';
import { draftRig } from '#src/recordings/draft/index.js';
import { openRecording } from '#src/recordings/index.js';
import { openBag } from '#src/recordings/ros/bag.js';
import { isBag } from '#src/recordings/ros/storage/formats.js';
import { inOrderOfReceipt } from '#src/recordings/ros/storage/block.js';
import { compress, driveOf, EPOCH, imuAt, mcap, odometryAt, ros1Bag, writeDb3 } from '../../support/ros-bags.js';
import { inProject } from '../../support/serve.js';

const SENSORS = { imu: { type: 'imu', topic: 'imu/data' }, wheel: { type: 'wheel', input: 'twist', topic: '/odom' } };
const DRIVE = driveOf(2);
const BY_TOPIC = DRIVE.toSorted((a, b) => a.topic.localeCompare(b.topic));
const lineOf = ({ t, sensor, gyro, accel, v }) => `${sensor} ${t.toFixed(5)} ${v ?? [gyro, accel]}`;
const expectedOf = (messages) =>
  messages.map(({ topic, at }) =>
    topic === '/odom' ? `wheel ${(at - 0.105).toFixed(5)} 0.5` : `imu ${(at - 0.002).toFixed(5)} 0,0,0.001,0,0,9.81`,
  );
const EXPECTED = expectedOf(DRIVE);

const root = t.testdir();
function saved(name, bytes) {
  const file = path.join(root, name);
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, bytes);
  return file;
}

let databases = 0;
function db3(messages, options) {
  const file = path.join(root, `made-${databases++}`);
  writeDb3(file, messages, options);
  return fs.readFileSync(file);
}

async function read(place, sensors = SENSORS) {
  const [recording, lines, skipped] = [openRecording(place), [], []];
  const packets = recording.packets(parseRig({ sensors }), (sensor, error) =>
    skipped.push(`${sensor}: ${error.message}`),
  );
  for await (const { packet } of packets) lines.push(lineOf(packet));
  return { lines, skipped, warnings: recording.warnings() };
}

async function inspect(place, sensors) {
  const [recording, entries] = [openRecording(place), []];
  for await (const entry of recording.entries(sensors && parseRig({ sensors }))) entries.push(entry);
  return { entries, warnings: recording.warnings() };
}

const WRITERS = {
  'plain.bag': (messages) => ros1Bag(messages),
  'lz4.bag': (messages) => ros1Bag(messages, { compression: 'lz4' }),
  'plain.mcap': (messages) => mcap(messages),
  'ros1-zstd.mcap': (messages) => mcap(messages, { ros2: false, compression: 'zstd' }),
  'idl-lz4.mcap': (messages) => mcap(messages, { schemaEncoding: 'ros2idl', compression: 'lz4' }),
  'no-summary.mcap': (messages) =>
    mcap(messages, { useStatistics: false, useChunkIndex: false, repeatSchemas: false, repeatChannels: false }),
  'no-chunks.mcap': (messages) => mcap(messages, { useChunks: false }),
  'plain.db3': (messages) => db3(messages),
  'logged.db3': (messages) => db3(messages, { isLogged: true }),
  'messages-zstd.db3': (messages) => db3(messages, { pack: compress }),
};

for (const [name, write] of Object.entries(WRITERS)) {
  t.test(name, async (t) => {
    const file = saved(name, await write(BY_TOPIC));
    t.strictSame(await read(file), { lines: EXPECTED, skipped: [], warnings: [] }, 'is read in the order of arrival');
    const bag = await openBag(file);
    bag.close();
    t.strictSame(bag.topics, [
      { name: '/imu/data', type: 'sensor_msgs/Imu', count: 200 },
      { name: '/odom', type: 'nav_msgs/Odometry', count: 40 },
    ]);

    const whole = await write(DRIVE);
    const { lines, warnings } = await read(saved(`cut-${name}`, whole.subarray(0, Math.floor(0.7 * whole.length))));
    t.ok(lines.length > 0.4 * DRIVE.length && lines.length < DRIVE.length, `cut short, it gives ${lines.length}`);
    t.strictSame(lines, EXPECTED.slice(0, lines.length));
    t.match(warnings, [`was cut short or never closed. It is read as far as it goes: ${lines.length} messages.`]);

    if (!name.startsWith('plain.')) return;
    for (const length of [0, 7, 40, 70, 4110, 4200, whole.length - 3]) {
      const outcome = await inspect(saved(`stub-${name}`, whole.subarray(0, length))).catch((error) => error);
      t.match(
        outcome.warnings?.[0] ?? `${outcome.name} ${outcome.message}`,
        /cut short|^InputError.*(empty|only 7 bytes)/,
      );
    }
  });
}

t.test("the tests' ROS 1 bags are real ones", async (t) => {
  const bag = new rosbag.Bag(new rosbagNode.FileReader(saved('real.bag', ros1Bag(DRIVE))));
  await bag.open();
  const topics = [];
  for await (const { topic } of bag.messageIterator()) topics.push(topic);
  await bag.reader._file.close();
  t.strictSame(
    topics,
    DRIVE.map(({ topic }) => topic),
  );
});

t.test('no file stays open', { skip: !fs.existsSync('/proc/self/fd') }, async (t) => {
  const database = db3(driveOf(0.2), { isLogged: true });
  const files = [
    saved('closed.db3', database),
    saved('closed.db3.zstd', compress(database)),
    saved('closed.mcap.zstd', compress(await mcap(driveOf(0.2)))),
  ];
  const bad = [saved('bad.db3', Buffer.from(database).fill(7, 100)), saved('bad.db3.zstd', compress(Buffer.alloc(99)))];
  const descriptors = () => fs.readdirSync('/proc/self/fd').length;
  const before = descriptors();
  for (const file of files) {
    t.equal((await read(file)).lines.length, 24);
    await inspect(file);
    await draftRig(file, []);
    const packets = openRecording(file).packets(parseRig({ sensors: SENSORS }));
    await packets.next();
    await packets.return();
    await t.rejects(read(file, { imu: { type: 'imu', topic: '/none' } }), /not in the bag/);
  }
  for (const file of bad) await t.rejects(read(file), { name: 'InputError' });
  t.equal(descriptors(), before);
});

t.test('bz2 chunks', async (t) => {
  // ros1Bag(driveOf(0.3)), with its chunks packed by bzip2.
  t.strictSame((await read(inProject('test/fixtures/drive-bz2.bag'))).lines, expectedOf(driveOf(0.3)));
});

t.test('what a killed recorder leaves', async (t) => {
  const active = await read(saved('run.bag.active', ros1Bag(DRIVE, { isKilled: true })));
  t.strictSame(active.lines, EXPECTED);
  t.match(active.warnings, [/never closed/]);

  const zeros = Buffer.concat([(await mcap(DRIVE)).subarray(0, 50_000), Buffer.alloc(20_000)]);
  t.strictSame((await read(saved('zeros.mcap', zeros))).lines.slice(0, 90), EXPECTED.slice(0, 90));

  const live = path.join(root, 'live.db3');
  const beforeClosing = () =>
    ['', '-wal'].forEach((end) => saved(`killed/run_0.db3${end}`, fs.readFileSync(live + end)));
  writeDb3(live, DRIVE, { isLogged: true, beforeClosing });
  t.strictSame((await read(path.join(root, 'killed'))).lines, EXPECTED, 'the write-ahead log is read');
  t.strictSame(fs.readdirSync(path.join(root, 'killed')), ['run_0.db3', 'run_0.db3-wal'], 'and left as it was');
});

t.test('a cut chunk of zstd gives its whole blocks', async (t) => {
  const drive = driveOf(12);
  const whole = await mcap(drive, {
    compression: 'zstd',
    chunkSize: 2 ** 22,
    useMessageIndex: false,
    repeatSchemas: false,
  });
  const { lines } = await read(saved('one-chunk.mcap', whole.subarray(0, Math.floor(0.7 * whole.length))));
  t.ok(lines.length > 200);
  t.strictSame(lines, expectedOf(drive).slice(0, lines.length));
});

t.test('a damaged chunk costs only itself', async (t) => {
  const bytes = await mcap(DRIVE);
  bytes[bytes.indexOf('base', 40_000)] ^= 1;
  const { lines, warnings } = await read(saved('damaged.mcap', bytes));
  t.ok(lines.length < DRIVE.length && lines.length > DRIVE.length - 25);
  t.equal(lines.at(-1), EXPECTED.at(-1));
  t.match(warnings, [/has a damaged chunk/]);
});

t.test('split folders', async (t) => {
  const [first, second, third] = [0, 80, 160].map((from) => DRIVE.slice(from, from + 80));
  const names = ['run_2.db3.zstd', 'run_9.mcap.zstd', 'run_10.db3.zstd'];
  const paths = JSON.stringify(names.map((name) => `run/${name}`));
  const metadata = saved('run/metadata.yaml', `rosbag2_bagfile_information:\n  relative_file_paths: ${paths}\n`);
  [db3(first), await mcap(second), db3(third)].forEach((bytes, k) => saved(`run/${names[k]}`, compress(bytes)));
  saved('run/stray.bag', ros1Bag(first));
  const rig = saved('run/rig.json', JSON.stringify({ sensors: SENSORS }));
  const folder = path.join(root, 'run');
  t.strictSame(await read(folder), { lines: EXPECTED, skipped: [], warnings: [] });
  t.has(openRecording(folder).rig(), { sensors: SENSORS });
  t.strictSame(
    [metadata, path.join(folder, names[0]), rig].map((file) => openRecording(folder).holds(file)),
    [true, true, false],
  );

  fs.rmSync(path.join(folder, names[1]));
  saved(`run/${names[2]}`, '');
  const { lines, warnings } = await read(folder);
  t.strictSame(lines, EXPECTED.slice(0, 80));
  t.match(warnings, [/lacks run_9.mcap.zstd/, /Left out: .*run_10.db3.zstd is empty/]);

  [first, second, third].forEach((part, k) => saved(`ros1/2024-01-0${k}_${k}.bag`, ros1Bag(part)));
  t.strictSame((await read(path.join(root, 'ros1'))).lines, EXPECTED);
  saved('ros1/imu.csv', '');
  t.notOk(isBag(path.join(root, 'ros1')), 'a plain folder stays one, whatever else lies in it');
});

t.test('blocks are read only when their turn comes, and a bounded number is held', async (t) => {
  const bytes = new Uint8Array(2 ** 26);
  const mostHeld = (timesOf) => {
    let [opened, finished, most] = [0, 0, 0];
    const blocks = Array.from({ length: 30 }, (_, k) => ({ start: timesOf(k)[0], times: timesOf(k) }));
    const open = ({ times }) => (opened++, times.map((receivedAt, isLast) => ({ receivedAt, bytes, isLast })));
    for (const { isLast } of inOrderOfReceipt(blocks, open))
      [most, finished] = [Math.max(most, opened - finished), finished + isLast];
    return [most, finished];
  };
  t.strictSame(
    mostHeld((k) => [k, k + 1.5]),
    [2, 30],
  );
  t.strictSame(
    mostHeld((k) => [0, k + 1]),
    [4, 30],
  );
});

t.test('a bad message is skipped and counted', async (t) => {
  const nan = imuAt(EPOCH + 0.5);
  nan.message.angular_velocity.x = NaN;
  const file = saved('bad.bag', ros1Bag([{ ...imuAt(EPOCH + 0.2), bytes: new Uint8Array(30) }, nan, ...DRIVE]));
  const { lines, skipped } = await read(file);
  t.strictSame(lines, EXPECTED);
  t.match(skipped, [/^imu: \/imu\/data at 1700000000.202: message is no valid sensor_msgs\/Imu/, /gyro\[0\]/]);
  t.match((await inspect(file)).warnings, [/^Skipped 1 of \/imu\/data/]);
});

t.test('stamps', async (t) => {
  const unstamped = await read(saved('zero.bag', ros1Bag(driveOf(1, (at) => odometryAt(at, 0)))));
  t.equal(
    unstamped.lines.find((line) => line.startsWith('wheel')),
    'wheel 1700000000.10500 0.5',
  );
  t.strictSame(unstamped.warnings, ['/odom has no stamp in 20 of its messages, which get their receive times.']);

  const file = saved('clock.bag', ros1Bag(driveOf(1, (at) => odometryAt(at, at + 37))));
  const warning = /^\/odom is on another clock: .* 36.9 s ahead of those of \/imu\/data.* about -36.90/;
  t.match((await inspect(file)).warnings, [warning]);
  t.match((await read(file)).warnings, [warning]);
  const offsetBy = (timeOffset) => read(file, { ...SENSORS, wheel: { ...SENSORS.wheel, timeOffset } });
  t.strictSame((await offsetBy(-37)).warnings, []);
  t.match((await offsetBy(37)).warnings, [/does not fit its timeOffset of 37/]);
});

t.test('a rig that does not fit is told what the bag has', async (t) => {
  const file = path.join(root, 'plain.mcap');
  const has = 'The bag has /imu/data \\(sensor_msgs/Imu\\), /odom \\(nav_msgs/Odometry\\)';
  const withFix = (topic) => ({ ...SENSORS, gps: { type: 'gnss', topic } });
  await t.rejects(
    read(file, withFix('/fix')),
    new RegExp(`sensors.gps.topic is "/fix", which is not in the bag.*${has}`),
  );
  await t.rejects(
    read(file, withFix('/odom')),
    new RegExp(`holds nav_msgs/Odometry, which cannot serve.*NavSatFix.*${has}`),
  );
  t.match((await inspect(file, withFix('/fix'))).entries[2], {
    name: '/fix',
    sensors: ['gps'],
    problem: /not in the bag/,
  });
  const { entries } = await inspect(file, { ...SENSORS, map: { type: 'pose', topic: '/odom' } });
  t.match(entries[1], { sensors: ['wheel', 'map'], problem: undefined });
  t.strictSame((await read(file, { ...SENSORS, gps: { type: 'gnss', enabled: false } })).lines, EXPECTED);
});

t.test('files that hold nothing usable say why', async (t) => {
  const packets = [{ topic: '/packets', type: 'velodyne_msgs/VelodyneScan', at: EPOCH, bytes: new Uint8Array(9) }];
  t.match((await inspect(saved('raw.db3', db3(packets)))).warnings, [/nothing usable/, /raw packets.*PointCloud2/]);
  t.match((await inspect(saved('odom.bag', ros1Bag([odometryAt(1)])))).warnings, [/holds no sensor_msgs\/Imu/]);
  t.throws(() => openRecording(saved('one.cdr', Buffer.from([0, 1, 0, 0, 7]))), /one bare ROS 2 message/);
  await t.rejects(openBag(saved('page.bag', '<html>'.repeat(9))), /does not start as an MCAP file/);
  await t.rejects(openBag(saved('old.bag', '#ROSBAG V1.2\n'.repeat(9))), /rosbag fix/);
});

t.test('mins run on a cut bag with a bad message', async (t) => {
  const whole = ros1Bag([{ ...odometryAt(EPOCH), bytes: new Uint8Array(3) }, ...driveOf(4)]);
  const file = saved('robot.bag', whole.subarray(0, Math.floor(0.9 * whole.length)));
  const rig = saved('rig.json', JSON.stringify({ sensors: SENSORS }));
  const [out, printed] = [path.join(root, 'trajectory.txt'), ['log', 'error'].map((name) => t.capture(console, name))];
  await runRecording(file, { rig, out });
  const [stdout, stderr] = printed.map((calls) => calls.args().join('\n'));
  t.match(stderr, /Warning: .*robot.bag was cut short/);
  t.match(stdout, 'Skipped 1 unusable message of wheel.');
  const poses = fs.readFileSync(out, 'utf8').match(/^[^#\n].*/gm);
  const [first, last] = [poses[0], poses.at(-1)].map((line) => line.split(' ').map(Number));
  t.ok(last[0] - EPOCH > 3.4);
  t.ok(Math.abs(Math.hypot(last[1] - first[1], last[2] - first[2]) / (last[0] - first[0]) - 0.5) < 0.02);
});

t.test('an IMU on two topics gives a packet for each half', async (t) => {
  const vector = { x: 1, y: 2, z: 3 };
  const gyro = { ...imuAt(EPOCH), topic: '/gyro' };
  const accel = { ...imuAt(EPOCH + 0.004), topic: '/accel' };
  const bare = { ...accel, topic: '/bare', type: 'geometry_msgs/Vector3Stamped' };
  const place = saved('halves.mcap', await mcap([gyro, accel, { ...bare, message: { ...accel.message, vector } }]));
  const linesOf = async (accelTopic) => (await read(place, { imu: { type: 'imu', topic: '/gyro', accelTopic } })).lines;
  t.strictSame(await linesOf('/accel'), [`imu ${EPOCH}.00000 0,0,0.001,`, `imu ${EPOCH}.00400 ,0,0,9.81`]);
  t.equal((await linesOf('/bare'))[1], `imu ${EPOCH}.00400 ,1,2,3`);
  await t.rejects(linesOf('/other'), { path: 'sensors.imu.accelTopic' });
});
