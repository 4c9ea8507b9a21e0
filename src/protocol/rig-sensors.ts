// A rig's sensors as sources of packets.
import type { Rig } from './rig.js';
import type { ImuHalf } from './sensors/imu.js';
import { type AidingConfig, SENSOR_PROTOCOLS, type SensorConfig } from './sensors/index.js';

export interface NamedSensor {
  sensor: string;
  config: SensorConfig;
  /** For one of an IMU's two topics: what it holds. The config's `topic` is then that topic. */
  half?: ImuHalf;
}

/** A sensor once for each topic that it reads. */
export const perTopic = ({ sensor, config }: NamedSensor): NamedSensor[] =>
  config.type === 'imu' && config.accelTopic !== undefined
    ? [
        { sensor, config, half: 'gyro' },
        { sensor, config: { ...config, topic: config.accelTopic }, half: 'accel' },
      ]
    : [{ sensor, config }];

/** The key of the rig that names the topic. */
export const topicKeyOf = (half?: ImuHalf): string => (half === 'accel' ? 'accelTopic' : 'topic');

/** A stamp of the sensor's plus this is on the IMU's clock. */
export const clockOffset = (config: SensorConfig): number => (config.type === 'imu' ? 0 : config.timeOffset);

/** False for a constraint, which is in the rig but measures nothing. */
export const sendsPackets = ({ type }: SensorConfig): boolean => Object.keys(SENSOR_PROTOCOLS[type].packets).length > 0;

/** The sensors that send packets, the IMU first. */
export const sendingSensors = (rig: Rig): NamedSensor[] =>
  Object.entries(rig.sensors)
    .map(([sensor, config]) => ({ sensor, config }))
    .filter(({ config }) => sendsPackets(config))
    .sort((a, b) => Number(b.config.type === 'imu') - Number(a.config.type === 'imu'));

export const isEnabled = (config: SensorConfig): boolean => config.type === 'imu' || config.enabled;

/** The sending sensors whose packets the filter takes, once for each of their topics. */
export const enabledSensors = (rig: Rig): NamedSensor[] =>
  sendingSensors(rig)
    .filter(({ config }) => isEnabled(config))
    .flatMap(perTopic);

/** Every sensor but the IMU, as [name, config]. */
export const aidingSensors = ({ sensors }: Rig): [string, AidingConfig][] =>
  Object.entries(sensors).filter((entry): entry is [string, AidingConfig] => entry[1].type !== 'imu');
