import t from 'tap';
import { chordalCost, readG2o } from '#bench/graphs/g2o.js';
import { optimize } from '#src/mapping/graph/optimize.js';
import { assertClose } from '../../support/numeric.js';

t.test("a g2o file is weighed by SE-Sync's cost", async (t) => {
  const planar = readG2o('VERTEX_SE2 4 0 0 0\r\nVERTEX_SE2 7 3 0 3.14159265359\r\nEDGE_SE2 4 7 1 0 0 2 0 0 6 0 5\r\n');
  assertClose(t, [chordalCost(planar.edges, planar.poses)], [5 * 8 + 3 * 4], 1e-9);
  const spatial = readG2o(`VERTEX_SE3:QUAT 1 0 0 2 1 0 0 0
    EDGE_SE3:QUAT 0 1 0 0 0 0 0 0 1  3 0 0 0 0 0  3 0 0 0 0  3 0 0 0  10 0 0  10 0  10`);
  assertClose(t, [chordalCost(spatial.edges, spatial.poses)], [5 * 8 + 3 * 4], 1e-9);
});

t.test('a bad line is named', async (t) => {
  t.throws(() => readG2o('\nEDGE_SE2 0 1 1,5 0 0 1 0 0 1 0 1'), /Line 2 must have 11 numbers/);
  t.throws(() => readG2o('VERTEX_XY 0 1 1'), /Line 1 must start with/);
});

t.test('a ring is solved from guesses that wind the wrong way round', async (t) => {
  const [count, turn] = [40, (2 * Math.PI) / 40];
  const lines = Array.from({ length: count }, (_, i) => [
    `VERTEX_SE2 ${i} 0 0 ${-2 * i * turn}`,
    `EDGE_SE2 ${i} ${(i + 1) % count} 1 0 ${turn} 1 0 0 1 0 100`,
  ]);
  const graph = readG2o(lines.flat().join('\n'));
  assertClose(t, [chordalCost(graph.edges, optimize(graph).poses)], [0], 1e-6);
});
