// Maps as they lie on disk: a cloud's file, or a grid's YAML file with its image.
import fs from 'node:fs';
import path from 'node:path';
import { readCloudHeader } from '../maps/formats/cloud-header.js';
import { isPng } from '../maps/formats/grid-image.js';
import { parseGridJson } from '../maps/formats/grid-keys.js';
import { checkMapBytes, type MapFile, packGrid, unpackGrid } from '../maps/formats/map-file.js';
import { type MapOptions, withHeaderOptions } from '../maps/formats/settings.js';
import { parseDocument } from '../protocol/document.js';
import { isRecord } from '../protocol/input-error.js';
import { toYaml } from '../protocol/to-yaml.js';
import { asBuffer } from '../system/byte-views.js';
import { accessing, fileError, isFile, isFolder, namesIn, readBytes } from './files.js';

export interface OpenedMap extends MapFile {
  /** The cloud's file; or the YAML file, and then its image. */
  paths: string[];
}

const YAML = /\.ya?ml$/i;
const CLOUD = /\.(pcd|ply)$/i;
const IMAGE = /\.(p[gpn]m|png|jpe?g|bmp)$/i;

function onlyOne(folder: string, names: string[]): string | undefined {
  if (names.length > 1)
    throw fileError(folder, `holds several maps: ${names.slice(0, 5).join(', ')}`, 'Name one of them.');
  return names.length > 0 ? path.join(folder, names[0]) : undefined;
}

export const isOwnMap = (name: string): boolean => /^map\.(ya?ml|pcd|ply)$/i.test(name);

/** The map.yaml, map.pcd or map.ply of a folder. */
export function ownMapIn(folder: string): string | undefined {
  return isFolder(folder) ? onlyOne(folder, namesIn(folder).filter(isOwnMap)) : undefined;
}

function mapIn(folder: string): string {
  // A rig is YAML too.
  const isMap = (name: string): boolean =>
    isFile(path.join(folder, name)) &&
    (CLOUD.test(name) ||
      (YAML.test(name) && /\bimage["']?\s*:/.test(asBuffer(readBytes(path.join(folder, name))).toString())));
  const file = ownMapIn(folder) ?? onlyOne(folder, namesIn(folder).filter(isMap));
  if (file !== undefined) return file;
  throw fileError(folder, 'holds no map', "Name a grid's YAML file, or a PCD or PLY file.");
}

function readWithinLimit(file: string): Uint8Array {
  checkMapBytes(accessing(file, 'read', () => fs.statSync(file)).size, file);
  return readBytes(file);
}

function openGrid(yaml: string): OpenedMap {
  const keys = parseDocument(readWithinLimit(yaml), yaml, 'bad_map');
  if (!isRecord(keys) || typeof keys.image !== 'string')
    throw fileError(
      yaml,
      'names no image',
      'Give the YAML file that map_saver wrote, with image, resolution and origin.',
    );
  // map_saver writes the path that it was given, which means nothing once the two files have moved.
  const places = [keys.image, path.win32.basename(keys.image)].map((name) => path.resolve(path.dirname(yaml), name));
  const image = places.find(isFile);
  if (image === undefined)
    throw fileError(
      yaml,
      `names the image ${places[0]}, which is not there`,
      'Put the image beside it, or correct image.',
    );
  return { ...packGrid({ keys, image: readWithinLimit(image) }), paths: [yaml, image] };
}

/** Reads a grid's YAML file, a PCD or PLY file, or a folder with one of them. Throws an InputError. */
export function openMap(place: string): OpenedMap {
  const file = isFolder(place) ? mapIn(place) : place;
  if (IMAGE.test(file))
    throw fileError(
      file,
      'is only the image of a grid',
      `Name its YAML file, such as ${file.replace(IMAGE, '.yaml')}, which has the resolution and origin.`,
    );
  return YAML.test(file) ? openGrid(file) : { type: 'cloud', bytes: readWithinLimit(file), paths: [file] };
}

export const extensionOf = ({ type, bytes }: MapFile): string =>
  type === 'grid' ? 'yaml' : readCloudHeader(asBuffer(bytes)).format;

/** The bytes of each file by its path, for a map at `file` that carries `options`. ROS tools and PCL read them. */
export function mapFilesAt(file: string, map: MapFile, options: MapOptions): Map<string, Uint8Array> {
  const bytes = asBuffer(map.bytes);
  if (map.type === 'cloud')
    return new Map([[file, Buffer.concat(withHeaderOptions(bytes, readCloudHeader(bytes), options))]]);
  const { image, keys } = unpackGrid(map);
  const imageFile = `${file.replace(YAML, '')}.${isPng(image) ? 'png' : 'pgm'}`;
  const { anchor, sigma } = options;
  const yaml = toYaml({ ...parseGridJson(bytes), image: path.basename(imageFile), ...keys, anchor, sigma });
  return new Map([
    [imageFile, image],
    [file, Buffer.from(yaml)],
  ]);
}
