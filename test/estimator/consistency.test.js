// The covariance must match the errors: over many seeds, the mean NEES of three axes lies near 3.
import t from 'tap';
import { assertWithin } from '../support/numeric.js';
import { drive, FISHEYE, GNSS, LEFT, overSeeds, RIGHT, ROOF, TIGHT, WHEEL, WHEELS } from '../support/scenario.js';

const LATE = { gnss: { delay: 0.85 } };

function consistent(name, seeds, scenario) {
  t.test(name, async (t) => {
    const mean = overSeeds(seeds, (seed) => drive({ ...scenario, seed }).score());
    t.comment(
      `${name}: ${mean.positionRmse.toFixed(3)} m, ${((mean.orientationRmse * 180) / Math.PI).toFixed(2)} degrees, NEES ${mean.positionNees.toFixed(2)} and ${mean.orientationNees.toFixed(2)}`,
    );
    assertWithin(t, mean.positionNees, [1.5, 4], 'position');
    assertWithin(t, mean.orientationNees, [1.5, 4], 'orientation');
  });
}

consistent('wheels', 20, { sensors: { wheel: WHEEL } });
consistent('GNSS', 20, { sensors: { gnss: GNSS } });
consistent('GNSS, 0.85 s late', 20, { sensors: { gnss: GNSS }, behaviour: LATE });
consistent('both', 20, { sensors: { wheel: WHEEL, gnss: GNSS } });
consistent('both, GNSS 0.85 s late', 20, { sensors: { wheel: WHEEL, gnss: GNSS }, behaviour: LATE });

const SHORT = { trajectory: 'rover', duration: 12 };
for (const input of ['wheelSpeeds', 'twist', 'speed'])
  consistent(`the input ${input}`, 20, { ...SHORT, sensors: { wheel: WHEELS[input] } });
consistent('a speed once a second', 20, {
  ...SHORT,
  sensors: { wheel: WHEELS.speed },
  behaviour: { wheel: { rate: 1 } },
});
consistent('the 2d model on a flat floor', 20, {
  ...SHORT,
  trajectory: 'warehouse',
  sensors: { wheel: { ...WHEEL, model: '2d' } },
});

const FLIGHT = { trajectory: 'drone', duration: 15, sigma: TIGHT };
consistent('mono', 10, { ...FLIGHT, sensors: { left: LEFT } });
consistent('stereo', 10, { ...FLIGHT, sensors: { left: LEFT, right: RIGHT } });
consistent('fisheye', 10, { ...FLIGHT, sensors: { fisheye: FISHEYE } });
consistent('LiDAR', 10, { ...FLIGHT, sensors: { roof: ROOF } });
consistent('LiDAR on a car', 10, { ...FLIGHT, trajectory: 'car', sensors: { roof: ROOF } });
consistent('all sensors', 10, {
  ...FLIGHT,
  trajectory: 'rover',
  sensors: { left: LEFT, right: RIGHT, roof: ROOF, wheel: WHEEL, gnss: GNSS },
});
