import type { Check } from '../check.js';
import { checkCalibration } from './calibration.js';
import { checkClocks } from './clocks.js';
import { checkFaults } from './faults.js';
import { checkImu } from './imu.js';
import { checkMap } from './map.js';
import { checkSensors } from './sensors.js';
import { checkSession } from './session.js';
import { checkTimeOffsets } from './time-offsets.js';
import { checkUnitsAndMounts } from './units-and-mounts.js';

export const CHECKS: Check[] = [
  checkImu,
  checkClocks,
  checkUnitsAndMounts,
  checkTimeOffsets,
  checkFaults,
  checkSensors,
  checkCalibration,
  checkMap,
  checkSession,
];
