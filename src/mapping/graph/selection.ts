// Which groups of loops and fixes to believe: rounds of least squares, each followed by a test of the groups' offsets.
import type { Transform } from '../../math/se3.js';
import { largestOf, median } from '../../math/statistics.js';
import type { Factor } from './factors.js';
import type { Effort, LeastSquares } from './least-squares.js';
import { OffsetTest } from './offset-test.js';

/** Enough for a test, which allows for the step that is left. */
const ROUGH: Effort = { mostSteps: 10, leastGain: 1e-3 };

/** Chance seldom makes a group of this size. */
const LARGE = 3;
/** A false group makes its true neighbours fail too, mostly by less. Those within this ratio of the worst go together. */
const WORST_RATIO = 3;
/** A group that was removed this often stays out. */
const MOST_REMOVALS = 3;
/** After this many rounds, groups are only removed. */
const MOST_ROUNDS = 40;
/** The median of fewer numbers than this says little of the noise, and the tolerance counts instead. */
export const FEW = 10;
/** On a variance, since both the median and each test's covariance come from few numbers. */
const MARGIN = 3.5;
/** Nine in ten true groups have a smaller excess than this, times the variance factor. */
const USUAL_EXCESS = 0.5;
/** Excesses below this are all alike, and then the larger group is the likelier. */
const LEAST_EXCESS = 0.05;

interface Group {
  members: Factor[];
  isIncluded: boolean;
  removals: number;
  /** Of its last test. */
  excess: number;
}

/** The least squares of the certain factors and of some doubtful ones. */
export type ProblemWith = (doubtful: Factor[], guess: Transform[]) => LeastSquares;

const isLarge = ({ members }: Group): boolean => members.length >= LARGE;

export class Selection {
  readonly #groups: Group[];
  readonly #tolerance: number;
  /** The median group's variance over the stated one. Absent if there are too few. */
  #varianceFactor?: number;
  #rounds = 0;

  /** A small group starts included only if `isTriedFirst` holds for all its members. */
  constructor(groups: Factor[][], isTriedFirst: (factor: Factor) => boolean, tolerance: number) {
    this.#groups = groups.map((members) => {
      return { members, isIncluded: members.length >= LARGE || members.every(isTriedFirst), removals: 0, excess: 0 };
    });
    this.#tolerance = tolerance;
  }

  get included(): Factor[] {
    return this.#groups.flatMap(({ members, isIncluded }) => (isIncluded ? members : []));
  }

  /** Returns the problem of the groups that it ends with. */
  run(problemWith: ProblemWith, guess: Transform[]): LeastSquares {
    if (this.#groups.length === 0) return problemWith([], guess);
    const problem = this.#settle(problemWith, guess);
    // A false group that passes may be all that keeps true ones out. So the weakest compete with those once more.
    const rejected = this.#groups.filter((group) => !group.isIncluded && isLarge(group));
    const weak = this.#groups.filter(
      (group) => group.isIncluded && (!isLarge(group) || group.excess > this.#usualExcess),
    );
    const isSettled = weak.length === 0 && rejected.every(({ removals }) => removals < MOST_REMOVALS);
    if (rejected.length === 0 || isSettled) return problem;
    for (const group of [...rejected, ...weak]) [group.isIncluded, group.removals] = [false, 1];
    this.#rounds = 0;
    return this.#settle(problemWith, guess);
  }

  get #usualExcess(): number {
    return USUAL_EXCESS * (this.#varianceFactor ?? 1);
  }

  /** Over 1 if it fails. A large group always has the tolerance, and a small one only as much as the others need. */
  #failureOf(group: Group): number {
    const tolerated = this.#tolerance ** 2;
    if (this.#varianceFactor === undefined) return group.excess / (2 * tolerated);
    return group.excess / Math.max(MARGIN * this.#varianceFactor, isLarge(group) ? tolerated : 0);
  }

  /** Removes and includes groups until all the included ones pass their test, and no other does. */
  #settle(problemWith: ProblemWith, guess: Transform[]): LeastSquares {
    // A false group may twist the graph for good, so no round starts from poses that one has bent.
    for (let unbent = guess; ; this.#rounds++) {
      const problem = problemWith(this.included, unbent);
      problem.minimize(ROUGH);
      const test = new OffsetTest(problem);
      if (this.#removeWorst(test)) continue;
      unbent = problem.poses;
      if (this.#rounds >= MOST_ROUNDS || !this.#includeBest(test)) return problem;
    }
  }

  /** False if all pass. */
  #removeWorst(test: OffsetTest): boolean {
    const included = this.#groups.filter(({ isIncluded }) => isIncluded);
    const factors: number[] = [];
    for (const group of included) {
      const { excess, varianceFactor } = test.offsetOf(group.members);
      group.excess = excess;
      if (varianceFactor !== undefined) factors.push(varianceFactor);
    }
    this.#varianceFactor =
      factors.length < FEW ? undefined : Math.min(Math.max(1, median(factors)), this.#tolerance ** 2);
    const bound = Math.max(1, largestOf(included.map((group) => this.#failureOf(group))) / WORST_RATIO);
    const worst = included.filter((group) => this.#failureOf(group) > bound);
    for (const group of worst) {
      group.isIncluded = false;
      group.removals++;
    }
    return worst.length > 0;
  }

  /** The likeliest go first, and may then refute the others. False if none passes. */
  #includeBest(test: OffsetTest): boolean {
    const waiting = this.#groups.filter(({ isIncluded, removals }) => !isIncluded && removals < MOST_REMOVALS);
    for (const group of waiting) group.excess = test.offsetOf(group.members).excess;
    const passing = waiting.filter((group) => this.#failureOf(group) <= 1);
    const least = passing.reduce((least, { excess }) => Math.min(least, excess), Infinity);
    const likely = passing.filter(
      ({ excess, removals }) => removals === 0 || excess <= Math.max(this.#usualExcess, 2 * least),
    );
    const doubtOf = ({ excess, members }: Group): number => (excess + LEAST_EXCESS) / members.length;
    const ranked = (likely.some(isLarge) ? likely.filter(isLarge) : likely).sort((a, b) => doubtOf(a) - doubtOf(b));
    // Groups that keep failing together may contradict each other, so each has its last try alone.
    const lastTry = ranked.findIndex(({ removals }) => removals === MOST_REMOVALS - 1);
    const batch = lastTry < 0 ? ranked : ranked.slice(0, Math.max(1, lastTry));
    for (const group of batch) group.isIncluded = true;
    return batch.length > 0;
  }
}
