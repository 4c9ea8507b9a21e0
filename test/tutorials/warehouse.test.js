import t from 'tap';
import { MinsClient } from '#src/client/index.js';
import { compose, invert } from '#src/math/se3.js';
import { fromQuaternion } from '#src/math/so3.js';
import { readTum } from '#src/recordings/index.js';
import { blocksOf, Reader } from './reader.js';

t.setTimeout(300_000);

const transformOf = ({ position, orientation }) => ({ R: fromQuaternion(orientation), p: position });

t.test("the page's commands print what it quotes, and each robot finds its true place in the built map", async (t) => {
  const reader = new Reader();
  t.teardown(() => reader.close());
  t.equal(await reader.follow(blocksOf('docs/tutorials/warehouse.md')), 2);

  // The page says that the map's frame is where the first robot started, so nothing is fitted.
  const T_map_truth = invert(transformOf(readTum(reader.at('survey/truth.txt'))[0]));
  function errorOf({ t: stamp, position }, truth) {
    const { p } = compose(T_map_truth, transformOf(truth[Math.round(100 * (stamp - truth[0].t))]));
    return Math.hypot(position[0] - p[0], position[1] - p[1]);
  }
  const truth = readTum(reader.at('survey/truth.txt'));
  const worst = Math.max(...readTum(reader.at('site/trajectory.txt')).map((pose) => errorOf(pose, truth)));
  t.ok(worst < 0.05, `the survey is at most ${worst} m off`);

  for (const id of ['robot-1', 'robot-2', 'robot-3']) {
    const { pose } = await new MinsClient(reader.url).getSession(id);
    const error = errorOf(pose, readTum(reader.at(`${id}/truth.txt`)));
    t.match(pose, { frame: 'map', status: 'tracking' });
    t.ok(error < 0.1, `${id} ends ${error} m off`);
  }
});
