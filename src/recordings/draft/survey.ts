// What a look at the start of a recording shows, whatever its format.
import type { Vec3 } from '../../math/vec3.js';
import type { Packet, SensorType } from '../../protocol/sensors/index.js';
import type { WheelInput } from '../../protocol/sensors/wheel.js';
import type { Role } from '../ros/storage/block.js';
import type { CameraInfo } from './camera-info.js';
import type { FrameTree } from './frame-tree.js';
import type { Motion } from './motion.js';

/** Seconds of motion that are looked at. */
export const SURVEYED = 60;
/** Seconds that are looked at while a base may yet turn out to drive sideways. */
export const SURVEYED_AT_MOST = 600;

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

/** The types whose packets are kept as `readings`. */
export const hasReadings = (type: SensorType): boolean => ['gnss', 'barometer', 'magnetometer', 'range'].includes(type);

/** What a rig needs to read ranges at all. */
export const ANY_ANCHOR = { anchors: { any: [0, 0, 0] } };

/** A topic or a file that a sensor could read. */
export interface Stream {
  topic: string;
  /** In a table of several sensors: the label of its rows. */
  rows?: string;
  type: SensorType;
  /** Such as nav_msgs/Odometry. */
  messageType?: string;
  count?: number;
  /** What its format says of it, which goes before its name. */
  role?: Role;
  frame?: string;
  /** Seconds from a message's stamp to its recording. */
  lag?: number;
  /** Why it cannot serve. */
  flaw?: string;
  /** Why it may not serve as it is. */
  doubt?: string;
  /** With the lag added to their stamps, so that all streams share a clock. */
  imu?: ImuSample[];
  /** Of an IMU: whether its messages mark the gyro as absent. */
  deniesGyro?: boolean;
  /** Of a gyro: the stream of its accelerometer, whose readings are also in `imu`. */
  accel?: Stream;
  twists?: TwistSample[];
  motion?: Motion;
  /** The first packets of a receiver, a barometer, a magnetometer or ranges. */
  readings?: Packet[];
  /** Why it is of this type, where its messages could serve several. */
  why?: string;
  /** Whether it is the odometry of the robot's own drive, though no wheel sensor. */
  isBase?: true;
  /** Wheels whose twist is in the axes of their pose's world. `twists` then holds the motion of that pose. */
  hasWorldTwist?: true;
  /** Of a velocity: those that it measures, and whether they are the world's. */
  axes?: string[];
  isInWorld?: boolean;
  input?: WheelInput;
  imageSize?: number[];
  /** Of images with one channel of 16 bits: whether they have the holes of a depth image. */
  sixteenBits?: { hasHoles: boolean };
  info?: CameraInfo;
}

/** Such a velocity does not show the direction of travel, so calibrating would fit its errors with a false mount or scale. */
export const lacksAxis = ({ axes }: Stream): boolean => axes !== undefined && axes.length < 3;

export interface Survey {
  streams: Stream[];
  frames: FrameTree;
  warnings: string[];
}
