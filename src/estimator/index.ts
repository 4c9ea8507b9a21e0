export type { Geodetic } from '../math/geodesy.js';
export type { CalibrationReport } from '../protocol/calibration.js';
export type { CalibrationUpdate, ResetRequest, RigPatch } from '../protocol/changes.js';
export type { Health, SensorHealth } from '../protocol/health.js';
export { InputError } from '../protocol/input-error.js';
export type { EstimatorEvent, Pose } from '../protocol/messages.js';
export type { Rig, RigInput } from '../protocol/rig.js';
export type { Packet } from '../protocol/sensors/index.js';
export { Estimator, type EstimatorOptions } from './estimator.js';
