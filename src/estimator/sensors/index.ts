import type { AidingConfig } from '../../protocol/sensors/index.js';
import type { TraitsOf } from '../context/sensor-traits.js';
import type { StartMethodOf } from '../init/start-method.js';
import { type Advice, DEFAULT_ADVICE } from './advice.js';
import { barometerType } from './barometer/barometer.js';
import { cameraType } from './camera/camera.js';
import { gnssType } from './gnss/gnss.js';
import { headingType } from './heading/heading.js';
import { laserType } from './laser/laser.js';
import { lidarType } from './lidar/lidar.js';
import { magnetometerType } from './magnetometer/magnetometer.js';
import { nonholonomicType } from './nonholonomic/nonholonomic.js';
import { odometryType } from './odometry/odometry.js';
import { poseType } from './pose/pose.js';
import { rangeType } from './range/range.js';
import type { SensorDefinition } from './sensor.js';
import { velocityType } from './velocity/velocity.js';
import { wheelType } from './wheel/wheel.js';

/** The registry of aiding sensors. Outside `sensors/`, only the image front end names a type. */
const SENSOR_TYPES: Record<AidingConfig['type'], SensorDefinition> = {
  wheel: wheelType,
  gnss: gnssType,
  camera: cameraType,
  lidar: lidarType,
  pose: poseType,
  nonholonomic: nonholonomicType,
  velocity: velocityType,
  odometry: odometryType,
  barometer: barometerType,
  magnetometer: magnetometerType,
  heading: headingType,
  range: rangeType,
  laser: laserType,
};

export const typeOf = (config: AidingConfig): SensorDefinition => SENSOR_TYPES[config.type];

export const traitsOf: TraitsOf = (config, settings) => typeOf(config).traits(config, settings);

export const startMethodOf: StartMethodOf = (config) => typeOf(config).start?.(config);

const adviceByDefinition = new WeakMap<SensorDefinition, Advice>();

export function adviceOf(config: AidingConfig): Advice {
  const definition = typeOf(config);
  const advice = adviceByDefinition.get(definition) ?? { ...DEFAULT_ADVICE, ...definition.advice };
  adviceByDefinition.set(definition, advice);
  return advice;
}
