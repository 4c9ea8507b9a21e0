import t from 'tap';
import { assertWithin } from './numeric.js';
import { drive, overSeeds } from './scenario.js';

/** Adds a test that the covariance matches the errors: over the seeds, the mean NEES of three axes lies near 3. */
export function consistent(name, seeds, scenario) {
  t.test(name, async (t) => {
    const mean = overSeeds(seeds, (seed) => drive({ ...scenario, seed }).score());
    t.comment(
      `${name}: ${mean.positionRmse.toFixed(3)} m, ${((mean.orientationRmse * 180) / Math.PI).toFixed(2)} degrees, NEES ${mean.positionNees.toFixed(2)} and ${mean.orientationNees.toFixed(2)}`,
    );
    assertWithin(t, mean.positionNees, [1.5, 4], 'position');
    assertWithin(t, mean.orientationNees, [1.5, 4], 'orientation');
  });
}
