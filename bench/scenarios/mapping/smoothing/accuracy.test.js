import { isDeepStrictEqual } from 'node:util';
import t from 'tap';
import { largestJump } from '#bench/smoothing/compare.js';
import { scoreOverSeeds } from '#bench/smoothing/rigs.js';
import { estimatePackets } from '#src/offline/estimate.js';
import { parseRig } from '#src/protocol/rig.js';
import { SCENARIOS } from '../../../../test/golden/scenarios.js';
import { assertWithin } from '../../../../test/support/numeric.js';
import { TIGHT } from '../../../../test/support/scenario.js';
import { smoothDrive } from '../../../../test/support/smoothing.js';

for (const [name, seeds, seconds] of [
  ['wheels, GNSS 0.6 s late, an outage', 6, 24],
  ['wheels and GNSS, calibrated online', 6, 12],
  ['motion capture', 4, 6],
  ['stereo camera, GNSS', 4, 8],
]) {
  t.test(`the covariance is honest: ${name}`, async (t) => {
    const { nees, orientationNees, rmse, filterRmse } = await scoreOverSeeds(name, seeds, seconds);
    assertWithin(t, nees, [1.5, 4], 'position NEES');
    assertWithin(t, orientationNees, [1.5, 4], 'orientation NEES');
    t.ok(rmse < 0.8 * filterRmse, `${rmse} m against the filter's ${filterRmse}`);
  });
}

// Between them, these have every type of sensor.
for (const name of [
  'wheel',
  'gnss-nonholonomic',
  'pose',
  'camera-stereo',
  'lidar',
  'laser',
  'velocity-heading',
  'barometer-magnetometer',
  'odometry-range',
]) {
  t.test(`it beats the filter, which it leaves as it is, and does not jump: ${name}`, async (t) => {
    const run = await smoothDrive({ trajectory: 'rover', duration: 8, sigma: TIGHT, ...SCENARIOS[name] });
    const [filter, smoother] = [run.filtered, run.smoothed].map((poses) => run.score(poses));
    t.ok(smoother.positionRmse < filter.positionRmse, `${smoother.positionRmse} m against ${filter.positionRmse}`);
    t.ok(largestJump(run.smoothed) < 1e-4);
    const alone = [];
    await estimatePackets(run.packets, parseRig(run.rig), { onPose: (pose) => alone.push(pose) });
    t.ok(isDeepStrictEqual(run.filtered, alone), "the filter's poses keep every bit");
  });
}
