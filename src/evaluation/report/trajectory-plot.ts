import { extent } from 'd3-array';
import { norm } from '../../math/vec3.js';
import type { Comparison, Place } from '../compare.js';
import { Axes, type Box, innerSize, type Interval, padded, type Point, SMALL } from './axes.js';
import { type Markup, markup } from './markup.js';
import { colourOf, dot, keepShape, line, truthLines } from './marks.js';
import { domainOf, isShown, type Sample, type Timeline, timePlot } from './time-plot.js';

const MOST_POINTS = 12_000;

const widen = ([low, high]: Interval, size: number): Interval => [(low + high - size) / 2, (low + high + size) / 2];

/** A metre is as long on one axis as on the other. */
function equalAxes(places: Place[], isEnu: boolean, width: number): Axes {
  const [x, y] = [0, 1].map((i) => padded(extent(places, ({ position }) => position[i])));
  const [wide, tall] = [x[1] - x[0], y[1] - y[0]];
  const box: Box = {
    width,
    height: Math.round(Math.min(Math.max((width * tall) / wide, 0.58 * width), 426)),
    left: SMALL.left,
  };
  const [across, up] = innerSize(box);
  const metresEach = Math.max(wide / across, tall / up);
  return new Axes(
    { label: isEnu ? 'east (m)' : 'x (m)', domain: widen(x, metresEach * across) },
    { label: isEnu ? 'north (m)' : 'y (m)', domain: widen(y, metresEach * up) },
    box,
  );
}

/** It is drawn for a wide page and for a phone, since its text would not survive the scaling. */
function fromAbove(runs: Comparison[], truths: Place[][], isEnu: boolean): Markup[] {
  const places = [...truths, ...runs.flatMap(({ paths }) => paths)].flat();
  if (places.length === 0) return [];
  const starts = runs.flatMap(({ paths }, i) => (truths[i].length > 0 ? truths[i] : (paths.at(0) ?? [])).slice(0, 1));
  return Object.entries({ wide: 734, narrow: 360 }).map(([screen, width]) => {
    const axes = equalAxes(places, isEnu, width);
    const point = ({ position: [x, y] }: Place): Point => axes.place([x, y]);
    const traces = (paths: Place[][]): Point[][] =>
      paths.map((path) => keepShape(path.map(point), Math.max(MOST_POINTS / runs.length, 1000) / paths.length));
    const plot = axes.draw('From above', [
      runs.map(({ paths, run }, i) => line(`line path ${colourOf(i, runs.length)}`, traces(paths), run.name)),
      truthLines(truths.map((path) => traces([path]))),
      starts.map((start) => dot('start', point(start), 'start')),
    ]);
    return markup`<div class="${screen}">${plot}</div>`;
  });
}

function heightPlot(timeline: Timeline, truths: Place[][]): Markup {
  const [first, final] = timeline.axis.domain;
  const heights = (places: Place[], i: number): Sample[] =>
    places
      .map(({ t, position }) => ({ t: t - timeline.runs[i].epoch, value: position[2] }))
      .filter(({ t }) => t >= first && t <= final);
  const series = timeline.runs.map(({ paths }, i) =>
    heights(
      paths.flat().sort((a, b) => a.t - b.t),
      i,
    ),
  );
  const trueSeries = truths.map(heights);
  const y = { label: 'z (m)', domain: domainOf([...series, ...trueSeries], false) };
  return timePlot(timeline, 'Height', y, series, { truths: trueSeries });
}

function distancePlot(timeline: Timeline): Markup[] {
  const series = timeline.runs.map(({ errors, epoch }) =>
    errors.map(({ t, position }) => ({ t: t - epoch, value: norm(position.error) })),
  );
  if (series.every((samples) => samples.length === 0)) return [];
  return [
    timePlot(
      timeline,
      'Distance from the truth',
      { label: 'error (m)', domain: [0, domainOf(series, false)[1]] },
      series,
    ),
  ];
}

export function trajectoryPlots(timeline: Timeline, isEnu: boolean): Markup[] {
  const truths = timeline.runs.map((run) => (run.truth ?? []).filter(({ t }) => isShown(run, t)));
  const above = fromAbove(timeline.runs, truths, isEnu);
  return above.length > 0 ? [...above, heightPlot(timeline, truths), ...distancePlot(timeline)] : [];
}
