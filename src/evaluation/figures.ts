// The numbers of an evaluation. One that cannot be computed is NaN, which JSON writes as null.
import { max, mean, median, quantile, sum } from 'd3-array';
import { norm } from '../math/vec3.js';
import { isRecord } from '../protocol/input-error.js';
import type { Comparison } from './compare.js';
import { type AxisErrors, DEGREES } from './pose-error.js';
import { type Route, segmentErrors } from './relative-error.js';
import type { Timing } from './run.js';

export interface Statistics {
  rmse: number;
  mean: number;
  lowerQuartile: number;
  median: number;
  upperQuartile: number;
  max: number;
}

export interface Consistency {
  /** Poses with a covariance that holds. */
  count: number;
  /** Mean NEES; 3 is ideal. */
  mean: number;
  /** The share of the errors, axis by axis, that lie inside 3 sigma; 0.997 is ideal. */
  inside3Sigma: number;
}

export interface RelativeError {
  length: number;
  segments: number;
  metres: Statistics;
  percent: Statistics;
  degrees: Statistics;
}

export interface Figures {
  /** Instants at which run and truth were compared. */
  count: number;
  coverage: number;
  /** Metres of the truth between those instants. */
  pathLength: number;
  resets: number;
  ate: { positionMetres: Statistics; horizontalMetres: Statistics; orientationDegrees: Statistics };
  nees: { position: Consistency; orientation: Consistency };
  relative: RelativeError[];
  timing: Timing & { timesRealTime: number };
}

const statistics = (values: number[]): Statistics => ({
  rmse: Math.sqrt(mean(values, (value) => value * value) ?? NaN),
  mean: mean(values) ?? NaN,
  lowerQuartile: quantile(values, 0.25) ?? NaN,
  median: median(values) ?? NaN,
  upperQuartile: quantile(values, 0.75) ?? NaN,
  max: max(values) ?? NaN,
});

function consistency(errors: AxisErrors[]): Consistency {
  const known = errors.filter(({ nees }) => !Number.isNaN(nees));
  const inside = sum(known, ({ error, sigma }) => error.filter((value, i) => Math.abs(value) <= 3 * sigma[i]).length);
  return {
    count: known.length,
    mean: mean(known, ({ nees }) => nees) ?? NaN,
    inside3Sigma: inside / (3 * known.length),
  };
}

export const lengthOf = (routes: Route[]): number => sum(routes, ({ travelled }) => travelled.at(-1));

/** @param routes one for each of the comparison's frames, since no segment may span two */
export function figuresOf(
  { run, errors, coverage, isOriented }: Comparison,
  routes: Route[],
  lengths: number[],
): Figures {
  const positions = errors.map(({ position }) => position);
  const orientations = isOriented ? errors.map(({ orientation }) => orientation) : [];
  const { cpuSeconds = NaN, robotSeconds = NaN, sensors = {} } = run.timing ?? {};
  return {
    count: errors.length,
    coverage,
    pathLength: errors.length > 0 ? lengthOf(routes) : NaN,
    resets: (run.poses.at(-1)?.resets ?? NaN) - (run.poses.at(0)?.resets ?? NaN),
    ate: {
      positionMetres: statistics(positions.map(({ error }) => norm(error))),
      horizontalMetres: statistics(positions.map(({ error: [x, y] }) => Math.hypot(x, y))),
      orientationDegrees: statistics(orientations.map(({ error }) => norm(error) * DEGREES)),
    },
    nees: { position: consistency(positions), orientation: consistency(orientations) },
    relative: lengths.map((length) => {
      const segments = routes.flatMap((route) => segmentErrors(route, length, isOriented));
      const [metres, percent, degrees] = (['metres', 'percent', 'degrees'] as const).map((unit) =>
        statistics(segments.map((segment) => segment[unit])),
      );
      return { length, segments: segments.length, metres, percent, degrees };
    }),
    timing: { cpuSeconds, robotSeconds, timesRealTime: robotSeconds / cpuSeconds, sensors },
  };
}

/** A tree like each of `trees`, whose every number is `reduce` of the finite ones in that place. */
export function across<Tree>(trees: Tree[], reduce: (values: number[]) => number | undefined): Tree {
  const [first] = trees;
  if (typeof first === 'number') return (reduce((trees as number[]).filter(Number.isFinite)) ?? NaN) as Tree;
  if (Array.isArray(first))
    return first.map((_, i) =>
      across(
        (trees as unknown[][]).map((list) => list[i]),
        reduce,
      ),
    ) as Tree;
  const records = (trees as unknown[]).filter(isRecord);
  const entries = [...new Set(records.flatMap(Object.keys))].map((key) => {
    const children = records.filter((record) => Object.hasOwn(record, key)).map((record) => record[key]);
    return [key, across(children, reduce)];
  });
  return Object.fromEntries(entries) as Tree;
}
