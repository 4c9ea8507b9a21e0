// A long drive in which every sensor is calibrated at once.
import t from 'tap';
import { calibrating } from '../../../test/support/calibrating.js';
import { assertWithin } from '../../../test/support/numeric.js';
import { GNSS, ROOF, STEREO, WHEEL } from '../../../test/support/scenario.js';

const ALL = { ...STEREO, roof: ROOF, wheel: WHEEL, gnss: GNSS };

t.test('all sensors are calibrated together, inside their sigmas', async (t) => {
  const { report, misses, outside, score } = calibrating(ALL, {
    trajectory: 'rover',
    pace: 2,
    duration: 25,
    behaviour: { gnss: { rate: 20 } },
  });
  t.strictSame(outside, []);
  assertWithin(t, Math.hypot(...misses.map(([, sigmas]) => sigmas)) / Math.sqrt(misses.length), [0.6, 1.6]);
  t.ok(['right', 'roof'].every((name) => report.sensors[name].converged));
  // This seed draws the left camera's fy 3 prior sigmas off, so that lens is determined, but flagged.
  t.match(report.sensors.left.intrinsics, { outlying: true, converged: false });
  t.notOk(report.needs.some(({ values }) => values.some((value) => value.startsWith('left.'))));
  t.match(report.sensors.wheel, { translation: { converged: true }, intrinsics: { converged: true } });
  t.ok(score().positionNees < 8);
});
