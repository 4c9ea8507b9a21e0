import t from 'tap';
import { fixesOf, largestDistance, lookAlikeLoops, randomLoops, simulateDrive } from '#bench/graphs/drive.js';
import { optimize } from '#src/mapping/graph/optimize.js';
import { mulTransposed, row } from '#src/math/mat3.js';
import { compose, invert } from '#src/math/se3.js';
import { diagonalMatrix } from '#src/math/small-matrix.js';
import { exp, log, yawOf, yawRotation } from '#src/math/so3.js';
import { add, distance, norm } from '#src/math/vec3.js';
import { assertClose, assertWithin } from '../../support/numeric.js';

const SEEDS = [1, 2, 3];
const SITE = { poseCount: 400, side: 3, passes: 2 };
const FIELD = { poseCount: 300, side: 8, passes: 0 };

const turnBetween = (a, b) => mulTransposed(a.R, b.R);
const rejectedOf = (weights) => [...weights.keys()].filter((i) => weights[i] === 0);
const movedBy = (T, poses) => poses.map((pose) => compose(T, pose));

/** The least squares of all the edges, found from the truth. */
const cleanPoses = ({ graph, truth }) =>
  optimize({ ...graph, poses: truth, edges: graph.edges.map((edge) => ({ ...edge, isLoop: false })) }).poses;

/** Just the planted loops must be rejected, and the poses must be those of the graph without them. */
function assertUnbent(t, drive, planted, graph = drive.graph) {
  const { poses, edgeWeights } = optimize({ ...graph, edges: [...planted, ...graph.edges] });
  t.same(rejectedOf(edgeWeights), [...planted.keys()]);
  assertWithin(t, largestDistance(poses, cleanPoses({ ...drive, graph })), [0, 0.01], 'from the clean solution');
  return poses;
}

t.test('it closes loops after a drift of tens of metres and degrees', async (t) => {
  for (const seed of SEEDS) {
    const drive = simulateDrive({ seed, poseCount: 800, side: 5, loopEvery: 4, drift: 10 });
    assertWithin(t, largestDistance(drive.graph.poses, drive.truth), [20, 300], 'drift');
    assertUnbent(t, drive, []);
  }
});

t.test('a lone loop closes a long drive', async (t) => {
  for (const seed of SEEDS) {
    const drive = simulateDrive({ seed, poseCount: 600, side: 4, drift: 6 });
    const { edges } = drive.graph;
    const longest = edges.reduce((a, b) => (b.to - b.from > a.to - a.from ? b : a));
    assertUnbent(t, drive, [], { ...drive.graph, edges: [...edges.filter(({ isLoop }) => !isLoop), longest] });
  }
});

const PLANTED = {
  'one false loop': (drive) => randomLoops(drive, 1),
  '30% of random loops': (drive) => randomLoops(drive, (drive.graph.edges.length - SITE.poseCount) * (3 / 7)),
  'groups of look-alikes': (drive) => lookAlikeLoops(drive, 4, 15, [3, 25]),
};
const KINDS = { full: {}, planar: { isPlanar: true }, 'three times noisier': { understatement: 3 } };

for (const [name, plant] of Object.entries(PLANTED)) {
  t.test(`it rejects ${name}`, async (t) => {
    for (const [index, [kind, options]] of Object.entries(KINDS).entries()) {
      t.comment(`among ${kind} loops`);
      const drive = simulateDrive({ ...SITE, ...options, seed: SEEDS[index] });
      assertUnbent(t, drive, plant(drive));
    }
  });
}

t.test('of groups that contradict each other, it keeps the true ones', async (t) => {
  // In these a false group is larger than its rival (11), outlasts three of them (13), or is turned by 180° (32).
  for (const seed of [11, 13, 32]) {
    const drive = simulateDrive({ seed, poseCount: 2000, side: 10, loopEvery: 3, drift: 3 });
    const planted = lookAlikeLoops(drive, 5, 15, [3, 25]);
    const { edgeWeights } = optimize({ ...drive.graph, edges: [...planted, ...drive.graph.edges] });
    t.same(rejectedOf(edgeWeights), [...planted.keys()]);
  }
});

