// What is drawn inside a plot. Points are in the viewBox.
import { greatest, groups, least } from 'd3-array';
import simplify from 'simplify-js';
import type { Point } from './axes.js';
import { type Markup, markup } from './markup.js';

/** Runs have colours of their own while those can be told apart. Beyond that they share one, and show as a crowd. */
export const COLOURS = 6;
export const colourOf = (index: number, count: number): string => (count > COLOURS ? 'c0 crowd' : `c${index}`);

const coordinates = (points: Point[]): string =>
  points.map(([x, y]) => `${Math.round(x * 10) / 10} ${Math.round(y * 10) / 10}`).join(' ');

/** A lone point shows as a dot, by the round cap of a line without length. */
const pathData = (pieces: Point[][]): string =>
  pieces
    .map((points) => (points.length > 0 ? `M${coordinates(points)}${points.length === 1 ? 'h0' : ''}` : ''))
    .join('');

export const line = (style: string, pieces: Point[][], hint?: string): Markup =>
  markup`<path class="${style}" d="${pathData(pieces)}">${hint !== undefined && markup`<title>${hint}</title>`}</path>`;

/** Runs often share a truth, which is then drawn once. */
export const truthLines = (truths: Point[][][]): Markup[] =>
  [...new Set(truths.map(pathData))].filter(Boolean).map((data) => markup`<path class="truth" d="${data}"/>`);

export const dot = (style: string, [x, y]: Point, hint: string): Markup =>
  markup`<circle class="${style}" cx="${x}" cy="${y}" r="3"><title>${hint}</title></circle>`;

export const outline = (upper: Point[], lower: Point[]): Point[] => [...upper, ...lower.toReversed()];

/** Of each column `width` wide, the highest and the lowest point, so that no peak is lost. Both ends stay too. */
export function keepPeaks(points: Point[], width: number): Point[] {
  const peaks = groups(points, ([x]) => Math.floor(x / width)).flatMap(([, column]) => [
    least(column, ([, y]) => y),
    greatest(column, ([, y]) => y),
  ]);
  const kept = new Set([points[0], points.at(-1), ...peaks]);
  return points.filter((point) => kept.has(point));
}

/** A path in at most about `most` points. Douglas and Peucker's method keeps its excursions. */
export function keepShape(points: Point[], most: number): Point[] {
  let tolerance = 0.1;
  let kept = simplify(
    points.map(([x, y]) => ({ x, y })),
    tolerance,
  );
  while (kept.length > Math.max(most, 2)) kept = simplify(kept, (tolerance *= 1.5), true);
  return kept.map(({ x, y }) => [x, y]);
}
