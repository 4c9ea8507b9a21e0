import t from 'tap';
import { PoseTrack } from '#src/offline/pose-track.js';
import { largestDifference } from '../support/numeric.js';
import { mount } from '../support/scenario.js';

t.test('an alignment moves only the poses since the last start', async (t) => {
  const track = new PoseTrack();
  for (const time of [1, 2]) {
    track.addEvent({ code: 'started' });
    track.add({ t: time, position: [1, 0, 0], orientation: [0, 0, 0, 1] });
  }
  track.followEvent({ code: 'aligned', T_new_old: mount([0, 0, Math.PI / 2], [10, 0, 0]) });
  const [first, second] = track;
  t.same(first.position, [1, 0, 0]);
  t.ok(
    largestDifference([...second.position, ...second.orientation], [10, 1, 0, 0, 0, Math.SQRT1_2, Math.SQRT1_2]) <
      1e-12,
  );
});

const diagonal = (...values) => values.flatMap((value, i) => values.map((_, j) => (i === j ? value : 0)));
const ORIGIN = { lat: 1, lon: 2, alt: 3, yaw: 0 };
const poseAt = (time, more) => ({ t: time, position: [time, 0, 0], orientation: [0, 0, 0, 1], ...more });

t.test('moved poses take the new frame, turned covariances, and the error of the alignment', async (t) => {
  const track = new PoseTrack();
  track.add(poseAt(0, { velocity: [1, 0, 0], covariance: diagonal(4, 1, 1, 0.5, 0.25, 0) }));
  const present = { position: [0, 10, 0], frame: 'enu', anchor: ORIGIN };
  const errors = { positionCovariance: diagonal(2, 2, 2), rotationCovariance: diagonal(1, 1, 0.125) };
  track.followEvent({ code: 'aligned', T_new_old: mount([0, 0, Math.PI / 2], [0, 0, 0]) }, { ...present, ...errors });
  const { frame, anchor, velocity, positionCovariance, rotationCovariance } = track.poseAt(0);
  t.same([frame, anchor], ['enu', ORIGIN]);
  const expected = [0, 1, 0, ...diagonal(1 + 2 + 100 * 0.125, 4 + 2, 1 + 2), ...diagonal(0.25, 0.5, 0.125)];
  t.ok(largestDifference([...velocity, ...positionCovariance, ...rotationCovariance], expected) < 1e-6);
});

t.test('a track keeps every bit of its poses, and what is unknown stays unknown', async (t) => {
  const track = new PoseTrack();
  const poses = Array.from({ length: 5000 }, (_, k) => poseAt(1.7e9 + k / 3));
  for (const pose of poses) track.add(pose);
  t.equal(JSON.stringify([...track]), JSON.stringify(poses));
  t.equal(JSON.stringify(track.poseAt(4999)), JSON.stringify({ ...poses[4999], frame: 'local' }));
  track.set(2048, { ...track.poseAt(2048), frame: 'map', status: 'lost' });
  t.match([track.length, track.poseAt(2048), track.marks().length], [5000, { frame: 'map', status: 'lost' }, 2]);
  t.throws(() => track.at(5000), RangeError);
});

t.test("the origin's first measured height holds for the earlier poses", async (t) => {
  const track = new PoseTrack();
  track.add(poseAt(0, { frame: 'enu' }), { ...ORIGIN, alt: 0 });
  track.add(poseAt(1, { frame: 'enu' }), ORIGIN);
  t.same([track.poseAt(0).anchor, track.marks()], [ORIGIN, []]);
});
