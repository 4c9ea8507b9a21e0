import t from 'tap';
import { bodyErrors, both, fly, GNSS, LEFT, RIGHT, roughMount, STEREO } from '../../support/scenario.js';

const biased = (packet) => [
  packet.gyro ? { ...packet, gyro: packet.gyro.map((value, k) => value + [0.03, -0.05, 0.08][k]) } : packet,
];
const COLD = {
  'a drone': { trajectory: 'drone' },
  'a drone with a large gyro bias and bad tracks': {
    trajectory: 'drone',
    alter: biased,
    behaviour: both({ outlierRate: 0.1 }),
  },
  'a car at 10 m/s': { trajectory: 'car' },
  'a rover whose cameras are out of step': {
    trajectory: 'rover',
    behaviour: { right: { rate: 15, phase: 0.02, delay: 0.2 } },
  },
};
for (const [name, scenario] of Object.entries(COLD)) {
  t.test(`stereo starts ${name} in motion`, async (t) => {
    for (const seed of [1, 2, 3]) {
      const { poses, events, simulation } = fly({ ...scenario, seed, start: 'cold', duration: 4 });
      t.match(events, [{ message: /IMU and (left and right|right and left)/ }]);
      t.ok(poses[0].t < 1.5);
      const { tilt, velocity } = bodyErrors(poses.at(-1), simulation.truth(poses.at(-1).t));
      t.ok(tilt < 0.03 && velocity < 0.2, `tilt ${tilt}, velocity ${velocity}`);
    }
  });
}

t.test('stereo starts from few tracks and a rough mount', async (t) => {
  const { poses, simulation } = fly({
    sensors: { left: { ...LEFT, features: 30 }, right: { ...RIGHT, features: 30 } },
    believed: { right: roughMount(RIGHT) },
    behaviour: both({ rate: 10 }),
    trajectory: 'rover',
    start: 'cold',
  });
  t.ok(poses[0].t < 1.5);
  const { tilt, velocity } = bodyErrors(poses.at(-1), simulation.truth(poses.at(-1).t));
  t.ok(tilt < 0.01 && velocity < 0.2, `tilt ${tilt}, velocity ${velocity}`);
});

t.test('one camera starts at rest, and does not take motion for it', async (t) => {
  const mono = { sensors: { left: LEFT }, start: 'cold' };
  const { events, score } = fly({ ...mono, rest: 3, duration: 14 });
  t.match(events, [{ message: /at rest/ }]);
  t.ok(score({ align: true }).positionRmse < 0.2);
  t.match(fly({ ...mono, trajectory: 'car', duration: 4 }).health, {
    status: 'initializing',
    waitingFor: /at rest, .*m\/s²\.$/,
  });
});

t.test('landmarks move into ENU with the rest of the state', async (t) => {
  const { score, codes } = fly({ sensors: { ...STEREO, gnss: GNSS }, start: 'cold' });
  t.strictSame(codes, ['started', 'aligned']);
  t.ok(score({ from: 6, frame: 'enu' }).positionRmse < 0.25);
});