t.test(
  'true loops survive when only the odometry, or only the loops, state sigmas three times too small',
  async (t) => {
    for (const isLoop of [false, true]) {
      const drive = simulateDrive({ seed: 6, poseCount: 800, side: 5, loopEvery: 3 });
      const edges = drive.graph.edges.map((edge) =>
        edge.isLoop === isLoop ? { ...edge, information: edge.information.map((value) => 9 * value) } : edge,
      );
      assertUnbent(t, drive, randomLoops(drive, 10), { ...drive.graph, edges });
    }
  },
);

t.test('loops may point back in time', async (t) => {
  const drive = simulateDrive({ ...SITE, seed: 4 });
  const flip = (edge, i) =>
    i % 2 ? edge : { ...edge, from: edge.to, to: edge.from, T_from_to: invert(edge.T_from_to) };
  const planted = lookAlikeLoops(drive, 2, 15, [3, 25]).map(flip);
  assertUnbent(t, drive, planted, { ...drive.graph, edges: drive.graph.edges.map(flip) });
});

t.test('loops place the part after a reset, whatever its guess', async (t) => {
  for (const [seed, weak] of [1e-4, 1e-12, 0].entries()) {
    const drive = simulateDrive({ ...SITE, seed, isPlanar: true });
    const { poses, edges } = drive.graph;
    const jump = { R: yawRotation(1 + seed), p: [40, -70, 0] };
    const guess = [...poses.slice(0, 200), ...movedBy(jump, poses.slice(200))];
    const T_from_to = compose(invert(guess[199]), guess[200]);
    const reset = { ...edges[199], T_from_to, information: diagonalMatrix(new Array(6).fill(weak)) };
    const planted = randomLoops(drive, 20);
    const solution = optimize({ ...drive.graph, poses: guess, edges: [...planted, ...edges.with(199, reset)] });
    t.same(rejectedOf(solution.edgeWeights), [...planted.keys()]);
    const clean = cleanPoses({ ...drive, graph: { ...drive.graph, edges: edges.with(199, reset) } });
    const flat = solution.poses.map(({ R, p }, i) => ({ R, p: [p[0], p[1], clean[i].p[2]] }));
    assertWithin(t, largestDistance(flat, clean), [0, 0.01], 'from the clean solution, in the plane');
    assertWithin(t, largestDistance(solution.poses, drive.truth), [0, 5], 'error');
  }
});

t.test('the first pose keeps what no prior fixes', async (t) => {
  const drive = simulateDrive({ ...FIELD, seed: 1 });
  const tilt = { R: exp([0.2, -0.1, 0]), p: [0, 0, 0] };
  const graph = { ...drive.graph, poses: movedBy(tilt, drive.graph.poses) };
  const [first] = graph.poses;

  const free = optimize({ ...graph, gravity: [] }).poses[0];
  assertClose(t, [free.R, free.p], [first.R, first.p], 1e-9, 'all of it, without priors');

  const level = optimize(graph).poses;
  assertClose(t, [...level[0].p, yawOf(turnBetween(level[0], first))], [...first.p, 0], 1e-6, 'position and yaw');
  const tilts = level.map(({ R }, i) => distance(row(R, 2), row(drive.truth[i].R, 2)));
  assertWithin(t, Math.max(...tilts), [0, 0.02], 'gravity levels the map');

  const fix = { node: 250, lever: [0, 0, 0], position: add(level[250].p, [5, -3, 80]), sigma: [1, 1, 1e6] };
  const pinned = optimize({ ...graph, positions: [fix] }).poses;
  assertClose(t, pinned[0].p, add(first.p, [5, -3, 0]), 0.01, 'height, under one fix that has none');
  assertClose(t, [yawOf(turnBetween(pinned[0], first))], [0], 1e-6, 'and yaw');
});

