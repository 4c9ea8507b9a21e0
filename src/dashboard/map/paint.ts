import { TONES } from '../data/condition.js';
import type { Points } from '../data/trail.js';
import { type Planar, scaleBar } from './geometry.js';
import type { Palette } from './palette.js';
import { type Affine, affineOf, type Cast, pointsOf, type Sprite, trailStart } from './sprites.js';
import type { Viewport } from './viewport.js';

type Pen = CanvasRenderingContext2D;

/** Ahead and to the left, in the marker's radii. */
// prettier-ignore
const ARROW = [[1.25, 0], [-0.8, 0.75], [-0.4, 0], [-0.8, -0.75]];
/** Of a pose that is being set: ahead and to the left, in pixels. It is long enough to aim along an aisle. */
// prettier-ignore
const DRAFT_ARROW = [[0, 2], [44, 2], [42, 9], [62, 0], [42, -9], [44, -2], [0, -2]];
/** With more robots, marks are smaller and lines are hairlines, which cost far less to draw. */
const CROWD = 30;
const TRAIL_STEP_PIXELS = 4;
/** An ellipse is hidden by its marker below this radius, and is beyond drawing above. */
const ELLIPSE_PIXELS = { least: 4, most: 1e5 };

export function paintGrid(pen: Pen, viewport: Viewport, palette: Palette): void {
  const { width, height } = viewport;
  const { pixels } = scaleBar(viewport.scale);
  const [originU, originV] = viewport.toScreen(0, 0);
  pen.fillStyle = palette.ground;
  pen.fillRect(0, 0, width, height);
  pen.fillStyle = palette.grid;
  for (let u = originU % pixels; u < width; u += pixels) pen.fillRect(Math.round(u), 0, 1, height);
  for (let v = originV % pixels; v < height; v += pixels) pen.fillRect(0, Math.round(v), width, 1);
}

/** Backwards from the newest point. A marker that still glides towards that point takes its place. */
function tracePoints(pen: Pen, points: Points, { x, y, a, b, c, d }: Affine, trails: number, head?: Sprite): void {
  let [lastU, lastV, isJoined] = [head?.u ?? 0, head?.v ?? 0, head !== undefined];
  if (head) pen.moveTo(lastU, lastV);
  for (let i = points.length - (head ? 4 : 2), start = trailStart(points, trails); i >= start; i -= 2) {
    const u = x + a * points[i] + b * points[i + 1];
    const v = y + c * points[i] + d * points[i + 1];
    if (Number.isNaN(u)) {
      isJoined = false;
      continue;
    }
    if (!isJoined) pen.moveTo(u, v);
    else if (Math.abs(u - lastU) + Math.abs(v - lastV) >= TRAIL_STEP_PIXELS) pen.lineTo(u, v);
    else continue;
    [lastU, lastV, isJoined] = [u, v, true];
  }
}

const traceTrail = (pen: Pen, sprite: Sprite, robots: number): void =>
  tracePoints(pen, pointsOf(sprite.robot), sprite.toScreen, robots, sprite);

export function paintPaths(pen: Pen, cast: Cast, viewport: Viewport, palette: Palette): void {
  const { paths = [], robots, isOwnFrame } = cast;
  pen.lineJoin = 'round';
  for (const { points, placement, past } of paths) {
    pen.strokeStyle = past ? palette.past : palette.wait;
    [pen.globalAlpha, pen.lineWidth] = past === 'driven' ? [0.85, 2] : [past ? 0.3 : 0.45, 1.5];
    pen.beginPath();
    tracePoints(pen, points, affineOf(placement, viewport, isOwnFrame), robots.length + paths.length);
    pen.stroke();
  }
  pen.globalAlpha = 1;
}

function traceEllipse(pen: Pen, { ellipse: { major, minor, angle }, u, v }: Pick<Sprite, 'ellipse' | 'u' | 'v'>): void {
  if (!(major > ELLIPSE_PIXELS.least && major < ELLIPSE_PIXELS.most)) return;
  pen.moveTo(u + major * Math.cos(angle), v - major * Math.sin(angle));
  pen.ellipse(u, v, major, minor, -angle, 0, 2 * Math.PI);
}

