// Between a sensor's config and its calibration, for the IMU as for any other sensor.
import type { SensorConfig } from '../../protocol/sensors/index.js';
import { calibratedConfig, type Calibration, calibrationOf } from '../fusion/calibration.js';
import { calibratedImu, imuCalibrationOf } from '../fusion/imu-calibration.js';
import { typeOf } from '../sensors/index.js';

/** The values and priors that the config states. */
export const nominalCalibration = (config: SensorConfig): Calibration =>
  config.type === 'imu' ? imuCalibrationOf(config) : calibrationOf(config, typeOf(config));

/** The config with the calibration's values in it. */
export const withCalibration = (config: SensorConfig, calibration: Calibration): SensorConfig =>
  config.type === 'imu' ? calibratedImu(config, calibration) : calibratedConfig(config, typeOf(config), calibration);
