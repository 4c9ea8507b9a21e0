import { deviation, mean, median } from 'd3-array';
import type { Alignment } from './align.js';
import { compare, type CompareOptions, type Comparison, type Trial } from './compare.js';
import { across, type Figures, figuresOf, lengthOf } from './figures.js';
import { routeOf, segmentLengths } from './relative-error.js';
import { isAnchored } from './run.js';

export interface AssessOptions extends Partial<CompareOptions> {
  /** Lengths for the relative error, metres. */
  segments?: number[];
}

export interface Assessment {
  alignment: Alignment;
  runs: (Comparison & { figures: Figures })[];
  /** With several runs: of each figure, over the runs that have it. */
  summary?: { mean: Figures; deviation: Figures };
}

/** Scores all runs alike, so that their figures can be compared. By default they are aligned unless all are anchored. */
export function assess(trials: Trial[], options: AssessOptions = {}): Assessment {
  const isFree = trials.some(({ run, truth }) => truth && run.poses.length > 0 && !isAnchored(run));
  const alignment = options.alignment ?? (isFree ? 'yaw' : 'none');
  const comparisons = trials.map((trial) => compare(trial, { ...options, alignment }));
  const routes = comparisons.map(({ frames }) => frames.map(routeOf));
  const lengths = options.segments ?? segmentLengths(median(routes.map(lengthOf).filter(Boolean)) ?? 0);
  const runs = comparisons.map((comparison, i) => ({
    ...comparison,
    figures: figuresOf(comparison, routes[i], lengths),
  }));
  if (runs.length < 2) return { alignment, runs };
  const all = runs.map(({ figures }) => figures);
  const summary = { mean: across(all, mean), deviation: across(all, deviation) };
  // A length names its row, and is no figure.
  for (const { relative } of Object.values(summary)) relative.forEach((row, i) => (row.length = lengths[i]));
  return { alignment, runs, summary };
}

/** What `mins eval --json` prints. */
export const toJson = ({ alignment, runs, summary }: Assessment): string =>
  JSON.stringify(
    {
      version: 1,
      alignment,
      runs: runs.map(({ run, figures, notes, problem }) => ({
        name: run.name,
        ...figures,
        notes,
        problem: problem ?? null,
      })),
      mean: summary?.mean ?? null,
      deviation: summary?.deviation ?? null,
    },
    null,
    2,
  );
