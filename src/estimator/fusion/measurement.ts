// What a sensor's model is given and returns. A model knows the sensor's pose and intrinsics, and nothing of clones or
// the state.
import { apply, type Mat3, mul } from '../../math/mat3.js';
import type { Transform } from '../../math/se3.js';
import { add, cross, sub, type Vec3 } from '../../math/vec3.js';
import type { Block } from '../state/covariance.js';
import type { ImuPose } from '../trajectory/trajectory.js';

/** The sensor's frame in the world at IMU time t. Its errors, like the IMU's, are taken in the world frame. */
export interface SensorPose {
  t: number;
  R: Mat3;
  p: Vec3;
  velocity: Vec3;
  angularVelocity: Vec3;
  imu: ImuPose;
  /** The IMU's orientation without the gyro's latest noise, if the sensor knows it. */
  R_denoised?: Mat3;
}

/** The derivative of one predicted number by a pose's δθ and δp. */
export interface PoseGradient {
  rotation: Vec3;
  position: Vec3;
}

/** One measured number. */
export interface Row {
  /** Measured minus predicted. */
  residual: number;
  variance: number;
  /** The share of that variance which is white noise, if a state in `byBlocks` carries the rest. */
  whiteShare?: number;
  /** The gradient by each of the measurement's poses. */
  byPose: PoseGradient[];
  /** By the sensor's velocity in the world, at the measurement's newest pose. */
  byVelocity?: Vec3;
  byIntrinsics?: number[];
  /** The derivatives by blocks of the state that the sensor keeps for itself. */
  byBlocks?: { block: Block; values: number[] }[];
  /**
   * A row that depends on the path between its poses gives its derivatives by the mount's rotation and the time offset
   * itself.
   */
  byMountRotation?: Vec3;
  byTimeOffset?: number;
}

export interface Measurement {
  /** The poses that the rows depend on, the newest last. */
  poses: SensorPose[];
  rows: Row[];
  /** Noise that two rows share, as [row, other row, covariance]. */
  correlations?: [number, number, number][];
  /** The rows leave a horizontal direction free that the sensor's traits promise, so they keep no robot `tracking`. */
  isPartial?: boolean;
}

/** The measurement with its own standard deviations multiplied by `scale`. */
export function withNoiseScale(measurement: Measurement, scale: number): Measurement {
  if (scale === 1) return measurement;
  return {
    ...measurement,
    rows: measurement.rows.map((row) => ({ ...row, variance: row.variance * scale ** 2 })),
    correlations: measurement.correlations?.map(([i, j, covariance]) => [i, j, covariance * scale ** 2]),
  };
}

export function mountedPose(imu: ImuPose, T_imu_sensor: Transform): SensorPose {
  const lever = apply(imu.R, T_imu_sensor.p);
  const { t, angularVelocity } = imu;
  return {
    t,
    R: mul(imu.R, T_imu_sensor.R),
    p: add(imu.p, lever),
    velocity: add(imu.velocity, cross(angularVelocity, lever)),
    angularVelocity,
    imu,
  };
}

/** The gradient by the IMU's pose: turning the IMU also swings the sensor on its lever. */
export const throughLever = ({ rotation, position }: PoseGradient, pose: SensorPose): PoseGradient => ({
  rotation: add(rotation, cross(sub(pose.p, pose.imu.p), position)),
  position,
});

/** The measurement with one row's own standard deviation multiplied by `scale`. */
export function withRowScale(measurement: Measurement, index: number, scale: number): Measurement {
  return {
    ...measurement,
    rows: measurement.rows.map((row, i) => (i === index ? { ...row, variance: row.variance * scale ** 2 } : row)),
    correlations: measurement.correlations?.map(([i, j, covariance]) => [
      i,
      j,
      i === index || j === index ? covariance * scale : covariance,
    ]),
  };
}
