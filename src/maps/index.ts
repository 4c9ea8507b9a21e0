export { CELL, type CloudContent, type GridContent, type MapContent } from './content.js';
export * from './formats/index.js';
export { buildMap, type MapSettings, type StoredMap } from './stored-map.js';