for (const [name, sigma, understatement, bound, seeds = SEEDS] of [
  ['plain fixes', [1.5, 1.5, 3], 1, 1.5],
  ['fixes without a height', [1.5, 1.5, 1e6], 1, 2],
  ['fixes that are three times noisier than they say', [1, 1, 2], 3, 1.5],
  // With the later seeds, the true fixes are all removed at first, along with the false ones.
  ['RTK fixes', [0.02, 0.02, 0.04], 1, 0.2, [...SEEDS, 7, 23, 27]],
]) {
  t.test(`${name} place the drive, and their outliers are rejected`, async (t) => {
    for (const seed of seeds) {
      const drive = simulateDrive({ ...FIELD, seed });
      const stated = sigma.map((value) => value / understatement);
      const clean = fixesOf(drive, sigma, 2).map((fix) => ({ ...fix, sigma: stated }));
      // Every seventh jumps somewhere, and twenty in a row share a reflection.
      const isOutlier = (i) => i % 7 === 0 || (i >= 60 && i < 80);
      const positions = clean.map((fix, i) => {
        const angle = i % 7 === 0 ? drive.random.between(0, 2 * Math.PI) : 1;
        const length = isOutlier(i) ? 30 + 10 * ((seed - 1) % 3) : 0;
        return { ...fix, position: add(fix.position, [length * Math.cos(angle), length * Math.sin(angle), 0]) };
      });
      const poses = movedBy({ R: yawRotation(0.4), p: [15, -10, 0] }, drive.graph.poses);
      const solution = optimize({ ...drive.graph, poses, positions });
      t.same(rejectedOf(solution.positionWeights), [...clean.keys()].filter(isOutlier));
      assertWithin(t, largestDistance(solution.poses, drive.truth), [0, bound], 'error');
    }
  });
}

t.test('a few fixes far apart place the drive, though one is false', async (t) => {
  for (const seed of SEEDS) {
    const drive = simulateDrive({ ...FIELD, seed });
    const positions = fixesOf(drive, [0.02, 0.02, 0.04], 70);
    positions[seed].position = add(positions[seed].position, [30, 20, 0]);
    const poses = movedBy({ R: yawRotation(-0.4), p: [15, -10, 3] }, drive.graph.poses);
    const solution = optimize({ ...drive.graph, poses, positions });
    t.same(rejectedOf(solution.positionWeights), [seed]);
    assertWithin(t, largestDistance(solution.poses, drive.truth), [0, 2], 'error');
  }
});

t.test('coordinates far from the origin change nothing', async (t) => {
  const drive = simulateDrive({ ...SITE, seed: 5 });
  const far = { R: yawRotation(0), p: [5e5, 5e6, 300] };
  const graph = { ...drive.graph, edges: [...drive.graph.edges, ...lookAlikeLoops(drive, 1, 15, [3, 25])] };
  const [here, there] = [graph, { ...graph, poses: movedBy(far, graph.poses) }].map((graph) => optimize(graph));
  t.same(there.edgeWeights, here.edgeWeights);
  assertWithin(t, largestDistance(there.poses, movedBy(far, here.poses)), [0, 1e-3], 'difference');
});

t.test('poses that nothing ties stay, and a graph may be empty', async (t) => {
  const { graph } = simulateDrive({ ...FIELD, poseCount: 10, seed: 1 });
  const { poses } = optimize({ ...graph, edges: graph.edges.filter(({ to }) => to !== 5 && to !== 9), gravity: [] });
  assertWithin(t, largestDistance(poses, graph.poses), [0, 1e-6], 'shift');
  assertWithin(t, norm(log(turnBetween(poses[9], graph.poses[9]))), [0, 1e-6], 'turn');
  t.same(optimize({ poses: [], edges: [], gravity: [], positions: [] }).poses, []);
});

t.test('an entry that cannot be solved is named', async (t) => {
  const drive = simulateDrive({ ...FIELD, poseCount: 10, seed: 1 });
  const graph = { ...drive.graph, positions: fixesOf(drive, [1, 1, 1]) };
  for (const [list, change] of [
    ['poses', { p: [0, NaN, 0] }],
    ['edges', { to: 10 }],
    ['edges', { to: 2 }],
    ['edges', { information: new Float64Array(36).fill(Infinity) }],
    ['gravity', { up: [0, 0, 0] }],
    ['positions', { sigma: [1, 0, 1] }],
  ]) {
    const broken = { ...graph, [list]: graph[list].with(2, { ...graph[list][2], ...change }) };
    t.throws(() => optimize(broken), new RegExp(`${list}\\[2\\] needs`));
  }
});
