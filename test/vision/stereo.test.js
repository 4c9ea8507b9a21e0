// Several cameras in the simulator's rendered hall, against its true geometry.
import v8 from 'node:v8';
import t from 'tap';
import { compose } from '#src/math/se3.js';
import { exp } from '#src/math/so3.js';
import { createTrackerMemory } from '#src/vision/index.js';
import { cameraAt, film, score, trackAll } from '../support/filming.js';

const PAIR = { left: cameraAt(0), right: cameraAt(0.2, [0.02, -0.03, 0.04]) };
const stereo = film(PAIR, { duration: 1.6, sensors: { left: { flicker: 0.2 }, right: { flicker: 0.2 } } });

function checkQuality(t, scene, leastShared = 0.8) {
  const result = score(scene, trackAll(scene));
  t.comment(JSON.stringify(result));
  t.ok(result.perFrame > 70 && result.perFrame <= 80, 'fills the budget');
  t.ok(result.length > 5, 'tracks last');
  t.ok(result.shared > leastShared, 'cameras share landmarks');
  t.ok(result.median < 0.3, 'to a fraction of a pixel');
  t.ok(result.wrong < 0.05, 'few are wrong');
}

const arriving = (delayOf) => stereo.frames.toSorted((a, b) => a.t + delayOf(a) - b.t - delayOf(b));

t.test('a synchronised pair', async (t) => checkQuality(t, stereo));

t.test('a pair whose order alternates', async (t) => {
  const frames = arriving((frame) =>
    frame.camera === 'left' ? 0.001 * Math.cos(20 * Math.PI * (frame.t - stereo.frames[0].t)) : 0,
  );
  checkQuality(t, { ...stereo, frames });
});

t.test('a camera that lags by a second', async (t) =>
  checkQuality(t, { ...stereo, frames: arriving(({ camera }) => (camera === 'right' ? 1 : 0)) }, 0.6),
);

t.test('no gyro', async (t) =>
  checkQuality(t, { ...stereo, frames: stereo.frames.map((frame) => ({ ...frame, R_gyro_imu: undefined })) }),
);

t.test('a mount that is two degrees off', async (t) => {
  const { left, right } = stereo.cameras;
  const T_imu_camera = compose(right.T_imu_camera, { R: exp([0.025, -0.02, 0.014]), p: [0, 0, 0] });
  const result = score(stereo, trackAll({ ...stereo, cameras: { left, right: { ...right, T_imu_camera } } }));
  t.ok(result.shared > 0.8 && result.wrong < 0.05, JSON.stringify(result));
});

t.test('cameras that are not synchronised', async (t) =>
  checkQuality(t, film(PAIR, { duration: 1, sensors: { left: { phase: 0 }, right: { phase: 0.02 } } }), 0.6),
);

t.test('a fisheye, on its side, beside a pinhole', async (t) => {
  const right = { ...cameraAt(0.2, [0, 0.1, Math.PI / 2]), model: 'fisheye', distortion: [0.01, -0.005, 0, 0] };
  checkQuality(t, film({ ...PAIR, right }, { duration: 1 }), 0.45);
});

t.test('cameras that look opposite ways share nothing', async (t) => {
  const scene = film({ ...PAIR, right: cameraAt(0.2, [0, Math.PI, 0]) }, { duration: 0.3 });
  t.match(score(scene, trackAll(scene)), { shared: 0, perFrame: /^[78]\d/ });
});

t.test('a restored memory continues bit for bit, whatever was tracked meanwhile', async (t) => {
  const frames = arriving(({ camera }) => (camera === 'right' ? 0.3 : 0));
  const part = (from, to) => ({ ...stereo, frames: frames.slice(from, to) });
  const memory = createTrackerMemory();
  trackAll(part(0, 21), memory);
  const snapshot = v8.serialize(memory);
  const expected = trackAll(part(21, 40), memory);
  trackAll(part(50, 54));
  t.strictSame(trackAll(part(21, 40), v8.deserialize(snapshot)), expected);
});

t.test('memory is bounded while a camera is silent, and forgets one that is removed', async (t) => {
  const memory = createTrackerMemory();
  const [first, second, ...rest] = stereo.frames;
  const frames = [first, second, ...rest.filter(({ camera }) => camera === 'left')];
  trackAll({ ...stereo, frames: frames.slice(0, -1) }, memory);
  t.ok(memory.cameras.get('left').views.length <= 27);
  trackAll({ cameras: { left: stereo.cameras.left }, frames: frames.slice(-1) }, memory);
  t.same(
    [...memory.cameras].map(([name, { views }]) => [name, views.length]),
    [['left', 1]],
  );
});
