import type { Packet, SensorConfig, SensorType } from '../../protocol/sensors/index.js';
import { barometerSimulator } from './barometer.js';
import { cameraSimulator } from './camera/camera.js';
import { gnssSimulator } from './gnss.js';
import { headingSimulator } from './heading.js';
import { imuSimulator } from './imu.js';
import { laserSimulator } from './laser/laser.js';
import { lidarSimulator } from './lidar/lidar.js';
import { magnetometerSimulator } from './magnetometer.js';
import { odometrySimulator } from './odometry.js';
import { poseSimulator } from './pose.js';
import { rangeSimulator } from './range.js';
import type { SensorSimulator } from './simulator.js';
import { velocitySimulator } from './velocity.js';
import { wheelSimulator } from './wheel.js';

/** undefined for a type that sends nothing. */
export const SENSOR_SIMULATORS: Record<SensorType, SensorSimulator<SensorConfig, Packet> | undefined> = {
  imu: imuSimulator,
  wheel: wheelSimulator,
  gnss: gnssSimulator,
  pose: poseSimulator,
  camera: cameraSimulator,
  lidar: lidarSimulator,
  nonholonomic: undefined,
  velocity: velocitySimulator,
  odometry: odometrySimulator,
  barometer: barometerSimulator,
  magnetometer: magnetometerSimulator,
  heading: headingSimulator,
  range: rangeSimulator,
  laser: laserSimulator,
};
