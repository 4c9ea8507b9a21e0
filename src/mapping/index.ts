export { openRecording, readRig, type Recording } from '../recordings/index.js';
export { type FolderOptions, writeMapFolder } from './map-folder.js';
export { type BuiltMap, type MappingOptions, mapRecording } from './map-recording.js';
export { drawPicture } from './picture/picture.js';
export { type RenderedMap, renderMap, type RenderOptions } from './render/index.js';
export type { Loop, PlacedScan, Survey } from './survey.js';
