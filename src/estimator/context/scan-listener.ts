import type { Transform } from '../../math/se3.js';

/** A scan that has been de-skewed and fused, for those who build a map. It is valid only during the call. */
export interface ScanReport {
  sensor: string;
  /** The middle of its sweep, on the IMU's clock. */
  t: number;
  /** In the frame of the poses. */
  T_world_imu: Transform;
  T_imu_sensor: Transform;
  /** x, y, z in the sensor's frame. */
  points: Float32Array;
  /** The standard deviation of one point. */
  noise: number;
  /** The scan is a 2D laser's. */
  isPlanar: boolean;
  /** The 6x6 covariance of the IMU's motion from an earlier time to `t`: δθ then δp, in the world's axes. */
  covarianceSince(earlier: number): Float64Array;
}

/** @param filter the status of the filter that took the scan, which may be a fork */
export type ScanListener = (report: ScanReport, filter: object) => void;