function traceArrow(pen: Pen, u: number, v: number, heading: number, radius: number): void {
  const [cos, sin] = [radius * Math.cos(heading), radius * Math.sin(heading)];
  pen.beginPath();
  for (const [ahead, left] of ARROW) pen.lineTo(u + cos * ahead - sin * left, v - sin * ahead - cos * left);
  pen.closePath();
}

function paintMarker(pen: Pen, { robot, tone, u, v, heading }: Sprite, radius: number, palette: Palette): void {
  traceArrow(pen, u, v, heading, radius);
  // Hollow where the robot only was, and may no longer be.
  [pen.fillStyle, pen.strokeStyle] = robot.isSending
    ? [palette[tone], palette.ground]
    : [palette.ground, palette[tone]];
  pen.fill();
  pen.stroke();
}

export function paintPast(pen: Pen, { past, magnification = 1 }: Cast, viewport: Viewport, palette: Palette): void {
  if (!past) return;
  const { ellipse, yaw, isGap } = past;
  const [[u, v], size] = [viewport.toScreen(past.x, past.y), magnification * viewport.scale];
  [pen.strokeStyle, pen.lineWidth] = [palette.past, 1];
  pen.beginPath();
  if (ellipse)
    traceEllipse(pen, { u, v, ellipse: { ...ellipse, major: size * ellipse.major, minor: size * ellipse.minor } });
  pen.stroke();
  traceArrow(pen, u, v, yaw, 11);
  [pen.fillStyle, pen.strokeStyle] = isGap ? [palette.ground, palette.past] : [palette.past, palette.ground];
  pen.lineWidth = 1.5;
  pen.fill();
  pen.stroke();
}

export function paintDraft(pen: Pen, { x, y, yaw }: Planar, viewport: Viewport, palette: Palette): void {
  pen.save();
  pen.translate(...viewport.toScreen(x, y));
  pen.rotate(-yaw);
  pen.beginPath();
  for (const [ahead, left] of DRAFT_ARROW) pen.lineTo(ahead, -left);
  pen.closePath();
  pen.moveTo(6, 0);
  pen.arc(0, 0, 6, 0, 2 * Math.PI);
  [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = [palette.wait, palette.ground, 3];
  pen.stroke();
  pen.fill();
  pen.restore();
}

export const isInView = ({ u, v }: Sprite, { width, height }: Viewport, margin: number): boolean =>
  u > -margin && v > -margin && u < width + margin && v < height + margin;

/** The urgent ones are drawn last, and so on top. */
export function paintRobots(pen: Pen, sprites: Sprite[], viewport: Viewport, palette: Palette, lit?: Sprite): void {
  const isCrowd = sprites.length > CROWD;
  // Safely under a pixel, since the rounding of the canvas's size stretches it a little.
  const hairline = 0.95 / devicePixelRatio;
  const groups = TONES.toReversed().map((tone) => sprites.filter((sprite) => sprite.tone === tone));
  pen.lineJoin = 'round';
  for (const group of groups) {
    if (group.length === 0) continue;
    pen.strokeStyle = pen.fillStyle = palette[group[0].tone];
    [pen.globalAlpha, pen.lineWidth] = [0.55, isCrowd ? hairline : 1.75];
    pen.beginPath();
    for (const sprite of group) traceTrail(pen, sprite, sprites.length);
    pen.stroke();

    pen.lineWidth = isCrowd ? hairline : 1;
    pen.beginPath();
    for (const sprite of group) if (isInView(sprite, viewport, sprite.ellipse.major)) traceEllipse(pen, sprite);
    pen.stroke();
    if (isCrowd) continue;

    pen.globalAlpha = 0.13;
    pen.beginPath();
    // One that is larger than the map would only tint it.
    for (const sprite of group) if (2 * sprite.ellipse.major < viewport.height) traceEllipse(pen, sprite);
    pen.fill();
  }
  pen.globalAlpha = 1;
  pen.lineWidth = isCrowd ? hairline : 1.5;
  for (const sprite of groups.flat())
    if (isInView(sprite, viewport, 20)) paintMarker(pen, sprite, isCrowd ? 6.5 : 9, palette);
  if (!lit) return;
  [pen.strokeStyle, pen.lineWidth] = [palette[lit.tone], 2];
  pen.beginPath();
  traceTrail(pen, lit, 1);
  traceEllipse(pen, lit);
  pen.stroke();
  paintMarker(pen, lit, 12, palette);
}
