import type { Vec3 } from '../../math/vec3.js';
import { checkRange } from '../../protocol/check-range.js';
import { InputError } from '../../protocol/input-error.js';
import { type Derivatives, eulerMotion, type Trajectory } from './motion.js';
import { Spline } from './spline.js';

/** Angles are radians, 0 by default, with R = Rz(yaw) Ry(pitch) Rx(roll). */
export interface Waypoint {
  position: Vec3;
  roll?: number;
  pitch?: number;
  yaw?: number;
}

export interface PathOptions {
  /** Seconds from one waypoint to the next, so their spacing sets the speed. */
  interval: number;
  /** Goes on from the last waypoint to the first, without end. */
  closed?: boolean;
}

const FULL_TURN = 2 * Math.PI;
const wholeTurns = (angle: number): number => FULL_TURN * Math.round(angle / FULL_TURN);

function positionSplines(waypoints: Waypoint[], { interval, closed }: PathOptions): Spline[] {
  const fewest = closed ? 3 : 2;
  if (waypoints.length < fewest)
    throw new InputError('bad_config', 'waypoints', `is a list of ${waypoints.length}`, `Give at least ${fewest}.`);
  checkRange('interval', interval, 1e-6, 1e6);
  const axes = [0, 1, 2].map((axis) => waypoints.map(({ position }) => position[axis]));
  return axes.map((values) => (closed ? new Spline(values, interval) : Spline.open(values, interval)));
}

/** Turns the short way from each waypoint to the next. */
function angleSpline(waypoints: Waypoint[], key: 'roll' | 'pitch' | 'yaw', { interval, closed }: PathOptions): Spline {
  const angles = waypoints.map((waypoint) => waypoint[key] ?? 0);
  for (let i = 1; i < angles.length; i++) angles[i] -= wholeTurns(angles[i] - angles[i - 1]);
  const gain = wholeTurns(angles[angles.length - 1] - angles[0]);
  return closed ? new Spline(angles, interval, gain) : Spline.open(angles, interval);
}

const spanOf = ({ length }: Waypoint[], { interval, closed }: PathOptions): Pick<Trajectory, 'duration' | 'lap'> =>
  closed ? { duration: Infinity, lap: length * interval } : { duration: (length - 1) * interval };

/** A smooth 6-DoF path through the waypoints. */
export function freeTrajectory(waypoints: Waypoint[], options: PathOptions): Trajectory {
  const position = positionSplines(waypoints, options);
  const angles = (['roll', 'pitch', 'yaw'] as const).map((key) => angleSpline(waypoints, key, options));
  const sample = (splines: Spline[], t: number): Derivatives[] => splines.map((spline) => spline.at(t));
  return { ...spanOf(waypoints, options), at: (t) => eulerMotion(sample(position, t), sample(angles, t)) };
}

/** The length and the angle of the plane vector (x, y), each with two derivatives. */
function polar([x, dx, ddx]: Derivatives, [y, dy, ddy]: Derivatives): { length: Derivatives; angle: Derivatives } {
  const r = Math.sqrt(x * x + y * y);
  const dr = (x * dx + y * dy) / r;
  const turn = (x * dy - y * dx) / (r * r);
  return {
    length: [r, dr, (x * ddx + y * ddy) / r + r * turn * turn],
    angle: [Math.atan2(y, x), turn, (x * ddy - y * ddx) / (r * r) - (2 * dr * turn) / r],
  };
}

/** A smooth path of a frame that neither slides nor lifts: its x axis lies along its velocity, which must not vanish. */
export function groundTrajectory(waypoints: Pick<Waypoint, 'position' | 'roll'>[], options: PathOptions): Trajectory {
  const splines = positionSplines(waypoints, options);
  const roll = angleSpline(waypoints, 'roll', options);
  const stop = waypoints.findIndex((_, i) => {
    const [east, north] = splines.map((spline) => spline.at(i * options.interval)[1]);
    return !(Math.hypot(east, north) > 1e-9);
  });
  if (stop >= 0) {
    const fix = 'Keep moving through every waypoint, and use the option rest to stand still.';
    throw new InputError('bad_config', `waypoints[${stop}]`, 'has no direction of travel', fix);
  }
  return {
    ...spanOf(waypoints, options),
    ground: true,
    at(t) {
      const position = splines.map((spline) => spline.at(t));
      const [east, north, up] = position.map((derivatives) => derivatives.slice(1));
      const { length: levelSpeed, angle: yaw } = polar(east, north);
      const pitch = polar(levelSpeed, up).angle.map((value) => -value);
      return eulerMotion(position, [roll.at(t), pitch, yaw]);
    },
  };
}
