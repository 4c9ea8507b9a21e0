// How a topic of twists or poses says that the robot moves.
import { extent, pairs, sum } from 'd3-array';
import { applyTransposed, type Mat3, transposedMul } from '../../math/mat3.js';
import { fromQuaternion, yawOf } from '../../math/so3.js';
import { add, mean, norm, scale, sub, type Vec3, vec3, ZERO } from '../../math/vec3.js';
import { isMeasured } from '../../protocol/sensors/unmeasured.js';

type Values = readonly (number | null)[] | null;

/** What a packet, or several from one message, say of the motion. */
export interface MotionSample {
  t: number;
  w?: number;
  velocity?: Values;
  position?: Values;
  orientation?: Values;
}

/** Mean velocities over about a second, in the moving frame's axes. */
interface Step {
  byTwist: Vec3;
  byPose: Vec3;
  /** The twist's turn rate. */
  w: number;
}

/** A velocity along x and y, and a turn rate. */
export interface PlanarSample {
  t: number;
  v: number;
  sideways?: number;
  w: number;
}

/** m/s. A second's mean of noise stays below it. */
const MOVING = 0.08;
/** Of the speed. Wheels that slip, and a frame ahead of the axle, give less. */
const ACROSS = 0.35;
/** Seconds. Fewer may be a bump or a jump of the pose. */
const FEWEST_STEPS = 3;
/** In metres and radians. */
const AT_ORIGIN = 0.02;
/** Metres. */
const CLIMB = 0.2;
/** Radians that a robot must have turned to show in which axes its twist is. */
const LEAST_TURN = 1;

export class Motion {
  /** For each axis: whether the twist ever has a value there, and ever one other than 0. */
  readonly isGiven = [false, false, false];
  readonly varies = [false, false, false];
  hasTurnRate = false;
  /** Whether the first pose is the identity, but for the tilt that gravity shows. */
  startsAtOrigin = false;
  /** The motion in the plane, by each of the two. */
  readonly planar = { byTwist: [] as PlanarSample[], byPose: [] as PlanarSample[] };
  readonly #steps: Step[] = [];
  readonly #heights: number[] = [];
  #open?: { from: number; twists: Vec3[]; turn: number; way: Vec3 };
  #pose?: { t: number; p: Vec3; R: Mat3 };
  #poseTurns = false;

  add({ t, velocity, w = 0, position, orientation }: MotionSample): void {
    const open = (this.#open ??= { from: t, twists: [], turn: 0, way: ZERO });
    velocity?.forEach((value, axis) => {
      this.isGiven[axis] ||= value !== null;
      this.varies[axis] ||= Boolean(value);
    });
    this.hasTurnRate ||= Boolean(w);
    const twist = velocity ? vec3(velocity.map((value) => value ?? 0)) : ZERO;
    open.twists.push(twist);
    open.turn += w || 0;
    if (velocity && Number.isFinite(w)) this.planar.byTwist.push({ t, v: twist[0], sideways: twist[1], w });
    if (position && orientation && isMeasured(position) && isMeasured(orientation))
      open.way = add(open.way, this.#moveTo(t, vec3(position), fromQuaternion(orientation)));
    const seconds = t - open.from;
    if (Math.abs(seconds) < 1) return;
    this.#steps.push({
      byTwist: mean(open.twists),
      byPose: scale(open.way, 1 / seconds),
      w: open.turn / open.twists.length,
    });
    this.#heights.push(position?.[2] ?? NaN);
    this.#open = { from: t, twists: [], turn: 0, way: ZERO };
  }

  /** Whether the twist has a real part along y (1) or z (2). */
  movesAlong(axis: 1 | 2): boolean {
    return this.#isCommon(({ byTwist: v }) => Math.abs(v[axis]) > Math.max(MOVING, ACROSS * norm(v)));
  }

  /** Whether more of it is unlikely to change what it shows. */
  get isSettled(): boolean {
    const moving = this.#steps.filter(({ byTwist }) => norm(byTwist) > MOVING).length;
    return this.movesAlong(1) || this.movesAlong(2) || (moving > 30 && !this.varies[1] && !this.varies[2]);
  }

  get climbs(): boolean {
    const [low = 0, high = 0] = extent(this.#heights);
    return high - low > CLIMB;
  }

  /** Some drivers fill in only the position, or only the height. */
  get hasWholePose(): boolean {
    const moves = this.#isCommon(({ byPose: [x, y] }) => Math.hypot(x, y) > MOVING);
    return moves && (this.#poseTurns || !this.hasTurnRate);
  }

  /** Whether the twist is not the pose's: it is left at 0, lacks an axis, or is in the world's axes. */
  get twistMisfits(): boolean {
    const misfits = ({ byTwist, byPose }: Step): boolean => {
      const [x, y] = sub(byTwist, byPose);
      return Math.hypot(x, y) > Math.max(MOVING, ACROSS * norm(byPose));
    };
    const moving = this.#steps.filter(({ byPose }) => norm(byPose) > MOVING);
    return this.hasWholePose && moving.filter(misfits).length >= Math.max(FEWEST_STEPS, 0.15 * moving.length);
  }

  /** Whether the pose only ever moves along its own x axis, at the speed that the twist has in any axes. */
  get rollsAtTwistSpeed(): boolean {
    const departs = ({ byTwist, byPose }: Step): boolean =>
      Math.max(Math.abs(norm(byTwist) - norm(byPose)), Math.hypot(byPose[1], byPose[2])) >
      Math.max(MOVING, ACROSS * norm(byPose));
    return this.hasWholePose && !this.#isCommon(departs);
  }

  /** Whether the twist's direction turns as the robot does. In the robot's own axes it would stay. */
  get isInWorldAxes(): boolean {
    const turns = pairs(this.#steps)
      .filter((pair) => pair.every(({ byTwist: [x, y] }) => Math.hypot(x, y) > MOVING))
      .map(([{ byTwist: a, w: before }, { byTwist: b, w: after }]) => ({
        robot: (before + after) / 2,
        // As a line, so that reversing is no turn.
        twist: Math.atan((a[0] * b[1] - a[1] * b[0]) / (a[0] * b[0] + a[1] * b[1])),
      }));
    const turned = sum(turns, ({ robot }) => Math.abs(robot));
    return turned > LEAST_TURN && sum(turns, ({ robot, twist }) => Math.abs(twist - robot)) < 0.5 * turned;
  }

  #isCommon(holds: (step: Step) => boolean): boolean {
    return this.#steps.filter(holds).length >= FEWEST_STEPS;
  }

  /** Returns the way since the last pose, in that pose's axes. */
  #moveTo(t: number, p: Vec3, R: Mat3): Vec3 {
    const last = this.#pose;
    this.#pose = { t, p, R };
    if (!last) {
      this.startsAtOrigin = norm(p) < AT_ORIGIN && Math.abs(yawOf(R)) < AT_ORIGIN;
      return ZERO;
    }
    this.#poseTurns ||= R.some((value, k) => value !== last.R[k]);
    const [way, dt] = [applyTransposed(last.R, sub(p, last.p)), t - last.t];
    const w = yawOf(transposedMul(last.R, R)) / dt;
    if (dt > 0) this.planar.byPose.push({ t, v: way[0] / dt, sideways: way[1] / dt, w });
    return way;
  }
}
