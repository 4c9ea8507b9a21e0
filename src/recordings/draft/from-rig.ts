// A draft from the rig that a recording brings along.
import { isDeepStrictEqual } from 'node:util';
import { withDefaults } from '../../protocol/checker.js';
import { type Rig, RigSchema } from '../../protocol/rig.js';
import { SENSOR_PROTOCOLS } from '../../protocol/sensors/index.js';
import { type Draft, SensorDraft } from './sensor-draft.js';

const differences = (value: object, defaults: unknown): [string, unknown][] =>
  Object.entries(value).filter(([key, own]) => !isDeepStrictEqual(own, (defaults as Record<string, unknown>)[key]));

/** Without the values that are defaults anyway. */
export function draftOfRig({ sensors, ...outline }: Rig): Draft {
  return {
    outline: new Map(differences(outline, withDefaults(RigSchema, {})).map(([key, value]) => [key, { value }])),
    sensors: Object.entries(sensors).map(([name, config]) => {
      const sensor = new SensorDraft(name, config.type);
      const defaults = withDefaults(SENSOR_PROTOCOLS[config.type].config, {});
      sensor.set('topic', config.topic);
      for (const [key, value] of differences(config, defaults)) sensor.set(key, value);
      if (config.type === 'camera') sensor.imageSize = config.resolution;
      if (config.type !== 'imu' && !sensor.fields.has('T_imu_sensor')) sensor.set('T_imu_sensor', config.T_imu_sensor);
      return sensor;
    }),
  };
}
