import path from 'node:path';
import t from 'tap';
import { parseRig } from '#src/protocol/rig.js';
import { openRecording } from '#src/recordings/index.js';
import { euroc } from '../support/layouts.js';
import { largestDifference } from '../support/numeric.js';

const packetsIn = (recording, rig = recording.rig(), skip) =>
  [...recording.packets(rig, skip)].map(({ packet }) => packet);

function edited(t, sensor, file, ...replacement) {
  const mav0 = euroc();
  mav0[sensor][file] = mav0[sensor][file].replace(...replacement);
  return openRecording(t.testdir({ mav0 }));
}

t.test('reads packets, calibration and truth, from either folder', async (t) => {
  const root = t.testdir({ mav0: euroc() });
  for (const recording of [root, path.join(root, 'mav0')].map(openRecording)) {
    t.strictSame(packetsIn(recording), [
      { sensor: 'imu0', t: 1.4e6, gyro: [0.1, 0.2, 0.3], accel: [1, 2, 9] },
      { sensor: 'cam0', t: 1.4e6 + 0.25, image: Buffer.from('first') },
      { sensor: 'imu0', t: 1.4e6 + 0.5, gyro: [0.4, 0.5, 0.6], accel: [3, 4, 8] },
      { sensor: 'cam0', t: 1.4e6 + 0.75, image: Buffer.from('second') },
    ]);
    const { imu0, cam0 } = recording.rig().sensors;
    t.has(imu0, { gyroNoise: 1e-4, gyroWalk: 2e-5, accelNoise: 3e-3, accelWalk: 4e-3 });
    t.has(cam0, { model: 'radtan', intrinsics: [50, 51, 32, 24], distortion: [-0.1, 0.02, 0.003, 0.004] });
    t.ok(largestDifference([0, 1, 0, 2, -1, 0, 0, 0, 0, 0, 1, 3], cam0.T_imu_sensor.slice(0, 3)) < 1e-12);
    const [{ position, orientation }] = recording.truth();
    t.ok(largestDifference([...position, ...orientation], [6, 6, 7, 0, 0, Math.SQRT1_2, Math.SQRT1_2]) < 1e-12);
    t.same(
      [...recording.entries()].map(({ kind, stamps }) => `${stamps.length} ${kind}`),
      ['2 camera', '2 imu', '1 truth'],
    );
    t.ok(recording.holds(path.join(root, 'mav0/cam0/data/a.png')));
  }
});

t.test('a rig file and truth.txt go first, and a topic names the folder', async (t) => {
  const rig = 'sensors: {inertial: {type: imu, topic: imu0}, mocap: {type: pose, topic: state_groundtruth_estimate0}}';
  const recording = openRecording(t.testdir({ mav0: euroc(), 'rig.yaml': rig, 'truth.txt': '1 2 3 4 0 0 0 1' }));
  t.has(packetsIn(recording), [{ sensor: 'inertial' }, { position: [5, 6, 7], orientation: [0, 0, 0, 1] }]);
  t.same(recording.truth()[0].position, [2, 3, 4]);
  const stray = parseRig({ sensors: { imu: { type: 'imu' } } });
  t.throws(() => packetsIn(recording, stray), /imu is missing.*The folder has cam0, imu0/);
});

t.test("takes OpenCV's dialect of YAML, and fisheyes", async (t) => {
  const mav0 = euroc();
  const yaml = mav0.cam0['sensor.yaml'].replace('T_BS:', 'T_BS: !!opencv-matrix');
  mav0.cam0['sensor.yaml'] = `%YAML:1.0\n---\n${yaml.replace('radial-tangential', 'equidistant')}`;
  t.has(openRecording(t.testdir({ mav0 })).rig().sensors.cam0, { model: 'fisheye', resolution: [64, 48] });
});

t.test('takes a space after each comma', async (t) => {
  t.equal(packetsIn(edited(t, 'cam0', 'data.csv', /,/g, ', ')).length, 4);
});

t.test('a missing image is skipped on request', async (t) => {
  const recording = edited(t, 'cam0', 'data.csv', 'a.png', 'lost.png');
  const skipped = [];
  t.equal(packetsIn(recording, undefined, (sensor, error) => skipped.push(`${sensor} ${error.message}`)).length, 3);
  t.match(skipped, [/^cam0 .*lost.png cannot be read/]);
  t.throws(() => packetsIn(recording), /lost.png cannot be read/);
});

for (const [message, ...edit] of [
  [/sensor.yaml: camera_model is "omni"/, 'cam0', 'sensor.yaml', 'pinhole', 'omni'],
  [/sensor.yaml: T_BS does not hold a rotation/, 'cam0', 'sensor.yaml', '[1, 0', '[-1, 0'],
  [/sensor.yaml files .*cam0.intrinsics/, 'cam0', 'sensor.yaml', '32, 24]', '320, 24]'],
  [/sensor.yaml: gyroscope_random_walk/, 'imu0', 'sensor.yaml', 'gyroscope_random', 'gyro_random'],
  [/line 2 .*filename is "..\/a.png"/, 'cam0', 'data.csv', 'a.png', '../a.png'],
  [/line 3 .*whole nanoseconds/, 'imu0', 'data.csv', '1400000500000000', '1400000000.5'],
  [/line 3 .*a spreadsheet has rounded it/, 'imu0', 'data.csv', /^14\d+/gm, '1.4E+18'],
]) {
  t.test(`refuses ${message}`, async (t) => t.throws(() => packetsIn(edited(t, ...edit)), message));
}
