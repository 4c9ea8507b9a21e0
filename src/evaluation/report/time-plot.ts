// Values over time, inside their 3-sigma bands.
import { extent, max, min, quantile } from 'd3-array';
import type { Stamped } from '../../math/time.js';
import type { Comparison } from '../compare.js';
import { longestGapOf, stepOf } from '../pairs.js';
import { Axes, type Axis, innerSize, type Interval, padded, type Point } from './axes.js';
import { type Markup, markup } from './markup.js';
import { colourOf, keepPeaks, line, outline, truthLines } from './marks.js';

export interface Sample {
  /** Seconds after the run's epoch. */
  t: number;
  value: number;
  /** The middle and half the width of the band, where there is one. The middle defaults to 0. */
  centre?: number;
  bound?: number;
}

/** What the plots over time have in common. */
export interface Timeline {
  runs: Comparison[];
  axis: Axis;
  events: { t: number; code: string; hint: string }[];
}

const MOST_EVENTS = 100;
const WIDEST_COLUMN = 6;
/** A start's wide band would flatten all that follows, so the axis holds this share of it. Values are never cut. */
const BAND_SHOWN = 0.9;
/** It holds all of the band if that takes no more than this many times the room. */
const MOST_STRETCH = 2.5;

export const isShown = ({ window }: Comparison, t: number): boolean => t >= window[0] && t <= window[1];

export function timelineOf(runs: Comparison[]): Timeline {
  const ends = runs.flatMap((each) => {
    const stamps: Stamped[] =
      each.errors.length > 0 ? each.errors : each.truth ? [] : each.run.poses.filter(({ t }) => isShown(each, t));
    return extent(stamps, ({ t }) => t - each.epoch);
  });
  const [first = 0, final = 1] = extent(ends.filter((end) => end !== undefined));
  const domain: Interval =
    final > first ? [first < 0.1 * final ? Math.min(first, 0) : first, final] : padded([first, final]);
  const events = runs.flatMap(({ run, epoch }) =>
    run.events.map(({ t, code, message }) => ({ t: t - epoch, code, hint: `${run.name}: ${message}` })),
  );
  // Events too close to tell apart are drawn once.
  const slot = ({ t, code }: Timeline['events'][number]): string =>
    `${code} ${Math.round((MOST_EVENTS * t) / (domain[1] - domain[0]))}`;
  const shown = events.filter(({ t, code }) => EVENT_STYLES.has(code) && t >= domain[0] && t <= domain[1]);
  return {
    runs,
    axis: { label: 'time (s)', domain },
    events: [...new Map(shown.map((event) => [slot(event), event])).values()],
  };
}

export const EVENT_STYLES = new Map(Object.entries({ started: 'e0', aligned: 'e1', recovered: 'e2', reset: 'e3' }));

function eventMarks({ events, runs }: Timeline, axes: Axes): Markup[] {
  return events.map(({ t, code, hint }) => {
    const [[x, bottom], [, top]] = axes.y.domain.map((y) => axes.place([t, y]));
    const stem = runs.length === 1 && markup`<path class="stem" d="M${x} ${top}V${bottom}"/>`;
    return markup`<g class="${EVENT_STYLES.get(code) ?? 'e0'}"><title>${hint}</title>${stem}<path class="flag" d="M${x} ${top}l-3.5-6h7z"/></g>`;
  });
}

/** Stretches without a gap that is wide enough to see. */
function pieces(samples: Sample[], unseen: number): Sample[][] {
  const longest = Math.max(2 * longestGapOf(stepOf(samples)), unseen);
  const firsts = samples.flatMap(({ t }, i) => (i === 0 || t - samples[i - 1].t > longest ? [i] : []));
  return firsts.map((first, k) => samples.slice(first, firsts.at(k + 1)));
}

export function domainOf(series: Sample[][], isError: boolean): Interval {
  const samples = series.flat();
  const [lowest, highest] = extent(samples, ({ value }) => value);
  const holding = (share: number): Interval => {
    const low =
      min([lowest ?? NaN, quantile(samples, 1 - share, ({ centre = 0, bound = NaN }) => centre - bound) ?? NaN]) ?? 0;
    const high =
      max([highest ?? NaN, quantile(samples, share, ({ centre = 0, bound = NaN }) => centre + bound) ?? NaN]) ?? 0;
    return isError ? [-Math.max(-low, high), Math.max(-low, high)] : [low, high];
  };
  const [most, all] = [holding(BAND_SHOWN), holding(1)];
  return padded(all[1] - all[0] <= MOST_STRETCH * (most[1] - most[0]) ? all : most, 0.08);
}

export interface Extras {
  /** Values that get a level line, with its style. */
  guides?: [number, string][];
  truths?: Sample[][];
  /** Drawn boldly above the runs. */
  average?: Sample[];
}

/** @param series one for each run of the timeline */
export function timePlot(
  timeline: Timeline,
  title: string,
  y: Axis,
  series: Sample[][],
  { guides = [], truths = [], average = [] }: Extras = {},
): Markup {
  const axes = new Axes(timeline.axis, y);
  const [first, final] = timeline.axis.domain;
  // Wider columns keep the file small when there are many runs.
  const width = Math.min(Math.sqrt(series.length), WIDEST_COLUMN);
  const unseen = ((final - first) * width) / innerSize(axes.box)[0];
  const traces = (samples: Sample[], read: (sample: Sample) => number): Point[][] => {
    const known = samples.filter((sample) => Number.isFinite(read(sample)));
    const place = (sample: Sample): Point => axes.place([sample.t, read(sample)]);
    return pieces(known, unseen).map((piece) => keepPeaks(piece.map(place), width));
  };
  const bands = series.map((samples, i) => {
    const [upper, lower] = [1, -1].map((side) =>
      traces(samples, ({ centre = 0, bound = NaN }) => centre + side * bound),
    );
    const outlines = upper.map((edge, k) => outline(edge, lower[k]));
    return outlines.length > 0 && line(`band ${colourOf(i, series.length)}`, outlines);
  });
  const lines = series.map((samples, i) => {
    const drawn = traces(samples, ({ value }) => value);
    return drawn.length > 0 && line(`line ${colourOf(i, series.length)}`, drawn, timeline.runs[i].run.name);
  });
  const levels = guides.map(([value, style]) => line(style, [[first, final].map((t) => axes.place([t, value]))]));
  const opacity = Math.max(0.16 / series.length, 0.008).toFixed(3);
  const trueLines = truthLines(truths.map((samples) => traces(samples, ({ value }) => value)));
  return axes.draw(title, [
    markup`<g fill-opacity="${opacity}">${bands}</g>`,
    eventMarks(timeline, axes),
    lines,
    trueLines,
    average.length > 0 &&
      line(
        'average',
        traces(average, ({ value }) => value),
      ),
    levels,
  ]);
}
