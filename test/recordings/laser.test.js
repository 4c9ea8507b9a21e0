import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { packetChecker } from '#src/protocol/packets.js';
import { parseRig } from '#src/protocol/rig.js';
import { openRecording, writeRecording } from '#src/recordings/index.js';
import { converterFor } from '#src/recordings/ros/convert.js';
import { MAIN } from '../support/cli.js';
import { driveOf, EPOCH, header, mcap, ros1Bag } from '../support/ros-bags.js';

const rig = parseRig({ sensors: { imu: { type: 'imu' }, scan: { type: 'laser' } } });
const listed = (packet) => {
  const { t, angleMin, angleIncrement, timeIncrement, ranges } = packetChecker(rig)(packet);
  return [t, angleMin, angleIncrement, timeIncrement, ...ranges];
};
const scansIn = (folder) => [...openRecording(folder).packets(rig)].map(({ packet }) => listed(packet));
const table = (t, text) => t.testdir({ 'imu.csv': 't,wx,wy,wz,ax,ay,az\n', 'scan.csv': text });

t.test('rows may differ in length, and a cell without a value is no return', async (t) => {
  const folder = table(t, 't,angle_min,angle_increment,r0,r1\n1.5,-1,0.5,2,inf,,4\n1.6,-1,0.25,,3\n');
  t.strictSame(scansIn(folder), [
    [1.5, -1, 0.5, undefined, 2, NaN, NaN, 4],
    [1.6, -1, 0.25, undefined, NaN, 3],
  ]);
  t.has([...openRecording(folder).entries()].at(-1), { name: 'scan.csv', kind: 'laser', stamps: [1.5, 1.6] });
});

t.test('units are converted, and the ranges end where other columns begin', async (t) => {
  const names = 't;angle_min [deg];angle_increment [deg];time_increment [ms];r0 [cm];r1 [cm];i0;i1';
  const [scan] = scansIn(table(t, `${names}\n1,5;-90;90;250;50;125;7;7\n`));
  t.strictSame(scan, [1.5, -Math.PI / 2, Math.PI / 2, 0.25, 0.5, 1.25]);
});

t.test('a bad cell and a column out of turn are named', async (t) => {
  t.throws(() => scansIn(table(t, 't,angle_min,angle_increment,r0,r1,r10,r2\n1,0,0.1,2,2,2,2\n')), /"r10" out of turn/);
  t.throws(() => scansIn(table(t, 't,angle_min,angle_increment,r0,r1\n1,0,0.1,2,far\n')), /line 2.*"far" in column r1/);
});

for (const timeIncrement of [undefined, 1e-4]) {
  t.test(`written scans come back exactly, with a timeIncrement of ${timeIncrement}`, async (t) => {
    const folder = t.testdir();
    const packets = [
      [1.23, null, Math.PI],
      [4, 5, 6, 7],
    ].map((ranges, k) => ({ sensor: 'scan', t: 1 + k / 8, angleMin: 1, angleIncrement: -0.1, ranges, timeIncrement }));
    writeRecording(folder, { rig, packets });
    t.strictSame(scansIn(folder), packets.map(listed));
    t.match(fs.readFileSync(path.join(folder, 'scan.csv'), 'utf8'), /increment,r0,r1,r2\n.*,1\.23,,3\.14159274\n/);
  });
}

const MESSAGE = {
  angle_min: -1,
  angle_increment: 0.25,
  time_increment: 2 ** -6,
  scan_time: 0.125,
  range_min: 0.25,
  range_max: 10,
  ranges: [0.125, 2, 10, Infinity, null],
};

t.test("a LaserScan's limits mark no return, and an impossible time_increment is left out", async (t) => {
  const read = (change) =>
    listed(converterFor('scan', rig.sensors.scan, 'sensor_msgs/msg/LaserScan')({ ...MESSAGE, ...change }, 5));
  t.strictSame(read(), [5, -1, 0.25, 2 ** -6, NaN, 2, NaN, NaN, NaN]);
  t.strictSame(read({ time_increment: 0.125, range_max: 0 }), [5, -1, 0.25, undefined, NaN, 2, 10, Infinity, NaN]);
});

t.test('mins rig drafts the lasers of ROS 1 and ROS 2 bags, but not their merged scan', async (t) => {
  const scans = ['front', 'rear', 'merged'].flatMap((name) =>
    Array.from({ length: 20 }, (_, k) => ({
      topic: `/${name}/scan`,
      type: 'sensor_msgs/LaserScan',
      at: EPOCH + k / 10,
      message: { ...MESSAGE, ranges: [1, 2, 3], header: { ...header(EPOCH + k / 10), frame_id: name } },
    })),
  );
  const messages = [...driveOf(2), ...scans].sort((a, b) => a.at - b.at);
  const folder = t.testdir({ 'one.bag': ros1Bag(messages), 'two.mcap': Buffer.from(await mcap(messages)) });
  for (const file of ['one.bag', 'two.mcap']) {
    const { stdout } = spawnSync(process.execPath, [MAIN, 'rig', path.join(folder, file)], { encoding: 'utf8' });
    const topics = [...stdout.matchAll(/^ +type: laser\n +topic: (\S+)/gm)].map(([, topic]) => topic);
    t.strictSame(topics, ['/front/scan', '/rear/scan']);
  }
});
