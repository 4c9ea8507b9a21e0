import fs from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { parseRig } from '#src/protocol/rig.js';
import { openRecording, writeRecording } from '#src/recordings/index.js';
import { KITTI_MIDNIGHT, kittiCalibration, kittiDrive } from '../support/layouts.js';
import { largestDifference } from '../support/numeric.js';

const rig = parseRig({ sensors: { imu: { type: 'imu' }, roof: { type: 'lidar' } } });
const floats = (...values) => Buffer.from(Float32Array.from(values).buffer);
const folderWith = (t, files) => t.testdir({ 'imu.csv': 't,wx,wy,wz,ax,ay,az\n', ...files });
const scansIn = (recording, chosen = rig, skip) =>
  [...recording.packets(chosen, skip)].map(({ packet }) => packet).filter(({ points }) => points);
const listed = (scans) => scans.map((scan) => [scan.t, ...scan.points]);

t.test('scans come in the order of their stamps, each read when its turn comes', async (t) => {
  const folder = folderWith(t, { roof: { '10.BIN': '', '9.5.bin': floats(1, 2, 3, 0.5, 4, 5, 6, 0.7), 'a.txt': '' } });
  const packets = openRecording(folder).packets(rig);
  t.same(listed([packets.next().value.packet]), [[9.5, 1, 2, 3, 4, 5, 6]]);
  fs.writeFileSync(path.join(folder, 'roof/10.BIN'), floats(7, 8, 9, 0));
  t.same(listed([packets.next().value.packet]), [[10, 7, 8, 9]]);
  t.has([...openRecording(folder).entries()].at(-1), { name: `roof${path.sep}`, kind: 'lidar', stamps: [9.5, 10] });
});

t.test('a file whose length does not fit is named and skipped', async (t) => {
  const files = { '1.bin': floats(1, 2, 3), '2.bin': floats(1, 2, 3, 0), '3.bin': '' };
  const recording = openRecording(folderWith(t, { roof: files }));
  const skipped = [];
  t.same(listed(scansIn(recording, rig, (_, error) => skipped.push(error.message))), [[2, 1, 2, 3]]);
  t.match(skipped, [/1\.bin has 12 bytes, which is no multiple of 16/, /3\.bin is empty/]);
  t.throws(() => scansIn(recording), /1\.bin/);
});

for (const [message, files] of [
  [/scan1.bin is not named by its stamp/, { roof: { 'scan1.bin': '' } }],
  [/holds no scans/, { roof: { '1.pcd': '' } }],
  [/roof. is missing.*has imu.csv, velodyne/, { velodyne: { '1.bin': '' } }],
]) {
  t.test(`refuses ${message}`, async (t) => t.throws(() => scansIn(openRecording(folderWith(t, files))), message));
}

t.test('written scans come back, stamped at the mean of their point times', async (t) => {
  const folder = t.testdir();
  const packets = [
    { sensor: 'roof', t: 1, points: floats(1, 2, 3) },
    { sensor: 'roof', t: 2, points: [1, 2, 3, 4, 5, 6], times: [0, 0.5] },
  ];
  writeRecording(folder, { rig, packets });
  t.same(listed(scansIn(openRecording(folder))).flat(), [1, 1, 2, 3, 2.25, 1, 2, 3, 4, 5, 6]);
});

function kitti(t, files) {
  const velodyne_points = { 'timestamps.txt': '2011-09-26 00:00:00.25\n', ...files };
  return openRecording(t.testdir({ ...kittiCalibration(), ...kittiDrive(), velodyne_points }));
}
const LEFT_AHEAD_RIGHT = { '0000000000.bin': floats(0, 5, 1, 0.3, 5, 0, 1, 0.3, 0, -5, 1, 0.3) };

t.test("KITTI's scanner joins the rig, and its points get times from their azimuth", async (t) => {
  const recording = kitti(t, {
    data: LEFT_AHEAD_RIGHT,
    'timestamps_start.txt': '2011-09-26 00:00:00.20\n',
    'timestamps_end.txt': '2011-09-26 00:00:00.30\n',
  });
  const { lidar0 } = recording.rig().sensors;
  t.ok(largestDifference([1, 0, 0, 1, 0, 1, 0, 0, 0, 0, 1, 0], lidar0.T_imu_sensor.slice(0, 3)) < 1e-12);
  const scans = scansIn(recording, recording.rig());
  const elevation = Math.atan2(1, 5) + (0.205 * Math.PI) / 180;
  const [level, z] = [Math.cos(elevation), Math.sin(elevation)].map((share) => share * Math.hypot(1, 5));
  t.ok(
    largestDifference([KITTI_MIDNIGHT + 0.25, 0, level, z, level, 0, z, 0, -level, z], listed(scans).flat()) < 1e-6,
    'its beams are raised',
  );
  t.ok(largestDifference([-0.025, 0, 0.025], scans[0].times) < 1e-6);
  t.has([...recording.entries()].at(-1), { name: 'velodyne_points', kind: 'lidar' });
});

t.test("without the sweeps' stamps, KITTI's scans have no times", async (t) => {
  const recording = kitti(t, { data: LEFT_AHEAD_RIGHT });
  t.same(Object.keys(scansIn(recording, recording.rig())[0]), ['sensor', 't', 'points']);
});

t.test("KITTI's scans as text stay out of the rig, and are refused if a rig names them", async (t) => {
  const recording = kitti(t, { data: { '0000000000.txt': '1 2 3 0\n' } });
  t.notOk(recording.rig().sensors.lidar0);
  const sensors = { imu: { type: 'imu', topic: 'oxts' }, roof: { type: 'lidar', topic: 'velodyne_points' } };
  t.throws(() => scansIn(recording, parseRig({ sensors })), /holds no .bin scans/);
});
