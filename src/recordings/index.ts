export { checkWritable, fileError, within } from './files.js';
export { openRecording } from './open.js';
export { type RecordingContent, writeRecording } from './plain/write.js';
export { checkRunnable } from './receiver/recording.js';
export type { Entry, RecordedPacket, Recording } from './recording.js';
export { readRig, writeRig } from './rig-file.js';
export { isBag } from './ros/storage/formats.js';
export { readTum, writeTum } from './tum.js';
