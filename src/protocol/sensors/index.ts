import Type, { type Static } from 'typebox';
import { type BarometerConfig, BarometerConfigSchema, type BarometerPacket, barometerProtocol } from './barometer.js';
import { type CameraConfig, CameraConfigSchema, type CameraPacket, cameraProtocol } from './camera.js';
import type { SensorProtocol } from './common.js';
import { type GnssConfig, GnssConfigSchema, type GnssPacket, gnssProtocol } from './gnss.js';
import { type HeadingConfig, HeadingConfigSchema, type HeadingPacket, headingProtocol } from './heading.js';
import { type ImuConfig, ImuConfigSchema, type ImuHalfPacket, type ImuPacket, imuProtocol } from './imu.js';
import { type LaserConfig, LaserConfigSchema, type LaserPacket, laserProtocol } from './laser.js';
import { type LidarConfig, LidarConfigSchema, type LidarPacket, lidarProtocol } from './lidar.js';
import {
  type MagnetometerConfig,
  MagnetometerConfigSchema,
  type MagnetometerPacket,
  magnetometerProtocol,
} from './magnetometer.js';
import { type NonholonomicConfig, NonholonomicConfigSchema, nonholonomicProtocol } from './nonholonomic.js';
import { type OdometryConfig, OdometryConfigSchema, type OdometryPacket, odometryProtocol } from './odometry.js';
import { type PoseConfig, PoseConfigSchema, type PosePacket, poseProtocol } from './pose.js';
import { type RangeConfig, RangeConfigSchema, type RangePacket, rangeProtocol } from './range.js';
import { type VelocityConfig, VelocityConfigSchema, type VelocityPacket, velocityProtocol } from './velocity.js';
import { type WheelConfig, WheelConfigSchema, type WheelPacket, wheelProtocol } from './wheel.js';

export const SensorSchema = Type.Union([
  ImuConfigSchema,
  WheelConfigSchema,
  GnssConfigSchema,
  CameraConfigSchema,
  LidarConfigSchema,
  PoseConfigSchema,
  NonholonomicConfigSchema,
  VelocityConfigSchema,
  OdometryConfigSchema,
  BarometerConfigSchema,
  MagnetometerConfigSchema,
  HeadingConfigSchema,
  RangeConfigSchema,
  LaserConfigSchema,
]);

/** A sensor as a user writes it. */
export type SensorInput = Static<typeof SensorSchema>;
/** A sensor with its defaults filled in. */
export type SensorConfig = ImuConfig | AidingConfig;
export type AidingConfig =
  | WheelConfig
  | GnssConfig
  | CameraConfig
  | LidarConfig
  | PoseConfig
  | NonholonomicConfig
  | VelocityConfig
  | OdometryConfig
  | BarometerConfig
  | MagnetometerConfig
  | HeadingConfig
  | RangeConfig
  | LaserConfig;
export type SensorType = SensorConfig['type'];
export type Packet =
  | ImuPacket
  | ImuHalfPacket
  | WheelPacket
  | GnssPacket
  | CameraPacket
  | LidarPacket
  | PosePacket
  | VelocityPacket
  | OdometryPacket
  | BarometerPacket
  | MagnetometerPacket
  | HeadingPacket
  | RangePacket
  | LaserPacket;

export const SENSOR_PROTOCOLS: Record<SensorType, SensorProtocol<SensorConfig, Packet>> = {
  imu: imuProtocol,
  wheel: wheelProtocol,
  gnss: gnssProtocol,
  camera: cameraProtocol,
  lidar: lidarProtocol,
  pose: poseProtocol,
  nonholonomic: nonholonomicProtocol,
  velocity: velocityProtocol,
  odometry: odometryProtocol,
  barometer: barometerProtocol,
  magnetometer: magnetometerProtocol,
  heading: headingProtocol,
  range: rangeProtocol,
  laser: laserProtocol,
};
