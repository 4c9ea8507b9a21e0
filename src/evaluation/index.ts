export { evaluate, type EvaluationOptions, type Score } from './evaluate.js';
export { interpolatePoses, type PoseSample, type Reference } from './reference.js';
export { type CalibrationErrors, calibrationErrors } from './calibration-error.js';
