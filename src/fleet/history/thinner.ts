// Chooses the poses of the stored track by the swinging door algorithm. For each coordinate it keeps the slopes of the
// lines from the last kept pose that pass near every pose since. So a pose costs the same, however long the stretch.
import { type PosePage, SAMPLE } from '../../estimator/output/pose-page.js';
import { apply, mat3 } from '../../math/mat3.js';
import { IDENTITY_TRANSFORM, type Transform, transformPoint } from '../../math/se3.js';
import { toQuaternion } from '../../math/so3.js';
import { add, copyVec3, type Vec3, vec3, writeVec3 } from '../../math/vec3.js';
import { STEPS, toleranceOf } from './row.js';

/** The coordinates that are followed: the published position, the IMU's quaternion and velocity, and odom's position. */
const MOTION = { position: 0, orientation: 3, velocity: 7, odom: 10, size: 13 };
/** The index of the stamp, which follows the coordinates. */
const STAMP = MOTION.size;
/** In m/s on each axis, at level 0. */
const VELOCITY_TOLERANCE = 0.2;

/** The longest time between two kept poses, and the same once the robot has moved by so many metres. */
const SPAN = { seconds: 60, movingSeconds: 1, movingMetres: 0.25 };

/**
 * On average the rows take no more than `bytesPerSecond`, whatever the motion. After a `burst` of more bytes, the
 * tolerance doubles with every `bytesPerLevel` further ones.
 */
const BUDGET = { bytesPerSecond: 240, burst: 20_000, bytesPerLevel: 2000, mostLevel: 6 };

/** For each level and coordinate. An error of ε in each entry of a quaternion turns it by at most 4ε. */
const TOLERANCES = Array.from({ length: BUDGET.mostLevel + 1 }, (_, level) => {
  const { metres, radians } = toleranceOf(level);
  return new Float64Array(MOTION.size)
    .fill(metres / Math.sqrt(3) - 1 / STEPS.metres)
    .fill(radians / 4 - 2 / STEPS.quaternion, MOTION.orientation, MOTION.velocity)
    .fill(VELOCITY_TOLERANCE * 2 ** level, MOTION.velocity, MOTION.odom);
});

/** Plain data, from which a restored session goes on to keep the same poses. */
export interface ThinnerState {
  kept: number[];
  last: number[];
  least: number[];
  most: number[];
  debt: number;
}

/** Stands for an unbounded slope, which JSON lacks. */
const STEEPEST = 1e300;

export class Thinner {
  /** The motion of the pose that is being judged, of the one before it, and of the last that was kept. */
  #next = new Float64Array(STAMP + 1);
  #last = new Float64Array(STAMP + 1);
  readonly #kept = new Float64Array(STAMP + 1);
  readonly #least = new Float64Array(MOTION.size);
  readonly #most = new Float64Array(MOTION.size);
  /** The bytes that were written beyond the budget. */
  #debt = 0;
  #level = 0;

  constructor(state?: ThinnerState) {
    if (!state) return;
    this.#kept.set(state.kept);
    this.#last.set(state.last);
    this.#least.set(state.least);
    this.#most.set(state.most);
    this.#setDebt(state.debt);
  }

  get state(): ThinnerState {
    const [kept, last, least, most] = [this.#kept, this.#last, this.#least, this.#most].map((list) => Array.from(list));
    return { kept, last, least, most, debt: this.#debt };
  }

  /** The level of the tolerance that has held since the last kept pose. */
  get level(): number {
    return this.#level;
  }

  /** The seconds from the pose before to the one that is being judged. */
  get step(): number {
    return this.#next[STAMP] - this.#last[STAMP];
  }

  /** The square of the metres between those two that the velocity does not explain. */
  get squaredCorrection(): number {
    const { step } = this;
    let sum = 0;
    for (let i = 0; i < 3; i++) {
      const off = this.#next[i] - this.#last[i] - step * this.#last[MOTION.velocity + i];
      sum += off * off;
    }
    return sum;
  }

  /** Takes the pose to judge next. */
  read(page: PosePage, sample: number): void {
    const next = this.#next;
    const last = this.#last;
    const { values } = page;
    const at = page.startOf(sample);
    const { body, T_published_world } = page.framesOf(sample);
    const R = mat3(values, at + SAMPLE.R);
    const position = movedBy(values, at + SAMPLE.R, at + SAMPLE.p, body);
    writeVec3(
      next,
      MOTION.position,
      T_published_world === IDENTITY_TRANSFORM ? position : transformPoint(T_published_world, position),
    );
    writeVec3(next, MOTION.odom, movedBy(values, at + SAMPLE.odomR, at + SAMPLE.odomP, body));
    copyVec3(values, at + SAMPLE.v, next, MOTION.velocity);
    const q = toQuaternion(R);
    const k = MOTION.orientation;
    const sign = q[0] * last[k] + q[1] * last[k + 1] + q[2] * last[k + 2] + q[3] * last[k + 3] < 0 ? -1 : 1;
    for (let i = 0; i < 4; i++) next[k + i] = sign * q[i];
    next[STAMP] = values[at + SAMPLE.t];
  }

  /**
   * Narrows the slopes to those that pass near the pose that is being judged. Returns false if no line to that pose passes
   * near all between: the pose before must then be kept, and the slopes narrowed again.
   */
  narrow(): boolean {
    const next = this.#next;
    const kept = this.#kept;
    const least = this.#least;
    const most = this.#most;
    const tolerances = TOLERANCES[this.#level];
    const span = next[STAMP] - kept[STAMP];
    const rate = 1 / span;
    let isReached = true;
    for (let i = 0; i < MOTION.size; i++) {
      const change = next[i] - kept[i];
      const low = least[i];
      const high = most[i];
      if (change < low * span || change > high * span) isReached = false;
      const lower = (change - tolerances[i]) * rate;
      const upper = (change + tolerances[i]) * rate;
      if (lower > low) least[i] = lower;
      if (upper < high) most[i] = upper;
    }
    if (span > SPAN.movingSeconds && squaredDistance(next, kept) > SPAN.movingMetres ** 2) return false;
    return isReached && !(span > SPAN.seconds);
  }

  /** The pose that was being judged becomes the one before. It must be later than the last kept one, or be kept next. */
  accept(): void {
    const next = this.#next;
    this.#next = this.#last;
    this.#last = next;
  }

  /** Notes that the pose before has been kept, in so many bytes. */
  keepLast(bytes: number): void {
    const span = Math.max(this.#last[STAMP] - this.#kept[STAMP], 0);
    this.#setDebt(this.#debt + bytes - BUDGET.bytesPerSecond * span);
    this.#kept.set(this.#last);
    this.#least.fill(-STEEPEST);
    this.#most.fill(STEEPEST);
  }

  #setDebt(debt: number): void {
    const { burst, bytesPerLevel, mostLevel } = BUDGET;
    this.#debt = Math.min(Math.max(debt, 0), burst + bytesPerLevel * mostLevel);
    this.#level = Math.max(Math.ceil((this.#debt - burst) / bytesPerLevel), 0);
  }
}

const squaredDistance = (a: Float64Array, b: Float64Array): number =>
  (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]) + (a[2] - b[2]) * (a[2] - b[2]);

/** The position of `body` on the pose whose R and p lie at these places of `values`. */
function movedBy(values: Float64Array, R: number, p: number, body: Transform): Vec3 {
  const position = vec3(values, p);
  return body === IDENTITY_TRANSFORM ? position : add(apply(mat3(values, R), body.p), position);
}
