// Published poses, kept as the numbers that they are built from. Building one costs as much as the filter's step, mostly
// for its covariance, and few are ever asked for. A pose that is built later has the same bits as the published one.
import { mat3, writeMat3 } from '../../math/mat3.js';
import { fromRows, IDENTITY_TRANSFORM, type Transform } from '../../math/se3.js';
import { copyVec3, type Vec3, vec3, writeVec3 } from '../../math/vec3.js';
import type { MapAnchor } from '../../protocol/maps.js';
import type { Pose } from '../../protocol/messages.js';
import { POSE_STATUSES } from '../../protocol/pose-status.js';
import type { Filter } from '../filter/filter.js';
import { publishedFrameOf } from '../fusion/published-frame.js';
import type { Covariance } from '../state/covariance.js';
import { POSE_TRANSITION_SIZE, poseCovarianceAfterWritten, writePoseTransition } from '../state/pose-covariance.js';
import { IMU_SIZE } from '../state/transition.js';
import type { Odom } from './odom.js';
import { buildPose, framesOf, type PoseFrames, publishedAnchor } from './pose-report.js';

/** Where the parts of a sample lie. `p` is the reported position. The offsets of rivals follow the transition. */
export const SAMPLE = { t: 0, R: 1, p: 10, v: 13, odomR: 16, odomP: 25, rate: 28, extraYaw: 31, transition: 32 };
const RIVALS_AT = SAMPLE.transition + POSE_TRANSITION_SIZE;

/** The whole numbers of a sample. `held` says that the IMU's own position follows the rivals. */
const INDEX = { at: 0, corner: 1, frames: 2, status: 3, rivals: 4, held: 5, size: 6 };

/** The IMU's block of the covariance, whose halves differ by rounding. It changes with updates, and is kept only then. */
const CORNER_SIZE = IMU_SIZE ** 2;
const MOST_RIVALS = 64;
const LARGEST_SAMPLE = CORNER_SIZE + RIVALS_AT + 3 * (MOST_RIVALS + 1);
const PAGE_VALUES = 8192;
export const PAGE_SAMPLES = Math.floor(PAGE_VALUES / RIVALS_AT);

export interface SampleFrames extends PoseFrames {
  anchor?: MapAnchor;
  /** The name of the map, in the frame `map`. */
  map?: string;
  body: Transform;
}

function isCurrent(frames: PoseFrames, filter: Filter): boolean {
  const { context } = filter;
  return (
    frames.frame === filter.status.frame &&
    frames.resets === context.memory.resets &&
    frames.T_imu_body === context.rig.T_imu_body &&
    frames.T_enu_level === context.level.T_enu_level &&
    frames.T_published_world === publishedFrameOf(filter) &&
    frames.enu === context.enu
  );
}

function sampleFramesOf(filter: Filter): SampleFrames {
  const { frame, resets, T_imu_body, T_published_world, T_enu_level, enu } = framesOf(filter);
  return {
    frame,
    resets,
    T_imu_body,
    T_published_world,
    T_enu_level,
    enu,
    anchor: publishedAnchor(filter),
    map: frame === 'map' ? filter.context.rig.map : undefined,
    body: T_imu_body ? fromRows(T_imu_body) : IDENTITY_TRANSFORM,
  };
}

/** About a hundred samples in 64 kB, which can be filled again and again. */
export class PosePage {
  readonly values = new Float64Array(PAGE_VALUES);
  count = 0;
  readonly #index = new Uint16Array(PAGE_SAMPLES * INDEX.size);
  #frames: SampleFrames[] = [];
  #used = 0;
  #corner = 0;
  #status = 0;

  get isFull(): boolean {
    return this.#used + LARGEST_SAMPLE > PAGE_VALUES;
  }

  /** Empties it. Its samples will have the same `framesOf` as the last of `before`, for as long as those hold. */
  clear(before?: PosePage): void {
    this.#frames = before ? before.#frames.slice(-1) : [];
    this.count = this.#used = 0;
  }

