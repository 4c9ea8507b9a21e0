// The covariance must match the errors with velocities, odometry, barometers, compasses, headings and ranges.
import t from 'tap';
import { AIDED_RIGS, roamLate } from '../../../test/support/aids.js';
import { raised } from '../../../test/support/faults.js';
import { assertWithin } from '../../../test/support/numeric.js';
import { assertCountsAddUp, overSeeds } from '../../../test/support/scenario.js';

for (const [name, rig] of Object.entries(AIDED_RIGS)) {
  t.test(`${name}: with late and unordered packets, the covariance is honest over 20 seeds`, async (t) => {
    const diagnoses = [];
    const mean = overSeeds(20, (seed) => {
      const run = roamLate(rig, seed);
      const { fused, received } = run.health.sensors.sensor;
      diagnoses.push(...raised(run));
      if (seed === 1) assertCountsAddUp(t, run.health);
      return { ...run.score(), fused: fused / received };
    });
    assertWithin(t, mean.positionNees, [1.5, 4], 'NEES of the position');
    assertWithin(t, mean.orientationNees, [1.5, 4], 'NEES of the orientation');
    assertWithin(t, mean.fused, [0.9, 1], 'the share of packets that are fused');
    t.strictSame(diagnoses, []);
  });
}
