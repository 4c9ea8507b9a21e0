// The tracker's CPU time and accuracy on rendered 752x480 stereo pairs, at 200 features a camera.
import { OPENCV_MISSING, timeOpenCv } from './opencv.js';
import { cpuMilliseconds, round } from './measure.js';
import { cameraAt, film, quantile, score, trackAll } from '../test/support/filming.js';

const PASSES = 5;
const SCENES = [
  { trajectory: 'drone', baseline: 0.11, rate: 20 },
  { trajectory: 'car', baseline: 0.54, rate: 10 },
] as const;
const PAIRS = 80;
const FEATURES = 200;

const rows = SCENES.map(({ trajectory, baseline, rate }) => {
  const rig = {
    left: cameraAt(0, [0, 0, 0], 752, FEATURES),
    right: cameraAt(baseline, [0.01, -0.01, 0.005], 752, FEATURES),
  };
  const shots = { rate, flicker: 0.1 };
  const scene = film(rig, { trajectory, duration: PAIRS / rate, sensors: { left: shots, right: shots } });
  // This pass also warms the compiler up.
  const { perFrame, length, shared, median, p95, wrong } = score(scene, trackAll(scene));
  const passes = Array.from({ length: PASSES }, () => cpuMilliseconds(() => trackAll(scene)));
  const ours = quantile(passes, 0.5) / (scene.frames.length / 2);
  const opencv = timeOpenCv(scene.frames, { features: FEATURES, passes: PASSES });
  return {
    scene: trajectory,
    'CPU ms a pair': round(ours, 1),
    ...(opencv && {
      'OpenCV ms': round(opencv.milliseconds, 1),
      'ours / OpenCV': round(ours / opencv.milliseconds, 2),
      'OpenCV tracks': round(opencv.tracks, 0),
    }),
    tracks: round(perFrame, 0),
    'frames a track': round(length, 1),
    'in stereo %': round(100 * shared, 0),
    'median px': round(median, 2),
    '95% px': round(p95, 2),
    'over 3 px %': round(100 * wrong, 1),
  };
});
console.table(rows);
if (!('OpenCV ms' in rows[0])) console.log(OPENCV_MISSING);
