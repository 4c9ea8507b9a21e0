export { writePcd } from './cloud-writer.js';
export type { GridFile, GridKeys } from './grid-keys.js';
export { writeGrid } from './grid.js';
export { hashMap, loadMap, type MapFile, optionsOf, packGrid, readMapFile, unpackGrid } from './map-file.js';
export type { MapOptions } from './settings.js';
