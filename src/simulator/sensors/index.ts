import type { Packet, SensorConfig, SensorType } from '../../protocol/sensors/index.js';
import { cameraSimulator } from './camera/camera.js';
import { gnssSimulator } from './gnss.js';
import { imuSimulator } from './imu.js';
import { lidarSimulator } from './lidar/lidar.js';
import { poseSimulator } from './pose.js';
import type { SensorSimulator } from './simulator.js';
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
};
