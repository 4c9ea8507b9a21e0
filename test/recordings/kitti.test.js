import path from 'node:path';
import t from 'tap';
import { parseRig } from '#src/protocol/rig.js';
import { openRecording } from '#src/recordings/index.js';
import { KITTI_MIDNIGHT, kittiCalibration, kittiDrive } from '../support/layouts.js';
import { largestDifference } from '../support/numeric.js';

const [DATE, DRIVE] = ['2011_09_26', '2011_09_26_drive_0001_sync'];
const packetsIn = (recording, rig = recording.rig(), skip) =>
  [...recording.packets(rig, skip)].map(({ packet }) => packet);

function edited(t, edit) {
  const date = { ...kittiCalibration(), [DRIVE]: kittiDrive() };
  edit(date[DRIVE], date);
  return openRecording(t.testdir(date));
}

t.test('reads packets, calibration and truth, from the top, the date or the drive', async (t) => {
  const root = t.testdir({ [DATE]: { ...kittiCalibration(), [DRIVE]: kittiDrive() } });
  for (const recording of [root, path.join(root, DATE), path.join(root, DATE, DRIVE)].map(openRecording)) {
    const packets = packetsIn(recording);
    t.equal(packets.length, 6);
    t.strictSame(packets[0], { sensor: 'imu', t: KITTI_MIDNIGHT, gyro: [17, 18, 19], accel: [11, 12, 13] });
    t.strictSame(packets[5], { sensor: 'cam1', t: KITTI_MIDNIGHT + 0.75, image: Buffer.from('second') });
    const { cam1 } = recording.rig().sensors;
    t.has(cam1, { topic: 'image_01', resolution: [64, 48], intrinsics: [50, 51, 32, 24], distortion: [0, 0, 0, 0] });
    t.ok(largestDifference([0, 0, 1, 1.5, 0, -1, 0, 0, 1, 0, 0, 0.5], cam1.T_imu_sensor.slice(0, 3)) < 1e-12);
    const [, { position, orientation }] = recording.truth();
    t.ok(largestDifference([...position, ...orientation], [0, 0, 2, 0, 0, Math.sin(0.75), Math.cos(0.75)]) < 1e-8);
    t.same(
      [...recording.entries()].map(({ name, kind }) => `${name} ${kind}`),
      ['image_00 camera', 'image_01 camera', 'oxts imu'],
    );
  }
});

t.test('an unrectified drive gets the raw lenses', async (t) => {
  const folder = t.testdir({ ...kittiCalibration(), '2011_09_26_drive_0001_extract': kittiDrive() });
  const { cam1 } = openRecording(folder).rig().sensors;
  t.has(cam1, { resolution: [80, 60], intrinsics: [70, 71, 40, 30], distortion: [-0.1, 0.02, 0.003, 0.004, 0.005] });
  t.ok(largestDifference([0, 0, 1, 1.5, -1, 0, 0, -0.5, 0, -1, 0, 0], cam1.T_imu_sensor.slice(0, 3)) < 1e-12);
});

t.test('oxts serves as a GNSS receiver too', async (t) => {
  const rig = parseRig({ sensors: { imu: { type: 'imu', topic: 'oxts' }, gnss: { type: 'gnss', topic: 'oxts' } } });
  const [, fix] = packetsIn(openRecording(t.testdir(kittiDrive())), rig);
  t.strictSame(fix, { sensor: 'gnss', t: KITTI_MIDNIGHT, lat: 49, lon: 8, alt: 100 });
});

t.test('a missing image does not shift the stamps of the others', async (t) => {
  const recording = edited(t, (drive) => delete drive.image_00.data['0000000000.png']);
  const skipped = [];
  const images = packetsIn(recording, undefined, (_, error) => skipped.push(error.message));
  t.match(skipped, [/0000000000.png cannot be read/]);
  t.same(
    images.filter(({ sensor }) => sensor === 'cam0'),
    [{ sensor: 'cam0', t: KITTI_MIDNIGHT + 0.75, image: Buffer.from('second') }],
  );
});

for (const [message, edit] of [
  [/holds 2 KITTI drives/, (drive, date) => (date['2011_09_26_drive_0002_sync'] = kittiDrive())],
  [/calib_velo_to_cam.txt cannot be read/, (_, date) => delete date['calib_velo_to_cam.txt']],
  [/calib_imu_to_velo.txt line 1 has 2 values for T/, (_, date) => (date['calib_imu_to_velo.txt'] = 'T: 1 2')],
  [/timestamps.txt line 3 has "noon"/, (drive) => (drive.oxts['timestamps.txt'] += 'noon')],
  [/has 2 stamps for 3 files/, (drive) => (drive.image_01.data['0000000002.png'] = '')],
  [/0000000001.txt has 3 values/, (drive) => (drive.oxts.data['0000000001.txt'] = '1 2 3')],
]) {
  t.test(`refuses ${message}`, async (t) => t.throws(() => packetsIn(edited(t, edit)), message));
}
