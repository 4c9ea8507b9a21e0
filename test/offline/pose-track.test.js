import t from 'tap';
import { PoseTrack } from '#src/offline/pose-track.js';
import { largestGap, mountRows } from '../support/sim-checks.js';

t.test('an alignment moves only the poses since the last start', async (t) => {
  const track = new PoseTrack();
  for (const time of [1, 2]) {
    track.addEvent({ code: 'started' });
    track.add({ t: time, position: [1, 0, 0], orientation: [0, 0, 0, 1] });
  }
  track.followEvent({ code: 'aligned', T_new_old: mountRows([0, 0, Math.PI / 2], [10, 0, 0]) });
  const [first, second] = track;
  t.same(first.position, [1, 0, 0]);
  t.ok(largestGap([...second.position, ...second.orientation], [10, 1, 0, 0, 0, Math.SQRT1_2, Math.SQRT1_2]) < 1e-12);
});
