// Values over time, inside their 3-sigma bands.
import { extent, max, min, quantile } from 'd3-array';
import type { Stamped } from '../../estimator/time.js';
import type { Comparison } from '../compare.js';
import { longestGapOf, stepOf } from '../pairs.js';
import { Axes, type Axis, type Interval, padded, type Point } from './axes.js';
import { type Content, type Markup, markup } from './markup.js';
import { colourOf, keepPeaks, line, outline } from './marks.js';

export interface Sample {
  /** Seconds after the run's epoch. */
  t: number;
  value: number;
  /** The middle and half the width of the band; NaN where there is none. */
  centre: number;
  bound: number;
}

/** What the plots over time have in common. */
export interface Timeline {
  runs: Comparison[];
  axis: Axis;
  events: { t: number; code: string; hint: string }[];
}

const MOST_EVENTS = 100;
/** A start's wide band would flatten all that follows, so the axis holds this share of it. Values are never cut. */
const BAND_SHOWN = 0.9;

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
  const shown = events.filter(({ t }) => t >= domain[0] && t <= domain[1]);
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
  const lows = [
    min(samples, ({ value }) => value),
    quantile(samples, 1 - BAND_SHOWN, ({ centre, bound }) => centre - bound),
  ];
  const highs = [
    max(samples, ({ value }) => value),
    quantile(samples, BAND_SHOWN, ({ centre, bound }) => centre + bound),
  ];
  const [low = 0, high = 0] = [min(lows, (value) => value), max(highs, (value) => value)];
  const reach = Math.max(-low, high);
  return padded(isError ? [-reach, reach] : [low, high], 0.08);
}

/**
 * @param series one for each run of the timeline
 * @param guides values that get a level line, with its style
 */
export function timePlot(
  timeline: Timeline,
  title: string,
  y: Axis,
  series: Sample[][],
  guides: [number, string][] = [],
): Markup {
  const axes = new Axes(timeline.axis, y);
  const [first, final] = timeline.axis.domain;
  // Wider columns keep the file small when there are many runs.
  const width = Math.min(Math.sqrt(series.length), 6);
  const split = (samples: Sample[]): Sample[][] => pieces(samples, ((final - first) * width) / 300);
  const trace = (samples: Sample[], read: (sample: Sample) => number): Point[] =>
    keepPeaks(
      samples.map((sample) => axes.place([sample.t, read(sample)])),
      width,
    );
  const bands = series.map((samples, i): Content => {
    const edges = split(samples.filter(({ bound }) => Number.isFinite(bound))).map((piece) =>
      [1, -1].map((side) => trace(piece, ({ centre, bound }) => centre + side * bound)),
    );
    if (edges.length === 0) return false;
    const style = `band ${colourOf(i, series.length)}`;
    return markup`<g style="fill-opacity:${(0.16 / series.length).toFixed(4)}">${line(
      style,
      edges.map(([upper, lower]) => outline(upper, lower)),
    )}</g>`;
  });
  const lines = series.map((samples, i) => {
    const traces = split(samples.filter(({ value }) => Number.isFinite(value))).map((piece) =>
      trace(piece, ({ value }) => value),
    );
    return traces.length > 0 && line(`line ${colourOf(i, series.length)}`, traces, timeline.runs[i].run.name);
  });
  const levels = guides.map(([value, style]) => line(style, [[first, final].map((t) => axes.place([t, value]))]));
  return axes.draw(title, [bands, eventMarks(timeline, axes), lines, levels]);
}
