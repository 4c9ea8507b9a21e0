// What lies where in a plain recording folder.
import { topicPath } from '../source.js';

export const RIG_FILES = ['rig.json', 'rig.yaml', 'rig.yml'];
export const TRUTH_FILE = 'truth.txt';
export const TRUE_RIG_FILE = 'true-rig.yaml';
export const ARRIVALS_FILE = 'arrival-times.txt';

export const csvName = (sensor: string, topic: string): string =>
  topicPath(sensor, topic).replace(/(\.csv)?$/i, (ending) => ending || '.csv');
