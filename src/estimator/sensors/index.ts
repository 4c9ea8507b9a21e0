import type { AidingConfig } from '../../protocol/sensors/index.js';
import { cameraType } from './camera/camera.js';
import { gnssType } from './gnss/gnss.js';
import { lidarType } from './lidar/lidar.js';
import { nonholonomicType } from './nonholonomic/nonholonomic.js';
import { poseType } from './pose/pose.js';
import type { SensorType } from './sensor.js';
import { wheelType } from './wheel/wheel.js';

const SENSOR_TYPES = {
  wheel: wheelType,
  gnss: gnssType,
  camera: cameraType,
  lidar: lidarType,
  pose: poseType,
  nonholonomic: nonholonomicType,
};

export const typeOf = (config: AidingConfig): SensorType => SENSOR_TYPES[config.type];
