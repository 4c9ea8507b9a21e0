import type { Lens } from '../math/lens.js';
import type { Mat3 } from '../math/mat3.js';
import type { Transform } from '../math/se3.js';

export interface GreyImage {
  width: number;
  height: number;
  data: Uint8Array;
}

export interface TrackerCamera {
  lens: Lens;
  T_imu_camera: Transform;
  resolution: number[];
  features: number;
  mask: number[][][];
}

export interface TrackerFrame {
  camera: string;
  /** On the IMU's clock. */
  t: number;
  /** Kept until the camera's next frame, so it must not be changed. */
  image: GreyImage;
  /** The IMU's orientation in any fixed frame, from the gyro. Its bias need not be known. */
  R_gyro_imu?: Mat3;
}

export interface Point {
  readonly u: number;
  readonly v: number;
}
