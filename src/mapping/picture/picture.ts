// A built map from above, with the drive and its loops, for a person to check.
import type { MapContent } from '../../maps/content.js';
import { type TopView, topViewOf } from '../../maps/top-view.js';
import type { Survey } from '../survey.js';
import { Canvas, type Colour, type Spot, TEXT_HEIGHT, widthOf } from './canvas.js';
import { cropped } from './crop.js';

/** Pixels. */
const SIZE = { longest: 1800, leastWidth: 900, margin: 20, legend: 50 };
/** From Okabe and Ito's palette, which the colour-blind can tell apart. */
export const COLOURS = {
  path: [0, 114, 178],
  kept: [0, 158, 115],
  rejected: [213, 94, 0],
  start: [240, 228, 66],
  unknown: [222, 225, 230],
  ink: [20, 20, 20],
} as const;

type Mark = (canvas: Canvas, from: Spot, to: Spot) => void;

/** A closed loop's ends lie close together, so they get dots. */
const loopMark =
  (colour: Colour, thickness: number): Mark =>
  (canvas, from, to) => {
    canvas.line(from, to, thickness, colour);
    for (const end of [from, to]) canvas.line(end, end, 2 * thickness + 3, colour);
  };

const MARKS = {
  path: (canvas, from, to) => canvas.line(from, to, 2, COLOURS.path),
  kept: loopMark(COLOURS.kept, 1.5),
  rejected: loopMark(COLOURS.rejected, 2.5),
  start: (canvas, _, at) => {
    canvas.line(at, at, 18, COLOURS.ink);
    canvas.line(at, at, 13, COLOURS.start);
  },
} satisfies Record<string, Mark>;

function drawMap(canvas: Canvas, view: TopView, [left, top]: Spot, [width, height]: Spot): void {
  for (let y = 0; y < height; y++) {
    const row = Math.floor(((y + 0.5) * view.height) / height);
    for (let x = 0; x < width; x++) {
      const at = 2 * (row * view.width + Math.floor(((x + 0.5) * view.width) / width));
      const grey = view.data[at];
      if (view.data[at + 1] > 0) canvas.paint(left + x, top + y, [grey, grey, grey]);
    }
  }
}

function drawLegend(canvas: Canvas, { loops, anchor }: Pick<Survey, 'loops' | 'anchor'>, perMetre: number): void {
  const middle = canvas.height - SIZE.legend / 2;
  const label = (x: number, text: string): number => {
    canvas.text([x, middle - TEXT_HEIGHT / 2], text, COLOURS.ink);
    return x + widthOf(text) + 24;
  };
  const longest = canvas.width / 7 / perMetre;
  const power = 10 ** Math.floor(Math.log10(longest));
  const metres = Number((power * ([5, 2].find((factor) => factor * power <= longest) ?? 1)).toPrecision(1));
  const length = Math.round(metres * perMetre);
  canvas.box([SIZE.margin, middle - 1], length, 3, COLOURS.ink);
  for (const x of [0, length - 2]) canvas.box([SIZE.margin + x, middle - 7], 2, 15, COLOURS.ink);
  let x = label(SIZE.margin + length + 10, `${metres} m`);

  const kept = loops.filter(({ isKept }) => isKept).length;
  const entries: [Mark, number, string][] = [
    [MARKS.start, 10, 'Start'],
    [MARKS.path, 24, 'Path'],
    [MARKS.kept, 24, `Loops kept: ${kept}`],
    [MARKS.rejected, 24, `Rejected: ${loops.length - kept}`],
  ];
  for (const [mark, width, text] of entries) {
    mark(canvas, [x, middle], [x + width, middle]);
    x = label(x + width + 14, text);
  }
  if (anchor?.yaw === 0) label(x, 'North is up');
}

/** A PNG with x to the right and y up. */
export function drawPicture(content: MapContent, survey: Pick<Survey, 'scans' | 'loops' | 'anchor'>): Uint8Array {
  const places = survey.scans.map(({ T_world_imu }) => T_world_imu.p);
  const view = topViewOf(cropped(content, places), SIZE.longest);
  const { least, most } = view.bounds;
  const [west, south] = [0, 1].map((axis) => places.reduce((low, p) => Math.min(low, p[axis]), least[axis]));
  const [east, north] = [0, 1].map((axis) => places.reduce((high, p) => Math.max(high, p[axis]), most[axis]));
  // A whole number of pixels for each of the view's keeps walls equally thick.
  const [fitting, own] = [SIZE.longest / Math.max(east - west, north - south), view.width / (most[0] - least[0])];
  const perMetre = fitting > own ? own * Math.floor(fitting / own) : fitting;
  const pixels = (metres: number): number => Math.round(metres * perMetre);
  const width = Math.max(pixels(east - west) + 2 * SIZE.margin, SIZE.leastWidth);
  const height = pixels(north - south) + 2 * SIZE.margin;
  const left = Math.round((width - pixels(east - west)) / 2);

  const canvas = new Canvas(width, height + SIZE.legend);
  canvas.box([0, 0], width, height, COLOURS.unknown);
  const corner: Spot = [left + pixels(least[0] - west), SIZE.margin + pixels(north - most[1])];
  drawMap(canvas, view, corner, [pixels(most[0] - least[0]), pixels(most[1] - least[1])]);
  const spots = places.map(([x, y]): Spot => [left + (x - west) * perMetre, SIZE.margin + (north - y) * perMetre]);
  const drawLoops = (isKept: boolean, mark: Mark): void =>
    survey.loops.forEach((loop) => loop.isKept === isKept && mark(canvas, spots[loop.from], spots[loop.to]));
  // Hundreds of loops would hide the path, so only their ends lie on top of it.
  drawLoops(true, MARKS.kept);
  spots.forEach((spot, k) => MARKS.path(canvas, spots[k - 1] ?? spot, spot));
  drawLoops(true, (_, ...ends) => ends.forEach((end) => MARKS.kept(canvas, end, end)));
  drawLoops(false, MARKS.rejected);
  MARKS.start(canvas, spots[0], spots[0]);
  drawLegend(canvas, survey, perMetre);
  return canvas.png();
}
