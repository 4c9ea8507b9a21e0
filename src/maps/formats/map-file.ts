import { createHash } from 'node:crypto';
import { asBuffer } from '../../system/byte-views.js';
import type { MapContent } from '../content.js';
import { buildMap, type StoredMap } from '../stored-map.js';
import { readCloudHeader } from './cloud-header.js';
import { checkLimit } from './errors.js';
import { type GridFile, gridFileOf, parseGridJson } from './grid-keys.js';
import { readGrid } from './grid.js';
import { readPcd } from './pcd.js';
import { readPly } from './ply.js';
import { anchorText, checkOptions, type MapOptions, optionsInHeader, withHeaderOptions } from './settings.js';

/** The body of a PUT: a PCD or PLY file, or the UTF-8 JSON of a grid. */
export interface MapFile {
  bytes: Uint8Array;
  type: 'cloud' | 'grid';
}

export function checkMapBytes(count: number, path = 'the map'): void {
  checkLimit('mapBytes', count, path, 'bytes', 'Thin a cloud and write it as binary, or save a grid as PNG.');
}

function bytesOf({ bytes }: MapFile): Buffer {
  checkMapBytes(bytes.length);
  return asBuffer(bytes);
}

export const unpackGrid = (file: MapFile): GridFile => gridFileOf(parseGridJson(bytesOf(file)));

/** @param keys those of a grid's YAML file. They are checked when the map is read */
export function packGrid({ image, keys }: { image: Uint8Array; keys: object }): MapFile {
  const json = JSON.stringify({ ...keys, image: asBuffer(image).toString('base64') });
  return { type: 'grid', bytes: Buffer.from(json) };
}

/** Throws an InputError. */
export function readMapFile(file: MapFile): MapContent {
  if (file.type === 'grid') return readGrid(unpackGrid(file));
  const bytes = bytesOf(file);
  const header = readCloudHeader(bytes);
  return (header.format === 'pcd' ? readPcd : readPly)(bytes, header);
}

/** The anchor and sigma in force: those that are given, or else those that the file carries. */
export function optionsOf(file: MapFile, given: MapOptions = {}): MapOptions {
  const bytes = bytesOf(file);
  const own = file.type === 'grid' ? checkOptions(parseGridJson(bytes)) : optionsInHeader(readCloudHeader(bytes));
  return { ...own, ...checkOptions(given) };
}

/**
 * Names a map's content and settings. It does not depend on how a grid's JSON is written, or on whether the file itself
 * carries the settings, so a map that is downloaded or read from its YAML file has the hash that the server gave it.
 */
export function hashMap(file: MapFile, { anchor, sigma }: MapOptions = {}): string {
  const hash = createHash('sha256').update(JSON.stringify([file.type, anchor && anchorText(anchor), sigma]));
  if (file.type === 'grid') {
    const { keys, image } = unpackGrid(file);
    hash.update(JSON.stringify(keys)).update(image);
  } else {
    const bytes = bytesOf(file);
    for (const part of withHeaderOptions(bytes, readCloudHeader(bytes), {})) hash.update(part);
  }
  return hash.digest('hex');
}

/** From a file to the map that an estimator takes. Throws an InputError. */
export function loadMap(file: MapFile, given?: MapOptions): StoredMap {
  const options = optionsOf(file, given);
  return buildMap(readMapFile(file), { ...options, hash: hashMap(file, options) });
}
