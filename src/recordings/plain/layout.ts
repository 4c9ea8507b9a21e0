// What lies where in a plain recording folder.
import path from 'node:path';
import { childPath, InputError, quote } from '../../protocol/input-error.js';
import type { Rig } from '../../protocol/rig.js';
import type { SensorConfig } from '../../protocol/sensors/index.js';
import { type Format, formatsOf } from './formats.js';

export const RIG_FILES = ['rig.json', 'rig.yaml', 'rig.yml'];
export const TRUTH_FILE = 'truth.txt';

export interface SensorFile {
  sensor: string;
  config: SensorConfig;
  /** Relative to the folder. */
  name: string;
  formats: Format[];
}

/** A topic is always relative to the folder, so the ROS topic /imu/data is the file imu/data.csv. */
function fileName(sensor: string, topic: string): string {
  const parts = topic.split(/[/\\]/);
  if (parts.includes('..') || /^[a-z]:|\p{Cc}/iu.test(topic)) {
    const fix = 'Give a name inside the recording, without "..", a drive letter or control characters.';
    throw new InputError('bad_rig', `${childPath('sensors', sensor)}.topic`, `is ${quote(topic)}`, fix);
  }
  return path.join('.', ...parts).replace(/(\.csv)?$/i, (ending) => ending || '.csv');
}

/** The file of each sensor that sends packets, the IMU's first. */
export function sensorFiles(rig: Rig): SensorFile[] {
  return Object.entries(rig.sensors)
    .map(([sensor, config]) => ({ sensor, config, formats: formatsOf(config) }))
    .filter(({ formats }) => formats.length > 0)
    .map((file) => ({ ...file, name: fileName(file.sensor, file.config.topic) }))
    .sort((a, b) => Number(b.config.type === 'imu') - Number(a.config.type === 'imu'));
}
