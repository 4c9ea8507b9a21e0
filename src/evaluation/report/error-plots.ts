import { groups, max, mean } from 'd3-array';
import { type AxisErrors, DEGREES, type Part, PARTS } from '../pose-error.js';
import { decades } from './axes.js';
import type { Markup } from './markup.js';
import { COLOURS } from './marks.js';
import { domainOf, type Sample, type Timeline, timePlot } from './time-plot.js';

const PLOTS = {
  position: { titles: ['Position x', 'Position y', 'Position z'], label: 'error (m)', unit: 1 },
  orientation: {
    titles: ['Rotation about x', 'Rotation about y', 'Rotation about z (yaw)'],
    label: 'error (deg)',
    unit: DEGREES,
  },
};

/** The central 95% of a chi-square variable with three degrees of freedom. */
const LIKELY_NEES = [0.216, 9.348];
const LEAST_NEES = 0.01;
const AVERAGE_SLOTS = 150;

function seriesOf({ runs }: Timeline, part: Part, read: (errors: AxisErrors) => Omit<Sample, 't'>): Sample[][] {
  return runs.map(({ errors, epoch, isOriented }) =>
    part === 'orientation' && !isOriented ? [] : errors.map((each) => ({ t: each.t - epoch, ...read(each[part]) })),
  );
}

export function errorPlots(timeline: Timeline): Markup[] {
  return PARTS.flatMap((part) => {
    const { titles, label, unit } = PLOTS[part];
    return titles.flatMap((title, i) => {
      const series = seriesOf(timeline, part, ({ error, sigma }) => ({
        value: error[i] * unit,

        bound: 3 * sigma[i] * unit,
      }));
      if (series.every((samples) => samples.length === 0)) return [];
      return timePlot(timeline, title, { label, domain: domainOf(series, true) }, series, { guides: [[0, 'zero']] });
    });
  });
}

function averageOf({ axis: { domain } }: Timeline, series: Sample[][]): Sample[] {
  const slot = (domain[1] - domain[0]) / AVERAGE_SLOTS;
  return groups(series.flat(), ({ t }) => Math.floor(t / slot))
    .map(([, samples]) => ({
      t: mean(samples, ({ t }) => t) ?? NaN,
      value: mean(samples, ({ value }) => value) ?? NaN,
    }))
    .sort((a, b) => a.t - b.t);
}

export function neesPlots(timeline: Timeline): Markup[] {
  return PARTS.flatMap((part) => {
    const series = seriesOf(timeline, part, ({ nees }) => ({ value: nees }));
    const highest = max(series.flat(), ({ value }) => (Number.isFinite(value) ? value : undefined));
    if (highest === undefined) return [];
    const y = { label: 'NEES', domain: decades(LEAST_NEES, Math.max(highest, 10)), isLog: true };
    const guides: [number, string][] = [
      [3, 'ideal'],
      ...LIKELY_NEES.map((value): [number, string] => [value, 'limit']),
    ];
    return timePlot(timeline, part === 'position' ? 'Position' : 'Orientation', y, series, {
      guides,
      average: series.length > COLOURS ? averageOf(timeline, series) : [],
    });
  });
}
