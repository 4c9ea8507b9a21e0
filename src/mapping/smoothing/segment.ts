// What the forward pass leaves for the backward pass.
//
// A segment is about two seconds of one filter. Its variables are, in this order:
//   the frame: the errors of yaw and shift that later changes of frame give to all earlier poses alike;
//   the whole state at its start, whitened, which is all that it and later segments can say of earlier ones;
//   the errors of each of its knots.
// The first two are its link to the segment before it.
import type { Mat3 } from '../../math/mat3.js';
import type { Transform } from '../../math/se3.js';
import type { Vec3 } from '../../math/vec3.js';

export const FRAME_SIZE = 4;
/** δθ, δp and δv, as in the IMU's block. */
export const KNOT_SIZE = 9;

export interface Motion {
  R: Mat3;
  p: Vec3;
  v: Vec3;
}

/** Where each part lies in the record of an IMU step. */
export const STEP = { t: 0, rate0: 1, rate1: 4, force0: 7, force1: 10, width: 13 } as const;

/** The IMU's state at one of the times that are smoothed exactly. Times count from the filter's start. */
export interface Knot extends Motion {
  t: number;
  /** The filter's covariance at the time, and once the segment has ended, that given all of its data. */
  covariance: Float64Array;
  /** Absent while the filter is not in ENU. */
  T_enu_level?: Transform;
  /** The IMU's steps since the knot before, in the segment. */
  steps: Float64Array;
  /** The filter's corrections since then: their sum, and what their composition adds to that sum. */
  corrections: { sum: Float64Array; excess: Float64Array };
  /** Cov(this knot, the knot before), at this knot's time. */
  withPrevious?: Float64Array;
  /** The covariance that goes with `withPrevious`. */
  filtered: Float64Array;
}

export interface Segment {
  /** The place of the segment before it in the store. Hypotheses and forks share theirs. */
  previous?: number;
  linkSize: number;
  /** The first is at the segment's start, after all that happened at that instant, and the last at its end. */
  knots: Knot[];
  /** Of all variables, by the segment's own data. */
  correction: Float64Array;
  /** What that data adds to the covariance of the link. */
  linkChange: Float64Array;
  /** A row for each variable of the next segment's link: how this segment's variables follow it. */
  gain: Float64Array;
  /** From the frame that the filter started in to the frame of the knots. */
  T_world_start: Transform;
  /** Whether the covariance was inflated at the segment's start, and whether the pose may really have jumped there. */
  isInflated: boolean;
  mayJump: boolean;
  gravity: Vec3;
  T_imu_body: Transform;
}
