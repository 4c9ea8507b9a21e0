// Decides which loops and fixes to believe, and solves the graph with those alone.
import { largestOf, median } from '../../math/statistics.js';
import { checkGraph } from './check-graph.js';
import { EdgeFactor, type Factor, GravityFactor, PositionFactor } from './factors.js';
import { groupsOf } from './groups.js';
import { type Effort, LeastSquares } from './least-squares.js';
import type { PoseGraph, Solution } from './pose-graph.js';
import { FEW, type ProblemWith, Selection } from './selection.js';

export interface OptimizeOptions {
  /** The true errors may be this many times the stated sigmas. The default is 3. A lower one finds smaller faults. */
  tolerance?: number;
}

const FINE: Effort = { mostSteps: 100, leastGain: 1e-10 };
/** A measurement with true sigmas fits under this chi-square. A fix also does under a multiple of the median. */
const [FITTING_CHI_SQUARE, FITTING_MEDIANS] = [30, 20];
/** An outlier drags its neighbours along. So a trim takes only those within this ratio of the worst chi-square. */
const TRIMMED_RATIO = 9;
const MOST_TRIMS = 12;

/** The measurements of one kind that fit the solution. Of the believed ones that do not, only the worst are left out. */
function fitting(kind: Factor[], believed: Set<Factor>, gateOf: (chiSquares: number[]) => number): Factor[] {
  const chiSquares = kind.filter((factor) => believed.has(factor)).map(({ chiSquare }) => chiSquare);
  const gate = gateOf(chiSquares);
  const ofBelieved = Math.max(gate, largestOf(chiSquares) / TRIMMED_RATIO);
  return kind.filter((factor) => factor.chiSquare <= (believed.has(factor) ? ofBelieved : gate));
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

  // Random loops would fill the factor in, so those that miss the guess wait for their test.
  const isTriedFirst = (factor: Factor): boolean => {
    factor.linearize(graph.poses);
    return factor.isPrior || factor.chiSquare < FITTING_CHI_SQUARE;
  };
  const selection = new Selection(groupsOf(graph.poses.length, edges, fixes), isTriedFirst, tolerance);
  let problem = selection.run(problemWith, graph.poses);

  // Odometry is stiff beside most fixes, so their residuals show their noise. Loops bend it, and hide theirs.
  const tolerated = FITTING_CHI_SQUARE * tolerance ** 2;
  const gateOfFixes = (chiSquares: number[]): number =>
    chiSquares.length < FEW ? tolerated : Math.max(FITTING_CHI_SQUARE, FITTING_MEDIANS * median(chiSquares));

  // A group's test does not see one member that strays from it, nor a true member of a false group.
  let believed = new Set(selection.included);
  for (let trims = 0; ; trims++) {
    problem.minimize(FINE);
    for (const factor of [...loops, ...fixes]) if (!believed.has(factor)) factor.linearize(problem.poses);
    const next = [...fitting(loops, believed, () => tolerated), ...fitting(fixes, believed, gateOfFixes)];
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