  add(filter: Filter, odom: Odom, extraYawVariance: number, rivalOffsets: readonly Vec3[]): void {
    const { state } = filter;
    const { values } = this;
    const frames = this.#frames;
    if (frames.length === 0 || !isCurrent(frames[frames.length - 1], filter)) frames.push(sampleFramesOf(filter));
    if (this.count === 0 || !this.#hasCorner(state.covariance)) this.#addCorner(state.covariance);
    const { reportedPosition } = filter.standstill;
    const rivals = Math.min(rivalOffsets.length, MOST_RIVALS);
    const at = this.#used;
    values[at + SAMPLE.t] = odom.t;
    writeMat3(values, at + SAMPLE.R, state.imu.R);
    writeVec3(values, at + SAMPLE.p, reportedPosition ?? state.imu.p);
    writeVec3(values, at + SAMPLE.v, state.imu.v);
    writeMat3(values, at + SAMPLE.odomR, odom.R);
    writeVec3(values, at + SAMPLE.odomP, odom.p);
    writeVec3(values, at + SAMPLE.rate, filter.trajectory.angularVelocity);
    values[at + SAMPLE.extraYaw] = extraYawVariance;
    writePoseTransition(state.transition, values, at + SAMPLE.transition);
    for (let k = 0; k < rivals; k++) writeVec3(values, at + RIVALS_AT + 3 * k, rivalOffsets[k]);
    if (reportedPosition) writeVec3(values, at + RIVALS_AT + 3 * rivals, state.imu.p);
    this.#used = at + RIVALS_AT + 3 * rivals + (reportedPosition ? 3 : 0);

    const index = this.#index;
    const entry = INDEX.size * this.count++;
    index[entry + INDEX.at] = at;
    index[entry + INDEX.corner] = this.#corner;
    index[entry + INDEX.frames] = frames.length - 1;
    const status = filter.poseStatus;
    if (status !== POSE_STATUSES[this.#status]) this.#status = POSE_STATUSES.indexOf(status);
    index[entry + INDEX.status] = this.#status;
    index[entry + INDEX.rivals] = rivals;
    index[entry + INDEX.held] = reportedPosition ? 1 : 0;
  }

  /** Where a sample starts in `values`. */
  startOf(sample: number): number {
    return this.#index[INDEX.size * sample + INDEX.at];
  }

  stampOf(sample: number): number {
    return this.values[this.startOf(sample) + SAMPLE.t];
  }

  /** An index into POSE_STATUSES. */
  statusOf(sample: number): number {
    return this.#index[INDEX.size * sample + INDEX.status];
  }

  framesOf(sample: number): SampleFrames {
    return this.#frames[this.#index[INDEX.size * sample + INDEX.frames]];
  }

  poseOf(sample: number): Pose {
    const { values } = this;
    const entry = INDEX.size * sample;
    const at = this.startOf(sample);
    const rivals = this.#index[entry + INDEX.rivals];
    const corner = { data: values, at: this.#index[entry + INDEX.corner], stride: IMU_SIZE };
    const isHeld = this.#index[entry + INDEX.held] === 1;
    const p = vec3(values, at + (isHeld ? RIVALS_AT + 3 * rivals : SAMPLE.p));
    const rivalOffsets: Vec3[] = [];
    for (let k = 0; k < rivals; k++) rivalOffsets.push(vec3(values, at + RIVALS_AT + 3 * k));
    return buildPose({
      frames: this.framesOf(sample),
      status: POSE_STATUSES[this.statusOf(sample)],
      imu: { R: mat3(values, at + SAMPLE.R), p, v: vec3(values, at + SAMPLE.v) },
      covariance: poseCovarianceAfterWritten(values, at + SAMPLE.transition, corner),
      reportedPosition: isHeld ? vec3(values, at + SAMPLE.p) : undefined,
      rate: vec3(values, at + SAMPLE.rate),
      odom: { t: values[at + SAMPLE.t], R: mat3(values, at + SAMPLE.odomR), p: vec3(values, at + SAMPLE.odomP) },
      extraYawVariance: values[at + SAMPLE.extraYaw],
      rivalOffsets,
    });
  }

  /** Whatever changes the covariance changes a variance too. */
  #hasCorner({ data, dimension }: Covariance): boolean {
    const { values } = this;
    for (let i = 0, k = this.#corner; i < IMU_SIZE; i++, k += IMU_SIZE + 1)
      if (values[k] !== data[i * (dimension + 1)]) return false;
    return true;
  }

  #addCorner({ data, dimension }: Covariance): void {
    const { values } = this;
    let at = (this.#corner = this.#used);
    for (let i = 0; i < IMU_SIZE; i++)
      for (let j = 0; j < IMU_SIZE; j += 3, at += 3) copyVec3(data, i * dimension + j, values, at);
    this.#used = at;
  }
}
