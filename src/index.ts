export * from './client/index.js';
export { Estimator, type EstimatorOptions } from './estimator/index.js';
export { InputError } from './protocol/input-error.js';
export { buildMap, loadMap, type MapContent, readMapFile, type StoredMap } from './maps/index.js';
export { type OpenedMap, openMap } from './recordings/map-files.js';
export { openRecording } from './recordings/index.js';
export { estimateRecording } from './offline/estimate.js';
export { type SmoothOptions, smoothPackets, smoothRecording } from './mapping/smoothing/smooth.js';
