// Robots as they stand on the screen at one moment.
import { type Tone, toneOf } from '../data/condition.js';
import type { RobotState } from '../data/robot.js';
import { type Move, type Points, pointsEach } from '../data/trail.js';
import type { Ellipse, Planar } from './geometry.js';
import type { Bounds, Viewport } from './viewport.js';

/** A rigid move and a scale: x' = x + a·p + b·q, y' = y + c·p + d·q. */
export type Affine = Record<'x' | 'y' | 'a' | 'b' | 'c' | 'd', number>;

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

/** A way that was driven, without its robot. */
export interface Path {
  points: Points;
  /** Without it, the points are in the frame of the map. */
  placement?: Move;
  /** Of a robot's past: the way up to the time that is shown, or all of the period. */
  past?: 'driven' | 'whole';
}

/** A robot at a past time, in the frame of the map. */
export interface PastMarker extends Planar {
  ellipse?: Ellipse;
  /** It had no pose then, and this is its last one. */
  isGap: boolean;
}

export interface Cast {
  robots: RobotState[];
  paths?: Path[];
  past?: PastMarker;
  /** Whether the map is in the frame of its one robot, and not a sheet of the atlas. */
  isOwnFrame?: boolean;
  /** Of the ellipses, since a good robot's is far smaller than its marker. */
  magnification?: number;
}

const IN_PLACE = { x: 0, y: 0, angle: 0 };
/** A fit leaves out what lies before a longer jump, which would shrink the rest to a dot. */
const FITTED_JUMP_METRES = 200;

export const pointsOf = ({ trails }: RobotState): Points => trails.present?.points ?? [];

export const trailStart = (points: Points, trails: number): number =>
  Math.max(0, points.length - 2 * pointsEach(trails));

/** From a frame to the screen. */
export function affineOf(placement: Move | undefined, viewport: Viewport, isOwnFrame?: boolean): Affine {
  const { angle, ...origin } = isOwnFrame || !placement ? IN_PLACE : placement;
  const [x, y] = viewport.toScreen(origin.x, origin.y);
  const [cos, sin] = [viewport.scale * Math.cos(angle), viewport.scale * Math.sin(angle)];
  return { x, y, a: cos, b: -sin, c: -sin, d: -cos };
}

export function spritesOf({ robots, isOwnFrame, magnification = 1 }: Cast, viewport: Viewport, now: number): Sprite[] {
  const size = magnification * viewport.scale;
  return robots.flatMap((robot) => {
    const [{ fix }, shown] = [robot, robot.shownAt(now)];
    if (!fix || !shown) return [];
    const { angle } = isOwnFrame ? IN_PLACE : fix.placement;
    const toScreen = affineOf(fix.placement, viewport, isOwnFrame);
    const { x, y, a, b, c, d } = toScreen;
    const [u, v] = [x + a * shown.x + b * shown.y, y + c * shown.x + d * shown.y];
    const ellipse = {
      major: size * fix.ellipse.major,
      minor: size * fix.ellipse.minor,
      angle: angle + fix.ellipse.angle,
    };
    return { robot, tone: toneOf(robot), u, v, heading: angle + shown.yaw, ellipse, toScreen };
  });
}

/** Of the robots, their trails and `others`; undefined if there is nothing. */
export function boundsOf({ robots, paths = [], past, isOwnFrame }: Cast, others?: Bounds): Bounds | undefined {
  const bounds = { left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity, ...others };
  const addPath = ({ points, placement }: Path, radius = 0): void => {
    const { x, y, angle } = isOwnFrame || !placement ? IN_PLACE : placement;
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    for (let i = points.length - 2, start = trailStart(points, robots.length + paths.length); i >= start; i -= 2) {
      const [p, q] = [points[i], points[i + 1]];
      if (Number.isNaN(p)) {
        if (Math.hypot(points[i + 2] - points[i - 2], points[i + 3] - points[i - 1]) > FITTED_JUMP_METRES) return;
        continue;
      }
      const [east, north] = [x + cos * p - sin * q, y + sin * p + cos * q];
      bounds.left = Math.min(bounds.left, east - radius);
      bounds.right = Math.max(bounds.right, east + radius);
      bounds.bottom = Math.min(bounds.bottom, north - radius);
      bounds.top = Math.max(bounds.top, north + radius);
    }
  };
  for (const robot of robots) {
    if (!robot.fix) continue;
    const { x, y, ellipse, placement } = robot.fix;
    // One lost robot's ellipse must not shrink a whole fleet to a dot.
    addPath({ points: [x, y], placement }, robots.length === 1 ? ellipse.major : 0);
    addPath({ points: pointsOf(robot), placement });
  }
  for (const path of paths) addPath(path);
  if (past) addPath({ points: [past.x, past.y] });
  return bounds.left <= bounds.right ? bounds : undefined;
}
