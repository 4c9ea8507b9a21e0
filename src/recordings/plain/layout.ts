// What lies where in a plain recording folder.
import type { Rig } from '../../protocol/rig.js';
import type { SensorConfig } from '../../protocol/sensors/index.js';
import { topicPath } from '../source.js';

export const RIG_FILES = ['rig.json', 'rig.yaml', 'rig.yml'];
export const TRUTH_FILE = 'truth.txt';
export const TRUE_RIG_FILE = 'true-rig.yaml';
export const ARRIVALS_FILE = 'arrival-times.txt';

export const csvName = (sensor: string, topic: string): string =>
  topicPath(sensor, topic).replace(/(\.csv)?$/i, (ending) => ending || '.csv');

/** A stamp of the sensor's plus this is on the IMU's clock. */
export const clockOffset = (config: SensorConfig): number => (config.type === 'imu' ? 0 : config.timeOffset);

/** The sensors that send packets, the IMU first. */
export const sendingSensors = (rig: Rig): { sensor: string; config: SensorConfig }[] =>
  Object.entries(rig.sensors)
    .map(([sensor, config]) => ({ sensor, config }))
    .filter(({ config }) => config.type !== 'nonholonomic')
    .sort((a, b) => Number(b.config.type === 'imu') - Number(a.config.type === 'imu'));
