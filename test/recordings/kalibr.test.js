import path from 'node:path';
import t from 'tap';
import { readKalibr } from '#src/recordings/kalibr/read.js';

const camera = (name) => `${name}:
  T_cam_imu: {data: [0, -1, 0, 0, 0, 0, -1, 0, 1, 0, 0, 0, 0, 0, 0, 1]}
  camera_model: pinhole
  distortion_model: radtan
  distortion_coeffs: [-0.28, 0.07, 0, 0]
  intrinsics: [458, 457, 367, 248]
  resolution: [752, 480]
  rostopic: /Left/Image
  timeshift_cam_imu: 0.0125
`;
const IMU = `imu0: {gyroscope_noise_density: 1, gyroscope_random_walk: 2,
  accelerometer_noise_density: 3, accelerometer_random_walk: 4}`;
const FILE = camera('cam0') + camera('cam1') + IMU;

const read = (t, text) => readKalibr([path.join(t.testdir({ 'chain.yaml': text }), 'chain.yaml')]);

t.test('keys may be in any case, and values keep theirs', async (t) => {
  const clean = read(t, FILE);
  t.match(clean, { cameras: [{}, { topic: '/Left/Image', timeOffset: 0.0125, T_imu_camera: Object }], imu: Object });
  for (const change of ['toUpperCase', 'toLowerCase'])
    t.strictSame(
      read(
        t,
        FILE.replace(/\w+:/g, (key) => key[change]()),
      ),
      clean,
    );
  t.throws(() => read(t, camera('cam0') + camera('Cam0')), /chain.yaml: Cam0 repeats "cam0" in another case/);
});
