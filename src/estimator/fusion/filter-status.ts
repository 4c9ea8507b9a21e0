import type { Vec3 } from '../../math/vec3.js';
import type { Frame } from '../../protocol/fields.js';
import type { EstimatorEvent, ResetReason } from '../../protocol/messages.js';

/** The frame, the aiding and the failures of one filter. Times count from the filter's start. */
export interface FilterStatus {
  /** The filter's time 0 on the IMU's clock. */
  readonly epoch: number;
  frame: Frame;
  /** Whether the filter is aligned to the global frame, in which positions are measured. */
  isAligned: boolean;
  /** The filter is not aligned yet, but has been turned so that its axes are the global frame's. */
  isTurned?: boolean;
  /** Whether the filter is one of several yaw hypotheses. */
  isYawHypothesis: boolean;
  /** While parked, the filter stands for all yaw hypotheses, which differ only by a turn about this point of the IMU's frame. */
  pivot?: Vec3;
  /** The log-likelihood of all measurements so far, up to a constant. */
  logLikelihood: number;
  /** The filter counts as tracking until this time. */
  aidedUntil: number;
  /** The total variance of the position when the filter was last aided. */
  aidedVariance: number;
  /** Whether the standstill hold keeps the robot in place. */
  atRest: boolean;
  /** The filter started from a state that the user gave, and not from the sensors that it is fusing. */
  isGiven: boolean;
  /** The filter is not `tracking` before this time, because the filters before it failed again and again. */
  probationUntil: number;
  /** Whether a motion model replaces the IMU readings that the screen has marked. */
  screensImu: boolean;
  /** The sensor whose lever fault isolation has found to be wrong. */
  wrongLever?: string;
  /** What the filter has to announce. Only the published filter's events reach the user. */
  readonly events: EstimatorEvent[];
  /** How many of those events count as a reset of the pose. */
  jumps: number;
  /** Why the filter must be started again, if it must. */
  failure?: { reason?: ResetReason; message: string; sensor?: string };
}
