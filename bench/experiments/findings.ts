// What an experiment reports, as Markdown.
import { average } from '#src/math/statistics.js';
import type { Trial } from './lab.js';
import type { Result } from './trial.js';

export interface Findings {
  /** Each starts with its headings. */
  tables: string[][][];
  /** What must hold, and whether it did. */
  claims: [string, boolean][];
}

export interface Experiment {
  title: string;
  trials: Trial[];
  findings(resultsOf: (trial: Trial) => Result[]): Findings;
}

type Figure = Exclude<keyof Result, 'values'>;

export const meanOf = (results: Result[], figure: Figure): number => average(results.map((result) => result[figure]));

export const short = (value: number, digits = 2): string => String(Number(value.toPrecision(digits)));

export const errorCell = (results: Result[]): string =>
  `${short((meanOf(results, 'orientationRmse') * 180) / Math.PI)} / ${short(meanOf(results, 'positionRmse'))}`;

export const neesCell = (results: Result[]): string =>
  `${short(meanOf(results, 'orientationNees'))} / ${short(meanOf(results, 'positionNees'))}`;

export const cpuCell = (results: Result[]): string => short(meanOf(results, 'cpuSeconds'));

/** The paper's bound. */
export const isConsistent = (results: Result[]): boolean =>
  meanOf(results, 'orientationNees') < 4 && meanOf(results, 'positionNees') < 4;

export function markdown([headings, ...rows]: string[][]): string {
  const widths = headings.map((_, j) => Math.max(3, ...[headings, ...rows].map((row) => row[j].length)));
  const line = (cells: string[]): string => `| ${cells.map((cell, j) => cell.padEnd(widths[j])).join(' | ')} |`;
  return [headings, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n');
}
