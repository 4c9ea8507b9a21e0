// The covariance must match the errors. These are the quick cases of bench/sweeps/estimator/consistency.test.js.
import { consistent } from '../../../test/support/consistency.js';
import { GNSS, LEFT, ROOF, TIGHT, WHEEL, WHEELS } from '../../../test/support/scenario.js';

consistent('wheels and GNSS, 0.85 s late', 12, {
  sensors: { wheel: WHEEL, gnss: GNSS },
  behaviour: { gnss: { delay: 0.85 } },
});

const SHORT = { trajectory: 'rover', duration: 12 };
consistent('a speed once a second', 12, {
  ...SHORT,
  sensors: { wheel: WHEELS.speed },
  behaviour: { wheel: { rate: 1 } },
});
consistent('the 2d model on a flat floor', 12, {
  ...SHORT,
  trajectory: 'warehouse',
  sensors: { wheel: { ...WHEEL, model: '2d' } },
});

const FLIGHT = { trajectory: 'drone', duration: 15, sigma: TIGHT };
consistent('mono', 5, { ...FLIGHT, sensors: { left: LEFT } });
consistent('LiDAR', 5, { ...FLIGHT, sensors: { roof: ROOF } });
