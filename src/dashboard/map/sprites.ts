// Robots as they stand on the screen at one moment.
import { type Tone, toneOf } from '../data/condition.js';
import type { RobotState } from '../data/robot.js';
import type { Ellipse } from './geometry.js';
import type { Bounds, Viewport } from './viewport.js';

/** A rigid move and a scale: x' = x + a·p + b·q, y' = y + c·p + d·q. */
type Affine = Record<'x' | 'y' | 'a' | 'b' | 'c' | 'd', number>;

export interface Sprite {
  robot: RobotState;
  tone: Tone;
  u: number;
  v: number;
  /** Anticlockwise from the screen's right. */
  heading: number;
  /** In pixels, and turned as on the map. */
  ellipse: Ellipse;
  /** From its frame to the screen. */
  toScreen: Affine;
}

export interface Cast {
  robots: RobotState[];
  /** Whether the map is in the frame of its one robot, and not a sheet of the atlas. */
  isOwnFrame?: boolean;
  /** Of the ellipses, since a good robot's is far smaller than its marker. */
  magnification?: number;
}

const IN_PLACE = { x: 0, y: 0, angle: 0 };
/** For all trails together, so that those of a large fleet are shorter, and neither bury the map nor slow it. */
const TRAIL_BUDGET = 10_000;
const LEAST_TRAIL = 10;

export const trailStart = ({ trail }: RobotState, robots: number): number =>
  Math.max(0, trail.points.length - 2 * Math.max(Math.floor(TRAIL_BUDGET / robots), LEAST_TRAIL));

export function spritesOf({ robots, isOwnFrame, magnification = 1 }: Cast, viewport: Viewport, now: number): Sprite[] {
  const size = magnification * viewport.scale;
  return robots.flatMap((robot) => {
    const [{ fix }, shown] = [robot, robot.shownAt(now)];
    if (!fix || !shown) return [];
    const { angle, ...origin } = isOwnFrame ? IN_PLACE : fix.placement;
    const [x, y] = viewport.toScreen(origin.x, origin.y);
    const [cos, sin] = [viewport.scale * Math.cos(angle), viewport.scale * Math.sin(angle)];
    const [u, v] = [x + cos * shown.x - sin * shown.y, y - sin * shown.x - cos * shown.y];
    const toScreen = { x, y, a: cos, b: -sin, c: -sin, d: -cos };
    const ellipse = {
      major: size * fix.ellipse.major,
      minor: size * fix.ellipse.minor,
      angle: angle + fix.ellipse.angle,
    };
    return { robot, tone: toneOf(robot), u, v, heading: angle + shown.yaw, ellipse, toScreen };
  });
}

/** Of the robots, their trails and `others`; undefined if there is nothing. */
export function boundsOf({ robots, isOwnFrame }: Cast, others?: Bounds): Bounds | undefined {
  const bounds = { left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity, ...others };
  for (const robot of robots) {
    if (!robot.fix) continue;
    const { x, y, angle } = isOwnFrame ? IN_PLACE : robot.fix.placement;
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    const add = (p: number, q: number, radius = 0): void => {
      const [east, north] = [x + cos * p - sin * q, y + sin * p + cos * q];
      bounds.left = Math.min(bounds.left, east - radius);
      bounds.right = Math.max(bounds.right, east + radius);
      bounds.bottom = Math.min(bounds.bottom, north - radius);
      bounds.top = Math.max(bounds.top, north + radius);
    };
    // One lost robot's ellipse must not shrink a whole fleet to a dot.
    add(robot.fix.x, robot.fix.y, robots.length === 1 ? robot.fix.ellipse.major : 0);
    const { points } = robot.trail;
    // Back to the last jump, which may have been a long one.
    for (let i = points.length - 2; i >= trailStart(robot, robots.length) && !Number.isNaN(points[i]); i -= 2)
      add(points[i], points[i + 1]);
  }
  return bounds.left <= bounds.right ? bounds : undefined;
}
