// Decides which loops and fixes to believe, and solves the graph with those alone.
import type { Transform } from '../../math/se3.js';
import { median } from '../../math/statistics.js';
import { checkGraph } from './check-graph.js';
import { EdgeFactor, type Factor, GravityFactor, PositionFactor } from './factors.js';
import { groupsOf } from './groups.js';
import { type Effort, LeastSquares } from './least-squares.js';
import { OffsetTest } from './offset-test.js';
import type { PoseGraph, Solution } from './pose-graph.js';

export interface OptimizeOptions {
  /** The true errors may be this many times the stated sigmas. The default is 3. A lower one finds smaller faults. */
  tolerance?: number;
}

/** Enough for a test, which allows for the step that is left. */
const ROUGH: Effort = { mostSteps: 10, leastGain: 1e-2 };
const FINE: Effort = { mostSteps: 100, leastGain: 1e-8 };

/** Chance seldom makes a group of this size. Smaller ones wait, since random loops would fill the factor in. */
const LEAST_FIRST_GROUP = 3;
/** A false group makes its true neighbours fail too, but by less. Those within this ratio of the worst go together. */
const WORST_RATIO = 3;
/** A group that was removed this often stays out. */
const MOST_REMOVALS = 3;
/** After this many rounds, groups are only removed. */
const MOST_ROUNDS = 40;
/** A measurement fits under this chi-square, or under a multiple of the median of its kind. */
const [FITTING_CHI_SQUARE, FITTING_MEDIANS] = [30, 20];
/** The median of fewer measurements than this says little, and the tolerance counts instead. */
const FEW = 10;
const MOST_TRIMS = 12;

interface Group {
  members: Factor[];
  isIncluded: boolean;
  removals: number;
  /** Over 1 if it failed its last test. */
  excess: number;
}

/** The least squares of the certain factors and of some doubtful ones. */
type ProblemWith = (doubtful: Factor[], guess: Transform[]) => LeastSquares;

const largestOf = (values: number[]): number => values.reduce((a, b) => Math.max(a, b), 0);
const includedOf = (groups: Group[]): Factor[] =>
  groups.flatMap(({ members, isIncluded }) => (isIncluded ? members : []));

/** Of the groups that pass, the largest go first, and may then refute the smaller ones. */
function nextGroups(groups: Group[]): Group[] {
  const passing = groups.filter(
    ({ isIncluded, removals, excess }) => !isIncluded && removals < MOST_REMOVALS && excess <= 1,
  );
  const largest = largestOf(passing.map(({ members }) => members.length));
  const batch = passing
    .filter(({ members }) => 2 * members.length >= largest)
    .sort((a, b) => b.members.length - a.members.length || a.excess - b.excess);
  // Groups that keep failing together may contradict each other, so their last try is one at a time.
  const lastTry = batch.find(({ removals }) => removals === MOST_REMOVALS - 1);
  return batch.filter((group) => group.removals < MOST_REMOVALS - 1 || group === lastTry);
}

/** Removes and includes groups until all the included ones pass their test, and no other does. */
function selectGroups(groups: Group[], problemWith: ProblemWith, guess: Transform[], tolerance: number): LeastSquares {
  // A false group may twist the graph for good, so no round starts from poses that one has bent.
  let unbent = guess;
  for (let round = 0; ; round++) {
    const problem = problemWith(includedOf(groups), unbent);
    if (groups.length === 0) return problem;
    problem.minimize(ROUGH);
    const test = new OffsetTest(problem);
    const judge = (group: Group): number => (group.excess = test.excessOf(group.members) / tolerance ** 2);
    const included = groups.filter(({ isIncluded }) => isIncluded);
    const worst = largestOf(included.map(judge));
    if (worst > 1) {
      for (const group of included.filter(({ excess }) => excess > Math.max(1, worst / WORST_RATIO))) {
        group.isIncluded = false;
        group.removals++;
      }
      continue;
    }
    unbent = problem.poses;
    groups.filter(({ isIncluded }) => !isIncluded).forEach(judge);
    const next = round < MOST_ROUNDS ? nextGroups(groups) : [];
    if (next.length === 0) return problem;
    for (const group of next) group.isIncluded = true;
  }
}

/** The measurements of one kind that fit the solution. Of the included ones that do not, only the worst are left out. */
function fitting(kind: Factor[], problem: LeastSquares, tolerance: number): Factor[] {
  const included = new Set(problem.factors);
  for (const factor of kind) if (!included.has(factor)) factor.linearize(problem.poses);
  const chiSquares = kind.filter((factor) => included.has(factor)).map(({ chiSquare }) => chiSquare);
  const gate =
    chiSquares.length < FEW
      ? FITTING_CHI_SQUARE * tolerance ** 2
      : Math.max(FITTING_CHI_SQUARE, FITTING_MEDIANS * median(chiSquares));
  const ofIncluded = Math.max(gate, largestOf(chiSquares) / WORST_RATIO ** 2);
  return kind.filter((factor) => factor.chiSquare <= (included.has(factor) ? ofIncluded : gate));
}

/** The same graph always gives the same solution. Guesses that are already good make it quicker. */
export function optimize(graph: PoseGraph, { tolerance = 3 }: OptimizeOptions = {}): Solution {
  checkGraph(graph);
  if (graph.poses.length === 0)
    return { poses: [], edgeWeights: new Float64Array(), positionWeights: new Float64Array() };
  const edges = graph.edges.map((edge) => new EdgeFactor(edge));
  const fixes = graph.positions.map((prior) => new PositionFactor(prior));
  const loops = edges.filter(({ edge }) => edge.isLoop);
  const certain = [
    ...edges.filter(({ edge }) => !edge.isLoop),
    ...graph.gravity.map((prior) => new GravityFactor(prior)),
  ];
  const problemWith: ProblemWith = (doubtful, guess) =>
    new LeastSquares([...certain, ...doubtful], guess, graph.poses[0]);

  const fitsGuess = (factor: Factor): boolean => {
    factor.linearize(graph.poses);
    return factor.chiSquare < FITTING_CHI_SQUARE;
  };
  const groups = groupsOf(graph.poses.length, edges, fixes).map((members): Group => {
    const isIncluded = members.length >= LEAST_FIRST_GROUP || members.every(fitsGuess);
    return { members, isIncluded, removals: 0, excess: 0 };
  });
  let problem = selectGroups(groups, problemWith, graph.poses, tolerance);

  // A group's test does not see one member that strays from it, nor a true member of a false group.
  let believed = new Set(includedOf(groups));
  for (let trims = 0; ; trims++) {
    problem.minimize(FINE);
    const next = [loops, fixes].flatMap((kind) => fitting(kind, problem, tolerance));
    if (trims === MOST_TRIMS || (next.length === believed.size && next.every((factor) => believed.has(factor)))) break;
    believed = new Set(next);
    problem = problemWith(next, problem.poses);
  }
  return {
    poses: problem.poses,
    edgeWeights: Float64Array.from(edges, (factor) => Number(!factor.edge.isLoop || believed.has(factor))),
    positionWeights: Float64Array.from(fixes, (factor) => Number(believed.has(factor))),
  };
}
