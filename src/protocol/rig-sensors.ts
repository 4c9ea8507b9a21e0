// A rig's sensors as sources of packets.
import type { Rig } from './rig.js';
import { type AidingConfig, SENSOR_PROTOCOLS, type SensorConfig } from './sensors/index.js';

export interface NamedSensor {
  sensor: string;
  config: SensorConfig;
}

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

/** The sending sensors whose packets the filter takes. */
export const enabledSensors = (rig: Rig): NamedSensor[] =>
  sendingSensors(rig).filter(({ config }) => isEnabled(config));

/** Every sensor but the IMU, as [name, config]. */
export const aidingSensors = ({ sensors }: Rig): [string, AidingConfig][] =>
  Object.entries(sensors).filter((entry): entry is [string, AidingConfig] => entry[1].type !== 'imu');
