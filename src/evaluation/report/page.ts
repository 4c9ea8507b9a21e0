// The report: one file, with no script and nothing to fetch.
import type { Assessment } from '../assess.js';
import { groupsOf, notesOf, problemsOf, type Table, tablesOf } from '../tables.js';
import { calibrationPlots } from './calibration-plots.js';
import { errorPlots, neesPlots } from './error-plots.js';
import { type Content, type Markup, markup } from './markup.js';
import { colourOf, COLOURS } from './marks.js';
import { STYLE } from './style.js';
import { relativePlots, timingPlots } from './summary-plots.js';
import { EVENT_STYLES, type Timeline, timelineOf } from './time-plot.js';
import { trajectoryPlots } from './trajectory-plot.js';

const MOST_LISTED = 50;

function tableOf(table: Table, hasTotals = false): Markup {
  const groups = groupsOf(table);
  const spans = groups.map(
    ({ group, count }) => markup`<th colspan="${count}" class="${group && 'group'}">${group}</th>`,
  );
  const rows = table.rows.map(
    ([name, ...cells]) => markup`<tr><td>${name}</td>${cells.map((cell) => markup`<td>${cell}</td>`)}</tr>\n`,
  );
  return markup`<h3>${table.title}</h3><div class="scroll"><table class="${hasTotals && 'totals'}">
<thead>${groups.length > 1 && markup`<tr>${spans}</tr>`}<tr>${table.columns.map(([, heading]) => markup`<th>${heading}</th>`)}</tr></thead>
<tbody>${rows}</tbody></table></div>\n`;
}

const key = (shape: Markup, name: string): Markup =>
  markup`<span><svg viewBox="0 0 24 10" aria-hidden="true">${shape}</svg>${name}</span>`;

const lineKey = (style: string, name: string): Markup => key(markup`<path class="${style}" d="M0 5h24"/>`, name);

function runKeys({ runs }: Assessment): Markup[] {
  if (runs.length > COLOURS) return [lineKey('line path c0', `each of ${runs.length} runs`)];
  return runs.map(({ run }, i) => lineKey(`line path ${colourOf(i, runs.length)}`, run.name));
}

const eventKeys = ({ events }: Timeline): Markup[] =>
  [...EVENT_STYLES]
    .filter(([code]) => events.some((event) => event.code === code))
    .map(([code, style]) => key(markup`<path class="flag ${style}" d="M18 9l-5-8h10z"/>`, code));

function section(heading: string, caption: string, keys: Content, plots: Markup[]): Content {
  if (plots.length === 0) return false;
  return markup`<h2>${heading}</h2><p>${caption}</p><p class="legend">${keys}</p><div class="plots">\n${plots}</div>\n`;
}

function eventList({ runs }: Assessment): Content {
  const items = runs.flatMap(({ run, epoch }) =>
    run.events.map(
      ({ t, code, message }) =>
        `${runs.length > 1 ? `${run.name}, ` : ''}${(t - epoch).toFixed(2)} s, ${code}: ${message}`,
    ),
  );
  const more = items.length > MOST_LISTED ? [`and ${items.length - MOST_LISTED} more`] : [];
  return items.length > 0 && markup`<h2>Events</h2>${list([...items.slice(0, MOST_LISTED), ...more])}`;
}

const list = (items: string[], style = ''): Content =>
  items.length > 0 && markup`<ul class="${style}">${items.map((item) => markup`<li>${item}</li>`)}</ul>\n`;

function plotSections(assessment: Assessment): Record<'motion' | 'timing' | 'calibration', Content> {
  const { runs, alignment } = assessment;
  const timeline = timelineOf(runs);
  const names = runKeys(assessment);
  const overTime = [names, eventKeys(timeline)];
  const isEnu = alignment === 'none' && runs.every(({ run }) => run.poses.at(-1)?.frame === 'enu');
  const hasTruth = runs.some(({ truth }) => truth);
  const nees = neesPlots(timeline);
  const bands = nees.length > 0 ? " Shaded: the filter's own ±3σ, cut off where it is far wider than the rest." : '';
  const boxes =
    runs.length > COLOURS
      ? "Each line is one run's mean."
      : 'Boxes show the quartiles and the median, and dots the mean.';
  return {
    motion: [
      section(
        'Trajectory',
        'The view from above has one scale on both axes, and a ring at the start.',
        [names, hasTruth && lineKey('truth', 'truth'), eventKeys(timeline)],
        trajectoryPlots(timeline, isEnu),
      ),
      section(
        'Errors',
        `Truth minus estimate, along and about the world's axes.${bands}`,
        overTime,
        errorPlots(timeline),
      ),
      section(
        'NEES',
        'Above the dashed lines the filter is too sure of itself, and below them too cautious.',
        [
          overTime,
          runs.length > COLOURS && lineKey('average', 'mean of the runs'),
          lineKey('ideal', 'expected mean'),
          lineKey('limit', '95% of a consistent run'),
        ],
        nees,
      ),
      section(
        'Relative error',
        `Drift over segments of the true path, each lined up at its first pose. ${boxes}`,
        names,
        relativePlots(assessment),
      ),
    ],
    timing: section(
      'Timing',
      'The dot is the mean, the ring the 99th percentile, and the bar the maximum. A measurement that waits for the IMU is fused in the time of an IMU sample.',
      names,
      timingPlots(assessment),
    ),
    calibration: section(
      'Calibration',
      'Shaded: ±3σ, around the estimate, or around zero where the plot shows truth minus estimate.',
      overTime,
      calibrationPlots(timeline),
    ),
  };
}

export function renderReport(assessment: Assessment): string {
  const { runs } = assessment;
  const title = `Evaluation of ${runs.length === 1 ? runs[0].run.name : `${runs.length} runs`}`;
  const tables = tablesOf(assessment);
  const show = (table: Table): Markup => tableOf(table, runs.length > 1 && table.columns[0][1] === 'run');
  const { motion, timing, calibration } = plotSections(assessment);
  return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title><style>${STYLE}</style></head><body>
<h1>${title}</h1>${list(problemsOf(assessment), 'problem')}${tables.accuracy.map(show)}${list(notesOf(assessment))}
${motion}${tables.relative.map(show)}${calibration}${timing}${tables.timing.map(show)}${eventList(assessment)}
</body></html>`.text;
}
