// The covariance must match the errors, with each kind of sensor and with all together.
import { consistent } from '../../../test/support/consistency.js';
import { FISHEYE, GNSS, LEFT, RIGHT, ROOF, TIGHT, WHEEL, WHEELS } from '../../../test/support/scenario.js';

// The figures in the manual take more seeds than a guard needs.
const [MANY, FEW] = process.env.ALL_SEEDS ? [20, 10] : [12, 5];
const LATE = { gnss: { delay: 0.85 } };

consistent('wheels', MANY, { sensors: { wheel: WHEEL } });
consistent('GNSS', MANY, { sensors: { gnss: GNSS } });
consistent('GNSS, 0.85 s late', MANY, { sensors: { gnss: GNSS }, behaviour: LATE });
consistent('both', MANY, { sensors: { wheel: WHEEL, gnss: GNSS } });
consistent('both, GNSS 0.85 s late', MANY, { sensors: { wheel: WHEEL, gnss: GNSS }, behaviour: LATE });

const SHORT = { trajectory: 'rover', duration: 12 };
for (const input of ['wheelSpeeds', 'twist', 'speed'])
  consistent(`the input ${input}`, MANY, { ...SHORT, sensors: { wheel: WHEELS[input] } });
consistent('a speed once a second', MANY, {
  ...SHORT,
  sensors: { wheel: WHEELS.speed },
  behaviour: { wheel: { rate: 1 } },
});
consistent('the 2d model on a flat floor', MANY, {
  ...SHORT,
  trajectory: 'warehouse',
  sensors: { wheel: { ...WHEEL, model: '2d' } },
});

const FLIGHT = { trajectory: 'drone', duration: 15, sigma: TIGHT };
consistent('mono', FEW, { ...FLIGHT, sensors: { left: LEFT } });
consistent('stereo', FEW, { ...FLIGHT, sensors: { left: LEFT, right: RIGHT } });
consistent('fisheye', FEW, { ...FLIGHT, sensors: { fisheye: FISHEYE } });
consistent('LiDAR', FEW, { ...FLIGHT, sensors: { roof: ROOF } });
consistent('LiDAR on a car', FEW, { ...FLIGHT, trajectory: 'car', sensors: { roof: ROOF } });
consistent('all sensors', 10, {
  ...FLIGHT,
  trajectory: 'rover',
  sensors: { left: LEFT, right: RIGHT, roof: ROOF, wheel: WHEEL, gnss: GNSS },
});
