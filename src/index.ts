export * from './client/index.js';
export { Estimator, type EstimatorOptions } from './estimator/index.js';
export { InputError } from './protocol/input-error.js';
