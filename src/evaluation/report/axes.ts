// The frame of a plot: scales, grid, ticks and labels.
import { range, ticks, tickStep } from 'd3-array';
import { type Content, type Markup, markup } from './markup.js';

export type Point = [x: number, y: number];
export type Interval = [low: number, high: number];

export interface Axis {
  label: string;
  domain: Interval;
  isLog?: boolean;
  /** In place of round numbers. */
  ticks?: [value: number, label: string][];
}

/** In the units of the viewBox, which are about a pixel on a phone and in a column of the page. */
export interface Box {
  width: number;
  height: number;
  left: number;
}

export const SMALL: Box = { width: 360, height: 210, left: 62 };
const [TOP, RIGHT, BOTTOM] = [24, 12, 36];

export const innerSize = ({ width, height, left }: Box): Point => [width - left - RIGHT, height - TOP - BOTTOM];

/** With some air on both sides, and never empty. */
export function padded([low = 0, high = 0]: (number | undefined)[], share = 0.06): Interval {
  const air = (high - low) * share || Math.abs(high) * share || 1;
  return [low - air, high + air];
}

/** The whole decades around positive values. */
export const decades = (low: number, high: number): Interval => [
  10 ** Math.floor(Math.log10(low)),
  10 ** (Math.floor(Math.log10(high)) + 1),
];

function ticksOf({ domain: [low, high], isLog, ticks: given }: Axis, count: number): [number, string][] {
  if (given) return given;
  if (isLog) {
    const [first, final] = [low, high].map((value) => Math.round(Math.log10(value)));
    const powers = range(first, final + 1, Math.ceil((final - first) / 6));
    return powers.map((power) => [10 ** power, Math.abs(power) > 4 ? `1e${power}` : String(Number(`1e${power}`))]);
  }
  const decimals = Math.max(0, -Math.floor(Math.log10(tickStep(low, high, count))));
  const text = (value: number): string =>
    decimals > 4 && Math.abs(value) < 1e-3
      ? String(value && value.toExponential())
      : value.toFixed(Math.min(decimals, 12));
  return ticks(low, high, count).map((value) => [value, text(value).replace('-', '−')]);
}

/** The share of the axis at which a value lies. One beyond an end lies on that end. */
function shareOf({ domain, isLog }: Axis, value: number): number {
  const [low, high, at] = [...domain, Math.min(Math.max(value, domain[0]), domain[1])].map((v) =>
    isLog ? Math.log(v) : v,
  );
  return (at - low) / (high - low);
}

export class Axes {
  constructor(
    readonly x: Axis,
    readonly y: Axis,
    readonly box = SMALL,
  ) {}

  /** From data to the viewBox. */
  readonly place = ([x, y]: Point): Point => {
    const [width, height] = innerSize(this.box);
    return [this.box.left + width * shareOf(this.x, x), TOP + height * (1 - shareOf(this.y, y))];
  };

  draw(title: string, content: Content): Markup {
    const { x, y, box } = this;
    const [width, height] = innerSize(box);
    const [left, bottom] = [box.left, TOP + height];
    const columns = ticksOf(x, width / 60).map(([value, label]) => {
      const [at] = this.place([value, y.domain[0]]);
      return markup`<path class="grid" d="M${at} ${TOP}V${bottom + 3}"/><text x="${at}" y="${bottom + 15}" text-anchor="middle">${label}</text>`;
    });
    const rows = ticksOf(y, Math.min(height / 32, 6)).map(([value, label]) => {
      const [, at] = this.place([x.domain[0], value]);
      return markup`<path class="grid" d="M${left - 3} ${at}h${width + 3}"/><text x="${left - 6}" y="${at + 3.5}" text-anchor="end">${label}</text>`;
    });
    return markup`<svg viewBox="0 0 ${box.width} ${box.height}" role="img" aria-label="${title}">
<text class="title" x="${left}" y="${TOP - 10}">${title}</text>${columns}${rows}
${content}
<rect class="frame" x="${left}" y="${TOP}" width="${width}" height="${height}"/>
<text x="${left + width / 2}" y="${bottom + 31}" text-anchor="middle">${x.label}</text>
<text transform="translate(11 ${TOP + height / 2})rotate(-90)" text-anchor="middle">${y.label}</text>
</svg>\n`;
  }
}
