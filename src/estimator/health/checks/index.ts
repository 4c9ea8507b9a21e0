import type { Check } from '../finding.js';
import { checkClocks } from './clocks.js';
import { checkImu } from './imu.js';
import { checkSensors } from './sensors.js';
import { checkSession } from './session.js';
import { checkUnitsAndMounts } from './units-and-mounts.js';

export const CHECKS: Check[] = [checkImu, checkClocks, checkUnitsAndMounts, checkSensors, checkSession];
