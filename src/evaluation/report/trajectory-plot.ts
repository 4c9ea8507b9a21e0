import { extent } from 'd3-array';
import type { Vec3 } from '../../math/vec3.js';
import type { Comparison } from '../compare.js';
import { Axes, type Box, innerSize, type Interval, padded, type Point } from './axes.js';
import { type Markup, markup } from './markup.js';
import { colourOf, dot, keepShape, line, pathData } from './marks.js';
import { isShown } from './time-plot.js';

const MOST_POINTS = 12_000;

const widen = ([low, high]: Interval, size: number): Interval => [(low + high - size) / 2, (low + high + size) / 2];

/** A metre is as long on one axis as on the other. */
function equalAxes(positions: Vec3[], isEnu: boolean, width: number): Axes {
  const [x, y] = [0, 1].map((i) => padded(extent(positions, (position) => position[i])));
  const [wide, tall] = [x[1] - x[0], y[1] - y[0]];
  const box: Box = {
    width,
    height: Math.round(Math.min(Math.max((width * tall) / wide, 260), 480, 1.2 * width)),
    left: 56,
  };
  const [across, up] = innerSize(box);
  const metresEach = Math.max(wide / across, tall / up);
  return new Axes(
    { label: isEnu ? 'east (m)' : 'x (m)', domain: widen(x, metresEach * across) },
    { label: isEnu ? 'north (m)' : 'y (m)', domain: widen(y, metresEach * up) },
    box,
  );
}

/** From above. It is drawn for a wide page and for a phone, since its text would not survive the scaling. */
export function trajectoryPlots(runs: Comparison[], isEnu: boolean): Markup[] {
  const truths = runs.map((run) =>
    (run.truth ?? []).filter(({ t }) => isShown(run, t)).map(({ position }) => position),
  );
  const positions = [...truths, ...runs.flatMap(({ paths }) => paths)].flat();
  if (positions.length === 0) return [];
  return Object.entries({ wide: 740, narrow: 360 }).map(([screen, width]) => {
    const axes = equalAxes(positions, isEnu, width);
    const place = ([x, y]: Vec3): Point => axes.place([x, y]);
    const trace = (path: Vec3[], among = 1): Point[] =>
      keepShape(path.map(place), Math.max(MOST_POINTS / runs.length, 1000) / among);
    const distinctTruths = new Set(truths.map((path) => pathData([trace(path)])));
    const starts = runs.flatMap(({ paths }, i) => (truths[i].length > 0 ? truths[i] : (paths.at(0) ?? [])).slice(0, 1));
    const plot = axes.draw('From above', [
      runs.map(({ paths, run }, i) =>
        line(
          `line path ${colourOf(i, runs.length)}`,
          paths.map((path) => trace(path, paths.length)),
          run.name,
        ),
      ),
      [...distinctTruths].map((data) => markup`<path class="truth" d="${data}"/>`),
      starts.map((start) => dot('start', place(start), 'start')),
    ]);
    return markup`<div class="${screen}">${plot}</div>`;
  });
}
