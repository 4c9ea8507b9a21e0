// What a look at the start of a recording shows, whatever its format.
import type { Vec3 } from '../../math/vec3.js';
import type { SensorType } from '../../protocol/sensors/index.js';
import type { WheelInput } from '../../protocol/sensors/wheel.js';
import type { CameraInfo } from './camera-info.js';
import type { FrameTree } from './frame-tree.js';

/** Seconds of motion that are looked at. */
export const SURVEYED = 60;

export interface ImuSample {
  t: number;
  gyro: Vec3;
  accel: Vec3;
}

export interface TwistSample {
  t: number;
  v: number;
  w: number;
}

/** A topic or a file that a sensor could read. */
export interface Stream {
  topic: string;
  type: SensorType;
  /** Such as nav_msgs/Odometry. */
  messageType?: string;
  count?: number;
  frame?: string;
  /** Seconds from a message's stamp to its recording. */
  lag?: number;
  /** Why it cannot serve. */
  flaw?: string;
  /** With the lag added to their stamps, so that all streams share a clock. */
  imu?: ImuSample[];
  twists?: TwistSample[];
  input?: WheelInput;
  imageSize?: number[];
  info?: CameraInfo;
}

export interface Survey {
  streams: Stream[];
  frames: FrameTree;
  warnings: string[];
}
