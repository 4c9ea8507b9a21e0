// A drive whose loops have been closed: all that its map is drawn from.
import type { Transform } from '../math/se3.js';
import type { Vec3 } from '../math/vec3.js';
import type { EstimateOptions, OfflineRun } from '../offline/estimate.js';
import type { MapAnchor } from '../protocol/maps.js';
import type { StampedPose } from '../protocol/messages.js';

/** A keyframe's scan. Its points are de-skewed, and a laser's are in the order of their beams. */
export interface PlacedScan {
  t: number;
  T_world_imu: Transform;
  /** The scanner's position, and x, y, z of each return, in the IMU's frame. */
  origin: Vec3;
  points: Float32Array;
  /** It is a 2D laser's. */
  isPlanar: boolean;
}

/** Between two of the scans, by their indices. */
export interface Loop {
  from: number;
  to: number;
  /** False if the pose graph has rejected it. */
  isKept: boolean;
}

export interface Survey {
  /** In the order of time. */
  scans: PlacedScan[];
  loops: Loop[];
  /** The pose of the IMU, or of the rig's T_imu_body, at every sample of the IMU. */
  trajectory: Iterable<StampedPose>;
  /** Present if fixes have placed the drive on the Earth. The world is then ENU. */
  anchor?: MapAnchor;
  /** What the user should know, such as of a part of the drive that nothing ties to the rest. */
  warnings: string[];
  /** The filter's run, for its health and its events. */
  run: OfflineRun;
}

/** The share for `onProgress` covers the whole survey. A stopped survey rejects with the signal's reason. */
export type SurveyOptions = Pick<EstimateOptions, 'signal' | 'onProgress' | 'onSkipped'>;
