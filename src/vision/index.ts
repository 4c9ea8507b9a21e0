export { decodePicture, measurePicture } from './decode/picture.js';
export { createTrackerMemory, type TrackerMemory } from './memory.js';
export { trackFrame } from './tracker.js';
export type { GreyImage, TrackerCamera, TrackerFrame } from './types.js';
